"""Records of arrays with one row a series, which may hold further such records."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from fitkit.core.arrays import Array

Rows = TypeVar("Rows", bound=tuple)


def take(record: Rows, rows: Array) -> Rows:
    return _like(record, [take(x, rows) if isinstance(x, tuple) else x[rows] for x in record])


def gathered(count: int, parts: Sequence[tuple[Array, Rows]]) -> Rows:
    """One record of `count` rows, from parts and their row numbers. Other rows are NaN or 0."""
    fields: list[Any] = []
    for i, example in enumerate(parts[0][1]):
        if isinstance(example, tuple):
            fields.append(gathered(count, [(rows, record[i]) for rows, record in parts]))
            continue
        missing = np.nan if example.dtype.kind == "f" else 0
        fields.append(np.full((count, *example.shape[1:]), missing, example.dtype))
        for rows, record in parts:
            fields[-1][rows] = record[i]
    return _like(parts[0][1], fields)


def _like(record: Any, fields: list[Any]) -> Any:
    return record._make(fields) if hasattr(record, "_make") else tuple(fields)
