"""Give a drawn figure the user's titles and size."""

import textwrap
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import PackerBase
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter

from fitkit.core.errors import FitkitWarning
from fitkit.plots import style
from fitkit.plots.look import MM, Look

#: The height that a journal's page leaves for a figure.
_PAGE_HEIGHT = 235 * MM
_TITLE_HEIGHT = 0.25


def finish(figure: Figure, look: Look, given_axes: Any) -> None:
    """Of a figure that the caller made, only the given axes are touched."""
    axes = figure.axes if given_axes is None else list(np.ravel(given_axes))
    texts = {part: style.safe_text(text, 2000) for part, text in look.labels.items()}
    for side in sorted(texts.keys() & {"x", "y"}):
        _retitle(figure, axes, side, texts[side])
    if not isinstance(figure, style.Sheet) or given_axes is not None:
        if "title" in texts:
            axes[0].set_title(texts["title"])
        return
    if "caption" in texts:
        figure.sentences = [look.labels["caption"]]
    if look.width:
        _resize(figure, look)
    lines = figure.write_caption(style.SMALLEST_TYPE if look.for_print else 7)
    if look.width and not look.height:
        figure.set_figheight(figure.get_figheight() + 0.1 * lines)
    if "title" in texts:
        _add_title(figure, texts["title"], 8 if look.for_print else 11, bool(look.height))


def _retitle(figure: Figure, axes: list[Axes], side: str, title: str) -> None:
    """The first title of that side, wherever it stands; other panels show other things."""
    labels = [getattr(ax, f"{side}axis").label for ax in axes if ax.get_label() != "<colorbar>"]
    if side == "y" and isinstance(figure, style.Sheet):
        shared = (getattr(part, "_supylabel", None) for part in (figure, *figure.subfigs))
        labels = [*filter(None, shared), *labels]
    first = next((label.get_text() for label in labels if label.get_text()), "")
    for label in labels:
        if label.get_text() == first:
            label.set_text(title)


def _add_title(figure: Figure, title: str, points: float, is_fixed: bool) -> None:
    figure.set_figheight(figure.get_figheight() + _TITLE_HEIGHT * (not is_fixed))
    above = [legend for legend in figure.legends if legend.get_gid() == "above"]
    if not above:
        figure.suptitle(title, fontsize=points, weight="bold", x=0.01, ha="left")
        return
    # The layout would put a `suptitle` on top of such a legend.
    top = 1 - _TITLE_HEIGHT / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, 0, 1, top))
    for legend in above:
        legend.borderaxespad += 72 * _TITLE_HEIGHT / legend.prop.get_size_in_points()
    figure.text(0.01, (1 + top) / 2, title, fontsize=points, weight="bold", va="center")


def _resize(figure: style.Sheet, look: Look) -> None:
    assert look.width is not None
    width, height = figure.get_size_inches()
    zoom = look.width / width
    if look.for_print:
        # Type shrinks less than the figure does, and needs its share of the height.
        height = max(min(height * max(zoom, 0.5), _PAGE_HEIGHT), style.TYPE_ZOOM * figure.rows_need)
        _for_print(figure, float(np.clip(zoom, 0.55, style.TYPE_ZOOM)))
    else:
        height = max(height * zoom, figure.rows_need)
    figure.set_size_inches(look.width, look.height or height)


def _for_print(figure: Figure, zoom: float) -> None:
    def small(points: Any) -> float:
        return float(np.clip(style.TYPE_ZOOM * points, style.SMALLEST_TYPE, 8))

    every_axis = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    ticks = [small(axis.majorTicks[0].label1.get_fontsize()) for axis in every_axis]
    for text in set(figure.findobj(Text)):
        text.set_fontsize(small(text.get_fontsize()))
    for line in set(figure.findobj(Line2D)):
        line.set(lw=max(zoom * line.get_linewidth(), 0.3), ms=zoom * line.get_markersize())
        line.set_markeredgewidth(zoom * line.get_markeredgewidth())
    for lines in figure.findobj(LineCollection):
        lines.set_linewidth(np.maximum(zoom * np.asarray(lines.get_linewidth()), 0.3).tolist())
    for dots in figure.findobj(PathCollection):
        dots.set_sizes(zoom**2 * dots.get_sizes())
    for axis, points in zip(every_axis, ticks, strict=True):
        axis.set_tick_params(which="both", labelsize=points, width=0.5, pad=2)
        axis.set_tick_params(length=min(axis.majorTicks[0].get_tick_padding() * 4, 2.5))
        axis.labelpad = min(axis.labelpad, 2.5) if axis.labelpad < 10 else axis.labelpad
    for ax in figure.axes:
        for spine in ax.spines.values():
            spine.set_linewidth(0.5)
    for legend in [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]:
        _tighten(legend)


def _tighten(legend: Any) -> None:
    """A legend fixes its gaps when it is made, by the type that it had then."""
    for box in legend.findobj(PackerBase):
        box.sep, box.pad = (style.TYPE_ZOOM * gap for gap in (box.sep, box.pad))


def make_room(figure: Figure) -> None:
    """Thin the ticks and fold the titles that the size has crowded, and say if that fails."""
    for _ in range(3):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "constrained_layout not applied|Glyph ")
            figure.draw_without_rendering()
        axes = [ax for ax in figure.axes if ax.axison]
        changes = [_thin(axis) for ax in axes for axis in (ax.xaxis, ax.yaxis)]
        if not any(changes + [_fold_titles(ax) for ax in axes]):
            break
    if is_cut(figure):
        warnings.warn(
            "The figure does not fit this size, so parts of it overlap or are cut. Give a larger "
            "size, or draw fewer series.",
            FitkitWarning,
            stacklevel=2,
        )


def is_cut(figure: Figure) -> bool:
    """Whether anything lies off the figure, or one panel's text lies on another panel."""
    box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    if min(box.x0, box.y0, width - box.x1, height - box.y1) < -0.02:
        return True
    boxes = [ax.get_tightbbox(for_layout_only=True) for ax in figure.axes]
    inner = [box.padded(-2) for box in boxes if box is not None]
    places = [tuple(ax.get_position().bounds) for ax in figure.axes]
    return any(
        inner[i].overlaps(inner[j]) and (places[i] != places[j] or bool(figure.subfigs))
        for i in range(len(inner))
        for j in range(i)
    )


def _thin(axis: Axis) -> bool:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    ticks = [
        tick for tick in axis.get_major_ticks() if low - slack <= tick.get_loc() <= high + slack
    ]
    labels = [tick.label1 if tick.label1.get_visible() else tick.label2 for tick in ticks]
    if not all(label.get_visible() for label in labels) or any(x.get_rotation() for x in labels):
        return False
    gap = 1.5 if axis is axis.axes.xaxis else -0.5
    boxes = [label.get_window_extent().padded(gap) for label in labels if label.get_text()]
    if not any(one.overlaps(other) for one, other in pairwise(boxes)):
        return False
    places = [tick.get_loc() for tick in ticks[::2]]
    axis.set_major_locator(FixedLocator(places))
    if not axis.get_offset_text().get_text():
        axis.set_major_formatter(FixedFormatter([label.get_text() for label in labels[::2]]))
    axis.set_minor_formatter(NullFormatter())
    return True


def _fold_titles(ax: Axes) -> bool:
    """A title may be a little longer than its side of the axes."""
    titles = [text for text in ax.get_children() if isinstance(text, Text) and text not in ax.texts]
    folded = False
    for text in (*titles, ax.xaxis.label, ax.yaxis.label):
        side = "height" if text is ax.yaxis.label else "width"
        length, room = (getattr(box, side) for box in (text.get_window_extent(), ax.bbox))
        if text.get_text() and length > 1.15 * room > 0:
            lines = text.get_text().split("\n")
            most = max(int(max(map(len, lines)) * room / length), 12)
            new = "\n".join(textwrap.fill(line, most, break_long_words=False) for line in lines)
            folded |= new != text.get_text()
            text.set_text(new)
    return folded
