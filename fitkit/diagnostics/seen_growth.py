"""A curve's r against the fastest growth that a short series shows while it is still small.

A sudden start or stop is read by a smooth curve as a much higher r, and a dozen counts give tests
of residuals no power to say so.
"""

from collections.abc import Mapping

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Estimator, Quantity
from fitkit.plates.prepared import Prepared

#: r is doubted above the first multiple of the fastest growth seen. A remedy is a promise, so it
#: is offered only under the second.
UNSEEN_RATE, UNSEEN_IN_A_REMEDY = 1.4, 1.2
#: Longer series are left to the tests of residuals.
_MOST_READINGS = 30
#: Growth is free of crowding if it starts under this share of the top.
_SMALL = 0.15


def unseen_rates(
    table: SeriesTable,
    prepared: Prepared,
    used: Array,
    found: Mapping[str, Quantity],
    estimator: Estimator,
) -> Array:
    """Which series have an r that their readings never show.

    Wells are judged with their plate, and a user's own r may mean anything.
    """
    settings = estimator.settings
    judged = (
        estimator.follows_curve and isinstance(settings.model, str) and "r" not in settings.fixed
    )
    if not judged or prepared.curved_wells or not {"r", "K"} <= set(found) or "baseline" in found:
        return np.zeros(len(table), dtype=bool)
    seen = fastest_seen(table, prepared.value, used & table.measured)
    return found["r"].estimate > UNSEEN_RATE * seen


def fastest_seen(table: SeriesTable, value: Array, used: Array) -> Array:
    """For each series, the highest per-capita rate across two intervals from a small size, raised
    by the logistic's crowding at that size. NaN unless the readings catch such growth whole."""
    fastest = np.full(len(table), np.nan)
    count = table.count(used)
    for rows, index, real in table.batches(
        used, np.flatnonzero((count <= _MOST_READINGS) & (count > 3))
    ):
        time, size = table.time[index], value[index]
        share = size / size.max(axis=1, keepdims=True)
        rate = (
            np.log(size[:, 2:] / size[:, :-2]) / (time[:, 2:] - time[:, :-2]) / (1 - share[:, :-2])
        )
        early = real[:, 2:] & (share[:, :-2] < _SMALL) & (share[:, :-2] > 0) & np.isfinite(rate)
        # If no two intervals end below half the top, the rise fell between readings.
        caught = (early & (share[:, 2:] < 0.5) & (share[:, 2:] > _SMALL)).any(axis=1)
        fastest[rows[caught]] = np.where(early, rate, -np.inf).max(axis=1)[caught]
    return fastest
