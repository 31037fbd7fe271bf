"""Whether a table that names no wells holds optical densities of cultures all the same."""

import re
from collections.abc import Mapping

import numpy as np

from fitkit.core.arrays import row_median
from fitkit.core.series import SeriesTable
from fitkit.plates.blanking import traces
from fitkit.plates.roles import holds_counts

_NAMED = re.compile(r"(?<![a-z])(o\.?d|abs|absorbance|optical[ _]density|a ?[4-7]\d\d)(?![a-z])")
#: With fewer times a straight stretch is seldom seen, and a curve does better.
_TIMES = 12
#: Without such a header, no reading may be above the density of a rich culture,
_HIGHEST = 10.0
#: and some series must rise by this many of their usual steps. A wild population wanders by fewer.
_STEPS, _SOME = 10.0, 0.25
#: A photometer gives at most this many decimals, and reads at least this much in clear water.
_DECIMALS, _WATER = 4, 0.03
_CALENDAR_YEARS = (1700, 2200)


def are_densities(table: SeriesTable, attrs: Mapping) -> bool:
    """They are named so; or they could be, and have a photometer's decimals or its medium."""
    if _NAMED.search(table.header.lower()):
        return _often_read(table)
    values = table.value[:100_000]
    values = values[np.isfinite(values)]
    rounded = (np.abs(values - values.round(_DECIMALS)) < 1e-6).all()
    as_read = rounded or np.quantile(values, 0.01) >= _WATER
    return bool(as_read) and could_be_densities(table, attrs) and _rise(table)


def could_be_densities(table: SeriesTable, attrs: Mapping) -> bool:
    if not _often_read(table) or not _WATER < np.fmax.reduce(table.value) <= _HIGHEST:
        return False
    if not (table.value > np.floor(table.value)).any():
        return False
    yearly = _CALENDAR_YEARS[0] < table.time.min() <= table.time.max() < _CALENDAR_YEARS[1]
    # `simulate` draws sizes from a named model.
    simulated = str(attrs.get("origin")).startswith("Simulated data: the ")
    return not (yearly or attrs.get("time_unit") == "year" or simulated or holds_counts(table))


def _often_read(table: SeriesTable) -> bool:
    return bool(np.count_nonzero(np.diff(table.time)) + 1 >= _TIMES * len(table))


def _rise(table: SeriesTable) -> bool:
    rising = 0
    for _, _, trace in traces(table, table.value, np.isfinite(table.value), np.arange(len(table))):
        if trace.value.shape[1] > 1:
            step = row_median(np.abs(np.diff(trace.value)), trace.used[:, 1:])
            rising += int(
                np.count_nonzero(trace.smooth.max(axis=1) - trace.smooth[:, 0] > _STEPS * step)
            )
    return rising >= _SOME * len(table)
