"""What happens around every plot function, so that each takes the same options."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from matplotlib.figure import Figure

from fitkit.core.errors import FitkitError
from fitkit.plots import finishing, style, subjects
from fitkit.plots.colours import repaint
from fitkit.plots.fonts import find_fonts
from fitkit.plots.look import Look, current, in_force
from fitkit.plots.settings import guarded

Plot = Callable[..., Figure]

#: These draw many series on one pair of axes, which then makes a better panel than their own grid.
_ON_ONE_AXES = ("plot_fit", "plot_interaction", "plot_response")
_WIDE = ("plot_comparison", "plot_ranked", "plot_rates")
_MOST_FACETS = 60


def with_shared_options(plot: Plot, standing: Callable[[], dict[str, Any] | None]) -> Plot:
    """`standing` gives the options of an enclosing `plots.options`. A plot that names `facet`
    among its parameters lays out its own panels."""
    splits_itself = "facet" in inspect.signature(plot).parameters

    @guarded
    @wraps(plot)
    def drawn(*arguments: Any, **options: Any) -> Figure:
        options = (standing() or {}) | options
        look = Look.of(*(options.pop(name, None) for name in ("order", "colors", "labels", "size")))
        given_axes = options.get("ax")
        if given_axes is not None and (look.width or options.get("facet") is not None):
            raise FitkitError("size and facet make a whole figure, so they cannot go with ax.")
        facet = None if splits_itself else options.pop("facet", None)
        with in_force(look):
            result, rest = [subjects.in_order(one) for one in arguments[:1]], arguments[1:]
            parts = {} if facet is None else subjects.split(next(iter(result), None), facet)
            figure = _in_facets(plot, parts, options) if parts else plot(*result, *rest, **options)
            ours = figure if given_axes is None else given_axes
            if not look.painted and given_axes is None:
                repaint(figure, look)
            look.check_names(name for one in result for name in subjects.names_in(one))
        finishing.finish(figure, look, given_axes)
        find_fonts(ours)
        if look.width:
            finishing.make_room(figure)
        return figure

    return drawn


def _in_facets(plot: Plot, parts: dict[str, Any], options: dict[str, Any]) -> Figure:
    check_panels(len(parts))
    look, figure = current(), style.new_figure()
    on_axes = plot.__name__ in _ON_ONE_AXES
    most = 4 if on_axes else 1 if plot.__name__ in _WIDE else 2
    columns = style.columns_for(len(parts), 2.0 if on_axes else 3.3, most)
    rows = -(-len(parts) // columns)
    grid = figure.add_gridspec(rows, columns)
    look.panel_size = (3.9, 3.0) if on_axes else (0.0, 0.0)
    for place, (name, part) in enumerate(parts.items()):
        look.panel = panel = figure.add_subfigure(grid[divmod(place, columns)])
        plot(part, **options | ({"ax": style.tidy(panel.add_subplot())} if on_axes else {}))
        title = "\n".join(filter(None, [style.safe_text(name, 40), panel.get_suptitle()]))
        panel.suptitle(title, fontsize=10, weight="bold")
    look.panel = None
    figure.set_size_inches(look.panel_size[0] * columns, (look.panel_size[1] + 0.3) * rows)
    if on_axes and len({ax.get_yscale() for ax in figure.axes}) == 1:
        bottoms, tops = zip(*(ax.get_ylim() for ax in figure.axes), strict=True)
        for ax in figure.axes:
            ax.set_ylim(min(bottoms), max(tops))
    return figure


def check_panels(count: int) -> None:
    if count > _MOST_FACETS:
        raise FitkitError(
            f"facet would make {count:,} panels, and a figure holds {_MOST_FACETS}. Name a label "
            "with fewer values, or choose some series with --show or fits[names]."
        )
