"""One titled panel for each of a few series."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.core.errors import FitkitError
from fitkit.plots import style
from fitkit.plots.look import current

_MOST_PANELS = 16


def series_panels(names: list[str], ax: Axes | None) -> tuple[Figure, list[Axes], str]:
    """The figure, panels for the first series, and a sentence on any that are left out."""
    if not names:
        raise FitkitError("No series has a fit, so there is nothing to draw. See the warnings.")
    if len(names) == 1:
        figure, only = style.figure_and_axes(ax)
        return figure, [only], ""
    if ax is not None:
        raise FitkitError(f"ax= holds one series. Choose it first, as in fits[{names[0]!r}].")
    figure, axes = style.panels(min(len(names), _MOST_PANELS), size=(3.8, 2.9))
    places = current().ordered(names[: len(axes)])
    axes = [axes[places.index(i)] for i in range(len(axes))]
    for name, panel in zip(names, axes, strict=False):
        panel.set_title(style.safe_text(name, 36), fontsize=10)
    more = f"Only the first {len(axes)} of {len(names):,} series are shown."
    return figure, axes, more if len(names) > len(axes) else ""
