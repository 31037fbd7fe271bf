"""Whether a table that names no wells holds optical densities of cultures all the same."""

import re
from collections.abc import Mapping

import numpy as np

from fitkit.core.arrays import row_median
from fitkit.core.series import SeriesTable
from fitkit.plates.blanking import traces
from fitkit.plates.roles import holds_counts

_NAMED = re.compile(r"(?<![a-z])(o\.?d|abs|absorbance|optical[ _]density|a ?[4-7]\d\d)(?![a-z])")
#: Without such a header it takes this many readings, none above what a photometer can read,
_READINGS, _HIGHEST = 12, 5.0
#: that rise by this many of their usual steps. A wild population's index wanders by fewer.
_STEPS = 6.0
_CALENDAR_YEARS = (1700, 2200)


def look_like_densities(table: SeriesTable, attrs: Mapping) -> bool:
    if _NAMED.search(table.header.lower()):
        return True
    if len(table.value) < _READINGS * len(table) or (table.value > _HIGHEST).any():
        return False
    yearly = _CALENDAR_YEARS[0] < table.time.min() <= table.time.max() < _CALENDAR_YEARS[1]
    # `simulate` draws sizes from a named model, with no medium behind them.
    if (
        yearly
        or attrs.get("time_unit") == "year"
        or str(attrs.get("origin")).startswith("Simulated data: the ")
        or holds_counts(table)
    ):
        return False
    rises = [
        trace.smooth.max(axis=1) - trace.smooth[:, 0]
        > _STEPS * row_median(np.abs(np.diff(trace.value)), trace.used[:, 1:])
        for _, _, trace in traces(
            table, table.value, np.isfinite(table.value), np.arange(len(table))
        )
        if trace.value.shape[1] > 1
    ]
    return bool(rises) and bool(np.concatenate(rises).mean() >= 0.25)
