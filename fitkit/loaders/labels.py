"""Label columns, and the tidy table that carries them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitkit.loaders import names, numbers, spelling
from fitkit.loaders.cells import Cells, as_text
from fitkit.loaders.context import Context, quoted

# Not 007, 1E5 or +1, which are names; not so many digits that a float would round them.
_QUANTITY = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][+-]\d\d?)?", re.ASCII)


@dataclass(frozen=True)
class Label:
    """The distinct values of a label, and which of them each row has."""

    levels: pd.Series
    codes: np.ndarray

    @property
    def texts(self) -> list[str]:
        return [
            "" if pd.isna(v) else as_text(v if isinstance(v, str) else float(v))
            for v in self.levels
        ]

    def take(self, rows: np.ndarray) -> "Label":
        return Label(self.levels, self.codes[rows])

    def column(self) -> pd.api.extensions.ExtensionArray:
        return self.levels.array.take(self.codes)


def of_texts(texts: Sequence[str]) -> Label:
    codes, levels = pd.factorize(np.array(texts, object))
    return Label(pd.Series([level or np.nan for level in levels]), codes)


def of_cells(cells: Cells, context: Context, name: str = "") -> Label:
    """Numbers if every cell is a plain quantity, so that `conc <= 0.5` works; otherwise text."""
    items, _, which = cells.distinct()
    texts = [as_text(item) for item in items]
    if name.lower() == "well":
        return of_texts([spelling.plain_well(text) for text in texts]).take(which)
    is_text = name.lower() == "series" or (
        cells.store.from_frame and any(isinstance(i, str) and i for i in items)
    )
    label = of_texts(texts)
    return (label if is_text else as_numbers(label, context)).take(which)


def as_numbers(label: Label, context: Context) -> Label:
    texts = label.texts
    filled = [text for text in texts if text]
    if not filled or not all(map(_QUANTITY.fullmatch, filled)):
        return label
    marks = {context.options.decimal, *map(numbers.mark_shown_by, filled)}
    if any("," in text for text in filled) and ("," not in marks or "." in marks):
        return label
    values = pd.Series([float(text.replace(",", ".")) if text else np.nan for text in texts])
    if not values.is_unique:  # 1.1 and 1.10 are two strains
        return label
    whole = (values % 1 == 0).all() and values.abs().max() < 2**53
    return Label(values.astype("int64") if whole else values, label.codes)


def combine(parts: Iterable[np.ndarray], size: int) -> np.ndarray:
    """One code for each combination of codes, numbered in order of appearance."""
    joint = np.zeros(size, np.int64)
    for codes in parts:
        joint = pd.factorize(joint * (int(codes.max(initial=0)) + 1) + codes)[0]
    return joint


def first_rows(codes: np.ndarray) -> np.ndarray:
    """The row in which each code of `combine` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def series_of(parts: Sequence[Label]) -> Label:
    """Series named by their labels, as in `WT/2`."""
    codes = combine((part.codes for part in parts), len(parts[0].codes))
    first = first_rows(codes)
    columns = [np.array(part.texts, object)[part.codes[first]] for part in parts]
    joined = ["/".join(filter(None, row)) or "unlabelled" for row in zip(*columns, strict=True)]
    return Label(pd.Series(numbered(joined)), codes)


def numbered(given: Sequence[str]) -> list[str]:
    """Names made distinct: a repeated one gets `#` and its position, from 1."""
    repeated = pd.Index(given).duplicated(keep=False)
    result = [f"{name}#{i + 1}" if repeated[i] else name for i, name in enumerate(given)]
    return numbered(result) if repeated.any() else result


def warn_of_lookalikes(name: str, label: Label, context: Context) -> None:
    spellings = defaultdict(list)
    for text in label.texts:
        spellings[
            "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
        ].append(text)
    if alike := next((found for found in spellings.values() if len(found) > 1), None):
        context.warn(
            f"In {name!r}, {quoted(alike)} differ only in letter case, spacing or a full stop, "
            "and were kept apart. If they are the same, spell them alike.",
            "lookalike_labels",
        )


def free_name(name: str, taken: Iterable[str]) -> str:
    taken = {"series", "time", "value", *taken}
    return next(
        n for i in range(1, len(taken) + 2) if (n := name if i == 1 else f"{name}_{i}") not in taken
    )


def label_name(name: str, cells: Cells) -> str:
    """A DataFrame's columns keep their names, except those that fitkit itself looks for."""
    if name.lower() in ("well", "wells", "well id", "well_id", "well position", "well positions"):
        return "well"
    return name if cells.store.from_frame and name.lower() != "plate" else names.standard(name)


def tidy(
    series: Label, time: np.ndarray, value: np.ndarray, labels: Mapping[str, Label]
) -> pd.DataFrame:
    columns = {"series": series.column(), "time": time, "value": value}
    for name, label in labels.items():
        columns[free_name(name, columns)] = label.column()
    return pd.DataFrame(columns, copy=False)


def well_from_position(found: dict[str, Label], *, lettered: bool) -> dict[str, Label]:
    """`well` from a column of row letters and one of column numbers."""
    by_word = {
        "".join(names.words(name)).removeprefix("well").removeprefix("plate"): v
        for name, v in found.items()
    }
    row, column = by_word.get("row"), by_word.get("column") or by_word.get("col")
    if "well" in found or row is None or column is None:
        return {}
    if lettered and not all(map(spelling.row_number, row.texts)):
        return {}  # numbered rows and columns may as well be plots in a field
    letters = [
        spelling.ROW_LETTERS[int(t) - 1] if t.isdigit() and 0 < int(t) <= 32 else t
        for t in row.texts
    ]
    wells = series_of([Label(pd.Series(letters), row.codes), column])
    found_numbers = [spelling.well_number(text.replace("/", "")) for text in wells.texts]
    if not all(found_numbers):
        return {}
    return {"well": of_texts([spelling.well_name(n) for n in found_numbers]).take(wells.codes)}
