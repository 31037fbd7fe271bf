"""Find the series whose trouble is one wild reading, such as a slip in typing."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable

#: A wild reading misses both its neighbours by at least this factor,
_LEAST_FACTOR = 3.0
#: and, in logarithms, by this many times as much as the rest of the series would suggest.
_STANDS_OUT = 2.5
_FEWEST_READINGS = 6
#: As a share of the second highest reading. Below it, even noise makes wild ratios.
_NOISE_FLOOR = 0.02


def has_wild_reading(table: SeriesTable) -> Array:
    series = np.split(np.where(table.measured, table.value, np.nan), table.offsets[1:-1])
    return np.array([_has_one(values[np.isfinite(values)]) for values in series])


def _has_one(values: Array) -> bool:
    if len(values) < _FEWEST_READINGS or values.max() <= 0:
        return False
    floor = max(values[values > 0].min() / 2, _NOISE_FLOOR * np.sort(values)[-2])
    logs = np.log(np.maximum(values, floor))
    steps = np.abs(np.diff(logs))
    # An end has one neighbour, so only a step far longer than any other tells against it. A
    # fall at the very end may be death.
    ends = [(steps[0], steps[1:].max()), (logs[-1] - logs[-2], steps[:-1].max())]
    worst = _misses(logs).argmax() + 1
    rest = np.delete(logs, worst)
    # A sharp peak misses its neighbours too, but by no more than the series' usual step.
    usual = max(_misses(rest).max(), np.median(np.abs(np.diff(rest))))
    return any(
        miss > max(np.log(_LEAST_FACTOR), _STANDS_OUT * others)
        for miss, others in [(_misses(logs).max(), usual), *ends]
    )


def _misses(logs: Array) -> Array:
    """How far each inner reading lies outside the range of its two neighbours."""
    before, own, after = logs[:-2], logs[1:-1], logs[2:]
    return np.abs(own - np.clip(own, np.minimum(before, after), np.maximum(before, after)))
