"""What all figures share."""

import io
import math
import textwrap
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.plots.look import current
from fitkit.plots.settings import own_settings

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, INK, GREY, FAINT = "#E69F00", "#56B4E9", "#222222", "#767676", "#DDDDDD"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
STATUS_COLOURS = {
    "ok": BLUE,
    "check": ORANGE,
    "no_growth": GREY,
    "failed": PURPLE,
    "blank": "#BBBBBB",
}
SIZE = (6.4, 4.2)
#: In print, type is this share of its size on screen, and never under so many points.
TYPE_ZOOM, SMALLEST_TYPE = 0.75, 6.0
_RATES = ("r", "mu_max", "max_slope")


class Sheet(Figure):
    """A figure that pyplot does not own, yet shows in a notebook and with `.show()`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        #: The small print, and where bundled or simulated data are from.
        self.sentences: list[str] = []
        self.origin = ""
        #: Tables of what is drawn, for a plot that has better ones than its marks' coordinates.
        self.numbers: list[Any] = []
        #: The height in inches that labelled rows need, however narrow the figure is.
        self.rows_need = 0.0
        self.for_print = current().for_print

    def write_caption(self, points: float = 7) -> int:
        """Returns the number of its lines."""
        text = " ".join(filter(None, [*self.sentences, self.origin]))
        lines = textwrap.wrap(text, int(self.get_figwidth() * 119 / points))
        if lines or self.get_supxlabel():
            shown = "\n".join(safe_text(line, 1000) for line in lines)
            self.supxlabel(shown, x=0.01, ha="left", fontsize=points, color=GREY)
        return len(lines)

    def draw(self, renderer: Any) -> None:
        with own_settings():  # Ticks are made only when they are drawn.
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with own_settings():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window."""
        from matplotlib import pyplot

        window = pyplot.figure(figsize=tuple(self.get_size_inches()))
        canvas = window.canvas
        canvas.figure = self
        self.set_canvas(canvas)
        pyplot.show()


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Under `facet`, the part of the figure that is being drawn."""
    look = current()
    if look.panel is not None:
        look.panel_size = max(size[0], look.panel_size[0]), max(size[1], look.panel_size[1])
        return look.panel
    figure = Sheet(figsize=size, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def figure_and_axes(
    ax: Axes | None = None, size: tuple[float, float] = SIZE
) -> tuple[Figure, Axes]:
    """The caller's axes as they are, or new ones."""
    if ax is None:
        figure = new_figure(size)
        return figure, tidy(figure.add_subplot())
    return ax.figure.figure, ax  # The root, also of a subfigure


def panels(
    count: int, columns: int | None = None, size: tuple[float, float] = (3.2, 2.5), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A new figure with `count` axes of the given size, row by row."""
    columns = columns or columns_for(count, 2.2, math.ceil(math.sqrt(count)))
    rows = math.ceil(count / columns)
    figure = new_figure((size[0] * columns, size[1] * rows + 0.4))
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, [tidy(ax) for ax in grid[:count]]


def columns_for(count: int, least: float, most: int) -> int:
    """At most so many columns, each `least` inches wide at the user's size; rows evenly full."""
    if width := current().width:
        most = min(most, max(int(width / least), 1))
    return math.ceil(count / math.ceil(count / most))


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    ax.ticklabel_format(useOffset=False, useMathText=True, scilimits=(-4, 5))
    return ax


def time_ticks(limits: tuple[float, float]) -> MaxNLocator:
    """Whole numbers where there are enough of them, and room for the digits of a year."""
    bins = 5 if limits[1] >= 1000 else 6
    return MaxNLocator(bins, steps=[1, 2, 5, 10], integer=limits[1] - limits[0] > 3)


def ink(ax: Axes) -> str:
    """For readings and text: dark, unless the caller's axes are."""
    *ground, opacity = to_rgba(ax.get_facecolor())
    return "#EEEEEE" if opacity and sum(ground) < 1.2 else INK


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def safe_text(text: object, limit: int = 60) -> str:
    """A user's label as matplotlib must be given it: never mathematics, and of bounded length.

    Every name passes through here, so this is also where `labels` replaces it.
    """
    name = current().renamed(str(text))
    limit = limit if name == str(text) else max(limit, 80)
    shown = "".join(c if c.isprintable() else " " for c in name)
    if len(shown) > limit:
        # Long names mostly differ at one end or the other.
        shown = f"{shown[: limit // 2]}…{shown[-((limit - 1) // 2) :]}"
    # A legend drops a label that starts with an underscore.
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def time_name(attrs: Mapping[Any, Any]) -> str:
    """What to call the time axis of a tidy table with these `attrs`."""
    unit = attrs.get("time_unit")
    if str(attrs.get("time_name", "")).lower() == unit == "year":
        return "Year"
    return f"Time ({unit})" if unit else attrs.get("time_name") or "Time"


def time_label(attrs: Mapping[Any, Any]) -> str:
    return safe_text(time_name(attrs))


def value_label(attrs: Mapping[Any, Any]) -> str:
    return safe_text(attrs.get("value_name") or "Size")


def rate_unit(name: str, attrs: Mapping[Any, Any]) -> str:
    """Empty for a parameter that is not known to be a rate, such as one of a user's curve."""
    return f"per {attrs.get('time_unit') or 'unit of time'}" if name in _RATES else ""


def parameter_label(name: str, attrs: Mapping[Any, Any], rate: str = "r") -> str:
    """A parameter's name with its unit, such as "r (per h)". `rate` names one more rate."""
    unit = attrs.get("time_unit")
    if per := rate_unit("r" if name == rate else name, attrs):
        return safe_text(f"{name} ({per})")
    if name in ("doubling_time", "t_mid", "lag", "lag_time") and unit:
        return safe_text(f"{name} ({unit})")
    if name in ("K", "n0", "baseline") and attrs.get("value_name"):
        return safe_text(f"{name} ({attrs['value_name']})")
    return safe_text(name)


def caption(figure: Figure, attrs: Mapping[Any, Any], *sentences: str) -> None:
    """Small print under the figure: any sentences, then the origin of bundled or simulated data.

    A figure that the caller made is theirs to lay out, and is left alone.
    """
    if isinstance(sheet := figure.figure, Sheet):
        sheet.sentences = list(dict.fromkeys([*sheet.sentences, *filter(None, sentences)]))
        sheet.origin = attrs.get("origin") or ""
        sheet.write_caption()


def needs_height(figure: Figure, inches: float) -> None:
    """For a plot of labelled rows, which a narrower figure must not squeeze."""
    if isinstance(figure, Sheet):
        figure.rows_need = inches


def keep_numbers(figure: Figure, table: Any) -> None:
    """What `plots.numbers` is to give for this figure: a DataFrame, or a dict of columns."""
    if isinstance(sheet := figure.figure, Sheet):
        sheet.numbers.append(table)
