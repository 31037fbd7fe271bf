"""A test of density dependence that allows for counting error (after Dennis and Ponciano 2014).

The statistic is twice the log-likelihood ratio of the Gompertz state-space model to the exponential
one, both given the first count, so that the second is the first with c = 1. Its distribution comes
from refitting both to series simulated from the fitted exponential one.
"""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.maximum_likelihood import optimum
from fitkit.estimators.steps.process import ProcessLikelihood
from fitkit.estimators.steps.slope_test import DensityTest, bootstrap_p
from fitkit.estimators.steps.state_space import OBSERVATION, PROCESS, KalmanLikelihood
from fitkit.models.steps.exponential import ExponentialFlow
from fitkit.models.steps.gompertz import GompertzMap

STAGES = (500, 2000)
#: The fewest different times: the larger model has four parameters, and the first count is given.
MIN_POINTS = 6
_COUNTS_AT_ONCE = 20_000


def likelihood_ratio_test(
    census: Census, seeds: Array, stages: tuple[int, ...] = STAGES
) -> DensityTest:
    statistic, walks = _likelihood_ratio(census)
    found = [
        _bootstrap(census.take([i]), statistic[i], walks[i], np.random.default_rng(seed), stages)
        for i, seed in enumerate(seeds)
    ]
    return DensityTest(statistic, *np.array(found, dtype=float).T)


def _likelihood_ratio(census: Census) -> tuple[Array, Array]:
    """The statistic, and each series' drift, process variance and counting variance."""
    free, regulated = (
        KalmanLikelihood(ProcessLikelihood(model, census), census)
        for model in (ExponentialFlow(), GompertzMap())
    )
    walk = optimum(free, 1e-3)
    statistic = np.maximum(walk.cost - optimum(regulated, 1e-3).cost, 0)
    variances = walk.x[:, [PROCESS, OBSERVATION]] * free.variance_unit[:, None]
    scatters = variances.sum(axis=1) > 1e-20
    return np.where(scatters, statistic, np.nan), np.column_stack(
        [free.working("r", walk.x), variances]
    )


def _bootstrap(
    census: Census, statistic: float, walk: Array, rng: np.random.Generator, stages: tuple[int, ...]
) -> tuple[float, int]:
    if not np.isfinite(statistic):
        return np.nan, 0
    drift, process, counting = walk
    used = census.used[0]
    census = replace(census, time=census.time[:, used], used=census.used[:, used])
    span = np.append(0, census.span)
    known = census.error_variance[0, used]
    counting = np.where(np.isnan(known), counting, known)
    census = replace(census, error_variance=known[None])

    def as_extreme(runs: int) -> int:
        count, at_once = 0, max(_COUNTS_AT_ONCE // len(span), 1)
        for done in range(0, runs, at_once):
            shocks, errors = rng.standard_normal((2, min(at_once, runs - done), len(span)))
            log_size = np.cumsum(drift * span + np.sqrt(process * span) * shocks, axis=1)
            copies = census.take(np.zeros(len(shocks), dtype=int))
            simulated = replace(copies, log_size=log_size + np.sqrt(counting) * errors)
            count += int(np.sum(_likelihood_ratio(simulated)[0] >= statistic - 1e-3))
        return count

    return bootstrap_p(as_extreme, stages)
