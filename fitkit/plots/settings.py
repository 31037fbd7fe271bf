"""matplotlib's settings belong to the whole process. This guards them while we draw."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")

#: Besides the settings, all figures share one parser of mathematics and one cache of fonts.
_ONE_AT_A_TIME = threading.RLock()
#: Our colours are chosen for a white ground, so a style's colours are set aside; its fonts stay.
#: LaTeX would obey a user's label.
_OURS: dict[str, Any] = {
    name: matplotlib.rcParamsDefault[name]
    for name in matplotlib.rcParamsDefault
    if name.endswith("color") or name in ("axes.prop_cycle", "text.usetex")
}
#: Text stays text that can be edited. Journals refuse matplotlib's default Type 3 fonts.
_OURS |= {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}


@contextmanager
def own_settings(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Only what differs is changed and put back: `rc_context` would undo another thread's work."""
    settings: Any = matplotlib.rcParams
    with _ONE_AT_A_TIME:
        wanted = {**_OURS, **(more or {})}
        theirs = {name: settings[name] for name in wanted if _differ(settings[name], wanted[name])}
        try:
            settings.update({name: wanted[name] for name in theirs})
            yield
        finally:
            settings.update(theirs)


def guarded(plot: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """The plot function under the guard. The caller's own axes keep the caller's style."""

    @wraps(plot)
    def guarded_plot(*arguments: Arguments.args, **options: Arguments.kwargs) -> Drawn:
        with own_settings() if options.get("ax") is None else _ONE_AT_A_TIME:
            return plot(*arguments, **options)

    return guarded_plot


def _differ(one: object, other: object) -> bool:
    """A colour may be an array, which `!=` would compare piece by piece."""
    return one is not other and repr(one) != repr(other)
