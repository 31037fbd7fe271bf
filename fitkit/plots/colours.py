"""Which colour a group has. It follows from its name and the other groups' names alone, so it is
the same in every figure, in any order and in any panel."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    to_hex,
    to_rgba,
    to_rgba_array,
)
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fitkit.plots import style
from fitkit.plots.look import Look, current

#: Ordered by lightness, so it reads in grey and with any colour blindness.
HEAT = colormaps["viridis"]
#: Its yellow end would be lost on white paper.
_ORDERED = ListedColormap(HEAT(np.linspace(0, 0.92, 256)))
#: After Okabe and Ito's seven.
_FURTHER = ("#882255", "#999933", "#332288", "#8C564B", "#44AA99", "#AA4499", "#999999", "#117733")
_AMOUNT = re.compile(r"(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\s*(\D*)")


def colours_of(names: Sequence[str]) -> dict[str, str]:
    """`names` are all the groups of the data, in their natural order."""
    look = current()
    look.painted = True
    look.met |= dict.fromkeys(names)
    count, amounts = len(names), amounts_in(names)
    if look.palette:
        turns = enumerate(look.ordered(names))
        return {names[i]: look.palette[turn % len(look.palette)] for turn, i in turns}
    ranks = np.arange(count) if amounts is None else np.argsort(np.argsort(amounts))
    distinct = (*style.PALETTE, *_FURTHER)
    if look.scale is not None:
        colours = _along(look.scale, ranks)
    elif amounts is not None:
        colours = _along(_ORDERED, ranks)
    else:
        colours = list(distinct) if count <= len(distinct) else _along(colormaps["turbo"], ranks)
    return {name: look.named_colours.get(name, colours[i]) for i, name in enumerate(names)}


def amounts_in(names: Sequence[str]) -> list[float] | None:
    """The numbers, if the names are three or more amounts in one unit, as doses are."""
    found = [match for name in names if (match := _AMOUNT.fullmatch(name))]
    if len(found) < max(len(names), 3):
        return None
    units = {match[2] for match in found if float(match[1])}
    return [float(match[1]) for match in found] if len(units) == 1 else None


def _along(scale: Colormap, ranks: Any) -> list[str]:
    if scale.N <= 20:  # A list of distinct colours, such as tab10
        return [to_hex(scale(int(rank) % scale.N)) for rank in ranks]
    return [to_hex(scale(rank / max(len(ranks) - 1, 1))) for rank in ranks]


def heat_scale(usual: Colormap = HEAT) -> Colormap:
    """For a heat map: the user's scale, or one through the user's colours."""
    look = current()
    look.painted = True
    if look.palette:
        stops = ("white", *look.palette) if len(look.palette) == 1 else look.palette
        usual = LinearSegmentedColormap.from_list("given", stops)
    return (look.scale or usual).with_extremes(bad="#eeeeee")


def ink_over(colour: Any) -> str:
    """The colour of text on this ground."""
    return "black" if np.dot(to_rgba(colour)[:3], (0.3, 0.59, 0.11)) > 0.45 else "white"


def repaint(figure: Figure, look: Look) -> None:
    """Give `colors` to a plot that has no groups of its own: they replace its colours in turn, or
    that of the entry of a legend, or of the panel, which has the name."""
    turns = look.palette or (_along(look.scale, range(4)) if look.scale is not None else ())
    swaps = dict(zip(style.PALETTE[:-1], turns, strict=False))
    for name, colour in look.named_colours.items():
        shown = style.safe_text(name)
        for ax in figure.axes:
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
                if label == shown and isinstance(handle, Line2D):
                    swaps[to_hex(handle.get_color())] = colour
            titles = [ax.get_title(side).split(":")[0] for side in ("center", "left")]
            if shown in titles:
                _swap(ax, {style.BLUE: colour})
    _swap(figure, swaps)


def _swap(holder: Any, swaps: dict[str, str]) -> None:
    parts = {
        Line2D: ("color", "markerfacecolor", "markeredgecolor"),
        Collection: ("facecolor", "edgecolor"),
        Patch: ("facecolor", "edgecolor"),
    }
    for kind, names in parts.items() if swaps else ():
        for artist in holder.findobj(kind):
            for name in names:
                old = to_rgba_array(getattr(artist, f"get_{name}")())
                if not np.array_equal(new := _swapped(old, swaps), old):
                    artist.set(**{name: new if kind is Collection else new[0]})


def _swapped(colours: Any, swaps: dict[str, str]) -> Any:
    """A tint of an old colour becomes that tint of the new one."""
    result, ink = colours.copy(), 1 - colours[:, :3]
    for old, new in swaps.items():
        before, after = (1 - np.array(to_rgba(one)[:3]) for one in (old, new))
        strength = (ink @ before / (before @ before))[:, None]
        same = (np.abs(ink - strength * before) < 0.03 * strength).all(axis=1)
        result[same, :3] = (1 - strength * after).clip(0, 1)[same]
    return result
