"""The numbers that a figure shows, as a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

_COLUMNS = ["panel", "title", "x_title", "y_title", "mark", "number", "label", "x", "y"]


def numbers_of(figure: Figure) -> pd.DataFrame:
    """The table that the plot kept; or else the coordinates of each of its marks."""
    if kept := getattr(figure, "numbers", None):
        return pd.concat(map(pd.DataFrame, kept), ignore_index=True)
    tables = [
        pd.DataFrame(
            dict(zip(_COLUMNS, (panel, *_titles(ax), kind, number, label, *points.T), strict=True))
        )
        for panel, ax in enumerate(figure.axes, 1)
        for number, (kind, label, points) in enumerate(_marks(ax), 1)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def _titles(ax: Axes) -> list[str]:
    holder: Any = ax.figure
    title = ax.get_title() or ax.get_title("left") or holder.get_suptitle()
    return [_plain(x) for x in (title, ax.get_xlabel(), ax.get_ylabel() or holder.get_supylabel())]


def _plain(shown: str) -> str:
    return " ".join(shown.replace(r"\$", "$").replace("\u200b", "").split())


def _marks(ax: Axes) -> Iterator[tuple[str, str, Any]]:
    """Rules and shading that span the axes are no data, and are left out."""
    for artist in ax.get_children():
        label = str(artist.get_label())
        for kind, points in _shapes(ax, artist):
            if len(points := np.ma.filled(np.ma.asarray(points, dtype=float), np.nan)):
                yield kind, "" if label.startswith("_") else _plain(label), points


def _shapes(ax: Axes, artist: Any) -> list[tuple[str, Any]]:
    if isinstance(artist, PathCollection):
        return [("points", artist.get_offsets())]
    if artist in ax.patches and artist.get_data_transform() == ax.transData:
        if isinstance(artist, Rectangle):
            top = artist.get_x() + artist.get_width() / 2, artist.get_y() + artist.get_height()
            return [("bar", [top])]
        return [("outline", artist.get_xy())] if isinstance(artist, Polygon) else []
    if artist.get_transform() != ax.transData:
        return []
    if artist in ax.lines:
        return [("points" if artist.get_linestyle() == "None" else "line", artist.get_xydata())]
    if isinstance(artist, LineCollection):
        return [("line", segment) for segment in artist.get_segments()]
    if isinstance(artist, PolyCollection):
        return [("band", path.vertices) for path in artist.get_paths()]
    return []
