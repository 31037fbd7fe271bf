"""Series that add up what was counted, such as all the cases so far."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable

_CUMULATIVE = re.compile(
    r"[ck]umul|acumul|running.?(total|sum)|to.date|so.far|(?<![a-z])cum(sum)?(?![a-z])"
)
#: These also head ordinary counts, so they need a long series to bear them out.
_TOTAL = re.compile(r"(?<![a-z])(total|cases|deaths|confirmed)")
#: Fewer counts than this often rise without a break by chance.
_FEWEST_COUNTS = 10
#: A total stands still whenever nothing is added. Separate counts seldom repeat exactly, this
#: often and without ever falling, unless they are of only a few animals.
_FEWEST_PAUSES, _LEAST_PAUSED_COUNT = 3, 20


def never_falls(table: SeriesTable) -> Array:
    """Which series are whole numbers, many of them, that never fall."""
    found = np.zeros(len(table), dtype=bool)
    for row, counts in _rising(table):
        found[row] = _many_counts(counts)
    return found


def looks_cumulative(table: SeriesTable, attrs: Mapping[Any, Any]) -> Array:
    """Which series never fall, where that is no mere sign of fast growth.

    Either a header says so, or the counts stand exactly still time and again.
    """
    found = np.zeros(len(table), dtype=bool)
    for row, counts in _rising(table):
        header = str(attrs.get("value_header") or table.labels["series"].iloc[row]).lower()
        found[row] = bool(_CUMULATIVE.search(header)) or (
            _many_counts(counts)
            and (bool(_TOTAL.search(header)) or _pauses(counts) >= _FEWEST_PAUSES)
        )
    return found


def _rising(table: SeriesTable) -> list[tuple[int, Array]]:
    """Each series that rises and never falls, with its readings."""
    falls = np.append(False, table.value[1:] < table.value[:-1])
    falls[table.offsets[:-1]] = False
    found = []
    for row in np.flatnonzero(table.count(falls) == 0).tolist():
        values = table.value[table.offsets[row] : table.offsets[row + 1]]
        values = values[np.isfinite(values)]
        if len(values) and values[-1] > values[0] >= 0 and (np.diff(values) >= 0).all():
            found.append((row, values))
    return found


def _many_counts(values: Array) -> bool:
    return len(values) >= _FEWEST_COUNTS and bool((values == np.round(values)).all())


def _pauses(counts: Array) -> int:
    return int(np.sum((np.diff(counts) == 0) & (counts[1:] >= _LEAST_PAUSED_COUNT)))
