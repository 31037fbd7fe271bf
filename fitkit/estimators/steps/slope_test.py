"""Dennis and Taper's (1994) test of density dependence.

The growth rate ln(N'/N)/dt is regressed on N. Its slope's t statistic does not follow Student's
distribution, because N is the sum of the earlier errors. So it is set against the same statistic
of random walks with the drift, variance and times of the counts. The walks lose the same shares
to any harvest, and feel the same covariates.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import intervals_of

#: How many runs to make in all, at each stage. A stage follows only a p-value within its range,
#: so that precision is spent where it could change a conclusion.
STAGES = (2000, 6000, 40_000)
_CLOSE_CALLS = ((0.005, 0.12), (0.036, 0.064))
_CELLS_AT_ONCE = 100_000
TEST_NOTE = Note(
    "`density_p_value` is Dennis and Taper's bootstrap test against a random walk. Counting error "
    "makes it too small; the state_space method of density_dependence allows for that.",
    "density_test",
    Level.METHOD,
)


class DensityTest(NamedTuple):
    statistic: Array
    p_value: Array
    runs: Array


class _Drivers(NamedTuple):
    """For each interval: the ln N that all harvests so far have taken, and the covariates' sums."""

    lost: Array
    exposure: Array

    def explained(self, change: Array, span: Array) -> Array:
        """The part of each column of changes that the drift and the covariates account for."""
        design, root = np.column_stack([span, self.exposure]), np.sqrt(span)[:, None]
        return design @ (np.linalg.pinv(design / root) @ (change / root))


def slope_test(census: Census, seeds: Array, stages: tuple[int, ...] = STAGES) -> DensityTest:
    """The one-sided test for each series; NaN where there are under four counts, or no scatter."""
    (survivors, change, exposure), span, found = intervals_of(census), census.span, []
    for i, seed in enumerate(seeds):
        used, drivers = census.used[i, 1:], None
        if census.schedule is not None:
            lost = np.diff(survivors[i, used]) - change[i, used][:-1]
            drivers = _Drivers(np.append(0, np.cumsum(lost)), exposure[i, used])
        rng = np.random.default_rng(seed)
        found.append(_test_one(change[i, used], span[i, used], drivers, rng, stages))
    return DensityTest(*np.array(found, dtype=float).T)


def slope_statistic(change: Array, span: Array, drivers: _Drivers | None = None) -> Array:
    """The slope's t statistic for each column of changes in ln N, weighted by the intervals."""
    # Row by row and in place: this is the bootstrap's inner loop, and cumsum is slower.
    size = np.zeros_like(change)
    for i in range(1, len(size)):
        np.add(size[i - 1], change[i - 1], out=size[i])
    if drivers:
        size += drivers.lost[:, None]
    # Sizes relative to the largest, less one: no overflow, and no loss when they barely differ.
    size -= size.max(axis=0)
    np.expm1(size, out=size)
    if drivers:
        size -= drivers.explained(size * span[:, None], span) / span[:, None]
        excess, df = (
            change - drivers.explained(change, span),
            len(span) - 2 - drivers.exposure.shape[1],
        )
    else:
        size -= span @ size / span.sum()
        excess, df = change - span[:, None] * (change.sum(axis=0) / span.sum()), len(span) - 2
    explained = np.einsum("ij,ij->j", size, excess) / np.sqrt(span @ size**2)
    unexplained = np.maximum((1 / span) @ excess**2 - explained**2, 0)
    return explained / np.sqrt(unexplained / df)


def bootstrap_p(as_extreme: Callable[[int], int], stages: tuple[int, ...]) -> tuple[float, int]:
    """The p-value and the runs it took. `as_extreme(n)` counts the extreme among n new runs."""
    runs, extreme = stages[0], as_extreme(stages[0])
    for total, (least, greatest) in zip(stages[1:], _CLOSE_CALLS, strict=False):
        if least < extreme / runs < greatest:
            runs, extreme = total, extreme + as_extreme(total - runs)
    return (1 + extreme) / (1 + runs), runs


def _test_one(
    change: Array,
    span: Array,
    drivers: _Drivers | None,
    rng: np.random.Generator,
    stages: tuple[int, ...],
) -> tuple[float, float, int]:
    df = len(span) - 1 - (drivers.exposure.shape[1] if drivers else 0)
    if df < 2:
        return np.nan, np.nan, 0
    statistic = slope_statistic(change[:, None], span, drivers)[0]
    drift = change.sum() / span.sum() * span
    if drivers:
        drift = drivers.explained(change[:, None], span)[:, 0]
    spread = np.sqrt(np.sum((change - drift) ** 2 / span) / df * span)
    if np.isnan(statistic) or spread.max() < 1e-12:
        return np.nan, np.nan, 0
    # Single precision is twice as fast, and enough unless the noise is lost in the drift.
    kind: Any = np.float32 if spread[0] > 1e-3 * abs(drift[0]) else np.float64
    drift, spread, span = (array.astype(kind) for array in (drift, spread, span))

    def as_extreme(runs: int) -> int:
        count, at_once = 0, max(_CELLS_AT_ONCE // len(span), 500)
        for done in range(0, runs, at_once):
            noise = rng.standard_normal((len(span), min(at_once, runs - done)), dtype=kind)
            noise *= spread[:, None]
            noise += drift[:, None]
            count += int(np.sum(slope_statistic(noise, span, drivers) <= statistic))
        return count

    return statistic, *bootstrap_p(as_extreme, stages)
