"""The options that every plot takes. While it is drawn, `current()` gives them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, is_color_like, to_hex

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.groups.design import label_text

#: The keys of `labels` that name a part of the figure, and not a group.
PARTS = ("x", "y", "title", "caption")
MM = 1 / 25.4
_WIDTHS = {"column": 85.0, "page": 180.0}
_SMALLEST, _LARGEST = 30, 1200
#: Up to this width in inches a figure is taken to be for a journal, and gets its small type.
_PRINTED = 210 * MM
_JOINT = " / "


@dataclass
class Look:
    order: tuple[str, ...] = ()
    #: `colors` is one of these three: by name, in turn, or a scale.
    named_colours: dict[str, str] = field(default_factory=dict)
    palette: tuple[str, ...] = ()
    scale: Colormap | None = None
    labels: dict[str, str] = field(default_factory=dict)
    #: In inches.
    width: float | None = None
    height: float | None = None
    #: Every name that the plot has asked about, by which a misspelt one is found.
    met: dict[str, None] = field(default_factory=dict)
    #: Whether the plot has coloured its groups by name, so that nothing is left to repaint.
    painted: bool = False
    #: Under `facet`: the part of the figure to draw on, and the size that the plot asked for.
    panel: Any = None
    panel_size: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(
        cls, order: Any = None, colors: Any = None, labels: Any = None, size: Any = None
    ) -> "Look":
        if labels is not None and not isinstance(labels, Mapping):
            raise FitkitError('labels must be a dict, such as {"y": "OD600", "WT": "Wild type"}.')
        names = {label_text(name): str(text) for name, text in (labels or {}).items()}
        width, height = _inches(size)
        order = tuple(map(label_text, _listed(order)))
        return cls(order, *_colours(colors), labels=names, width=width, height=height)

    @property
    def for_print(self) -> bool:
        return self.width is not None and self.width <= _PRINTED

    def renamed(self, name: str) -> str:
        """What to show for a name, for several that are joined, or for one like "dose 4"."""
        self.met[name] = None
        if name in self.labels and name not in PARTS:
            return self.labels[name]
        if _JOINT in name:
            return _JOINT.join(map(self.renamed, name.split(_JOINT)))
        label, space, value = name.rpartition(" ")
        if space and value[:1].isdigit():
            return f"{self.renamed(label)} {self.renamed(value)}"
        return name

    def ranks(self, names: Iterable[str]) -> list[tuple[int, ...]]:
        """Keys for a stable sort: what `order` names comes first, and the rest stays as it is."""
        places = {name: place for place, name in enumerate(self.order)}
        keys = []
        for name in names:
            parts = [name, *name.split(_JOINT)]
            self.met |= dict.fromkeys(parts)
            keys.append(tuple(places.get(part, len(places)) for part in parts))
        return keys

    def ordered(self, names: Sequence[str]) -> list[int]:
        """The positions of the names, in the order in which to draw them."""
        return sorted(range(len(names)), key=self.ranks(names).__getitem__)

    def check_names(self, in_data: Iterable[str]) -> None:
        """A name that the data hold is no fault, so one set of options can serve every figure."""
        asked = {
            "order": self.order,
            "colors": self.named_colours,
            "labels": [name for name in self.labels if name not in PARTS],
        }
        if not any(asked.values()):
            return
        known = [*in_data, *(name for name in self.met if 0 < len(name) < 40)]
        for option, names in asked.items():
            for name in [name for name in names if name not in self.met and name not in known]:
                raise unknown_name(
                    f"name in {option}:", name, PARTS * (option == "labels") + (*known,)
                )


_current: ContextVar[Look | None] = ContextVar("look", default=None)


def current() -> Look:
    return _current.get() or Look()


@contextmanager
def in_force(look: Look) -> Iterator[None]:
    token = _current.set(look)
    try:
        yield
    finally:
        _current.reset(token)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _colours(given: Any) -> tuple[dict[str, str], tuple[str, ...], Colormap | None]:
    if isinstance(given, Mapping):
        return {label_text(name): _colour(one) for name, one in given.items()}, (), None
    if isinstance(given, Colormap):
        return {}, (), given
    if isinstance(given, str) and given in colormaps and not is_color_like(given):
        return {}, (), colormaps[given]
    return {}, tuple(map(_colour, _listed(given))), None


def _colour(given: Any) -> str:
    if not is_color_like(given):
        raise FitkitError(
            f"colors cannot use {given!r}. Give colours such as black or #0072B2, or one of "
            "matplotlib's colour maps, such as plasma."
        )
    return to_hex(given)


def _inches(size: Any) -> tuple[float | None, float | None]:
    if size is None:
        return None, None
    sides: list[Any] = [
        _WIDTHS.get(side, side) if isinstance(side, str) else side for side in _listed(size)
    ]
    if len(sides) not in (1, 2) or not all(
        isinstance(side, Real) and _SMALLEST <= float(side) <= _LARGEST for side in sides
    ):
        raise FitkitError(
            f"size cannot be {size!r}. Give column (85 mm), page (180 mm), a width, or a width and "
            f"a height, in millimetres from {_SMALLEST} to {_LARGEST}."
        )
    return sides[0] * MM, sides[1] * MM if len(sides) == 2 else None
