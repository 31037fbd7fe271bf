"""Where each series lies on its plate."""

import re
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array

_ROWS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF")]
_SMALL_PLATES = ((2, 3), (3, 4), (4, 6), (6, 8))
_PLATES = ((8, 12), (16, 24), (32, 48))


@dataclass(frozen=True)
class Plate:
    name: str
    shape: tuple[int, int]
    #: For each well that has a series: its row of the summary, and its place counted from 0.
    series: Array
    row: Array
    column: Array

    @property
    def row_names(self) -> list[str]:
        return _ROWS[: self.shape[0]]

    @property
    def on_edge(self) -> Array:
        return np.isin(self.row, (0, self.shape[0] - 1)) | np.isin(
            self.column, (0, self.shape[1] - 1)
        )


def plates_of(summary: pd.DataFrame, labels: tuple[str, ...]) -> list[Plate]:
    """The plates, or none if the series are not wells with names such as A1."""
    places = [_place(name) for name in summary.get("well", ())]
    if not places or None in places:
        return []
    row, column = np.array(places).T
    names = _plate_names(summary, labels, list(zip(row, column, strict=True)))
    if names is None:
        return []
    members = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names)}
    return [
        Plate(name, _shape(row[i].max() + 1, column[i].max() + 1), i, row[i], column[i])
        for name, i in members.items()
    ]


def _place(well: object) -> tuple[int, int] | None:
    match = re.fullmatch(r"([A-Z]{1,2})(\d{1,2})", str(well).strip().upper())
    if match and match[1] in _ROWS and 1 <= int(match[2]) <= _PLATES[-1][1]:
        return _ROWS.index(match[1]), int(match[2]) - 1
    return None


def _plate_names(summary: pd.DataFrame, labels: tuple[str, ...], places: list) -> Array | None:
    """By the label `plate`, or else by the first that tells wells of one name apart."""
    for label in ("plate", None, *labels):
        if label is None or label in summary:
            names = [f"{label} {name}" for name in summary[label]] if label else [""] * len(places)
            if len(set(zip(names, places, strict=True))) == len(places):
                return np.array(names)
    return None


def _shape(rows: int, columns: int) -> tuple[int, int]:
    """A few wells most likely lie on a 96-well plate, unless they span a smaller one exactly."""
    if (rows, columns) in _SMALL_PLATES:
        return rows, columns
    return next(shape for shape in _PLATES if rows <= shape[0] and columns <= shape[1])
