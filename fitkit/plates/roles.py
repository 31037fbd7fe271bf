"""What the labels say of each series: whether it is a blank, and of which plate and medium."""

import re
import weakref
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable

_BLANK = re.compile(
    r"(?<![a-z])(blanks?|blk)(?![a-z])"
    r"|^((medium|media|broth)[ _-]only|no[ _-]cells|uninoculated|sterile[ _-]control)[\W\d_]*$"
    # Magellan's name. BL21 is a strain of E. coli.
    r"|^bl1?\d(_\d+)?$"
)
#: Blanks are spoken of, but the well is not one: "blank corrected", "not blank".
_ABOUT_BLANKS = re.compile(
    r"(blanks?|blk)[ _-]*(corr|subtr|adj)|(?<![a-z])(no|non|not|with|without|minus)[ _-]*bl"
)
_EMPTY = re.compile(r"^(empty|unused)[\W\d_]*$")
#: A column with none of these words needs no closer look.
_HINTS = ("bl", "only", "cells", "uninoculated", "sterile", "empty", "unused")
_FLAG_COLUMN = re.compile(r"(is[ _]?)?blank")
_COUNTS = re.compile(
    r"(?<![a-z])(cells?|counts?|counted|cfus?|pfus?|colonies|individuals|abundance|fronds?)(?![a-z])"
)
#: A reader takes more readings of a well than this, and no optical density is a whole number.
_COUNTED_BY_HAND = 12
_YES = {"true", "yes", "y", "x", "1", "1.0"}
_PLATE_COLUMN = re.compile(r"(plate|file|source_file|sheet|run)([ _.-]?(id|name|no|nr|number))?")
_MEDIUM_COLUMN = re.compile(r"((growth|base)[ _.-]?)?(medium|media|broth)([ _.-]?(id|name|type))?")


@dataclass(frozen=True)
class Roles:
    """One entry a series."""

    #: Whether the table holds plate wells at all.
    on_plate: bool
    is_blank: Array
    #: A label reads "empty" or "unused". It may mean an empty vector, so the readings must agree.
    said_empty: Array
    plate: Array
    #: -1 where the layout names no medium; such a blank serves any medium on its plate.
    medium: Array
    #: The columns that tell plates and media apart.
    split_by: tuple[str, ...]

    @property
    def plate_and_medium(self) -> Array:
        """One number for each pair of them."""
        return self.plate * (self.medium.max() + 2) + self.medium + 1


#: Several steps of a fit ask, so the answer is kept for as long as its table lives.
_ROLES_BY_TABLE: dict[int, Roles] = {}


def roles_of(table: SeriesTable) -> Roles:
    if id(table) not in _ROLES_BY_TABLE:
        _ROLES_BY_TABLE[id(table)] = _roles_of(table)
        weakref.finalize(table, _ROLES_BY_TABLE.pop, id(table), None)
    return _ROLES_BY_TABLE[id(table)]


def _roles_of(table: SeriesTable) -> Roles:
    """Cells that were counted in wells have no medium behind them, unless there are blanks."""
    roles = find_roles(table.labels)
    if roles.on_plate and not roles.is_blank.any() and holds_counts(table):
        return replace(roles, on_plate=False)
    return roles


def holds_counts(table: SeriesTable) -> bool:
    if table.logged or table.dilution is not None or table.passage is not None:
        return True
    if _COUNTS.search(table.header.lower()):
        return True
    if np.any(table.value > np.floor(table.value)):
        return False
    return bool(table.count(np.diff(table.time, prepend=np.nan) != 0).max() <= _COUNTED_BY_HAND)


def find_roles(labels: pd.DataFrame) -> Roles:
    plates, media = (_columns(labels, name) for name in (_PLATE_COLUMN, _MEDIUM_COLUMN))
    is_blank = _find_blanks(labels, plates)
    unnamed = np.zeros(len(labels), dtype=bool)
    for column in media:
        unnamed |= _says(labels[column], _BLANK) | (_text(labels[column]) == "")
    on_plate = bool(is_blank.any()) or any(_key(column) == "well" for column in labels)
    said_empty = np.zeros(len(labels), dtype=bool)
    for column in labels if on_plate else ():
        said_empty |= _says(labels[column], _EMPTY)
    return Roles(
        on_plate=on_plate,
        is_blank=is_blank,
        said_empty=said_empty,
        plate=_group_numbers(labels, plates),
        medium=np.where(unnamed, -1, _group_numbers(labels, media)),
        split_by=tuple(
            str(column)
            for column in plates + media
            if labels[column][~is_blank].nunique(dropna=False) > 1
        ),
    )


def members(groups: Array, chosen: Array) -> dict[int, Array]:
    """The chosen series' numbers, by group."""
    series = np.flatnonzero(chosen)
    series = series[np.argsort(groups[series], kind="stable")]
    keys, starts = np.unique(groups[series], return_index=True)
    return dict(zip(keys.tolist(), np.split(series, starts[1:]), strict=False))


def group_quantile(values: Array, groups: Array, among: Array, quantile: float) -> Array:
    """For each series, a quantile over the chosen series of its group; 0 if there are none."""
    chosen = among & np.isfinite(values)
    by_value = np.flatnonzero(chosen)[np.argsort(values[chosen])]
    # Small integers are sorted much faster.
    group = groups[by_value].astype(np.min_scalar_type(groups.max()))
    ordered = np.append(values[by_value[np.argsort(group, kind="stable")]], 0.0)
    count = np.bincount(groups[chosen], minlength=groups.max() + 1)
    place = np.cumsum(count) - count + np.rint(quantile * (count - 1)).astype(int)
    return ordered[np.where(count > 0, place, -1)][groups]


def _key(column: object) -> str:
    return str(column).strip().lower()


def _columns(labels: pd.DataFrame, name: re.Pattern) -> list:
    return [column for column in labels if name.fullmatch(_key(column))]


def _group_numbers(labels: pd.DataFrame, columns: list) -> Array:
    if not columns:
        return np.zeros(len(labels), dtype=int)
    return labels.groupby(columns, sort=False, dropna=False, observed=True).ngroup().to_numpy()


def _find_blanks(labels: pd.DataFrame, plates: list) -> Array:
    # A series' name may start with its file's, and a file may be called "blank test".
    misleading = any(_says(labels[column], _BLANK).any() for column in plates)
    is_blank = np.zeros(len(labels), dtype=bool)
    for column in labels:
        if _FLAG_COLUMN.fullmatch(_key(column)):
            is_blank |= np.isin(_text(labels[column]), list(_YES))
        if column not in plates and not (misleading and column == "series"):
            is_blank |= _says(labels[column], _BLANK)
    return is_blank


def _text(column: pd.Series) -> Array:
    codes, values = pd.factorize(column)
    return np.array([*map(_key, values), ""], dtype=object)[codes]


def _says(column: pd.Series, pattern: re.Pattern) -> Array:
    nowhere = np.zeros(len(column), dtype=bool)
    if pd.api.types.is_numeric_dtype(column):
        return nowhere
    everything = " ".join(map(str, np.asarray(column, dtype=object).tolist())).lower()
    if not any(hint in everything for hint in _HINTS):
        return nowhere
    codes, values = pd.factorize(column)
    says = [
        bool(pattern.search(text)) and not _ABOUT_BLANKS.search(text) for text in map(_key, values)
    ]
    return np.array([*says, False])[codes]
