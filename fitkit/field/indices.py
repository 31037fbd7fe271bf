"""Yearly indices from counts at many sites: TRIM's model with an effect for each site and time.

ln(expected count) = site + time + ln(effort). Given the times' effects, each site's is its total
over its expectation. So only the times are solved for, and the work grows linearly with the sites.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from fitkit.core.arrays import Array

MOST_STEPS = 100
#: In ln(size). A full Newton step from far away can overshoot.
LONGEST_STEP = 2.0


@dataclass(frozen=True)
class SiteCounts:
    """Arrays of (sites, times). The effort is 0 where a site was not counted."""

    time: Array
    count: Array
    effort: Array

    def informative(self) -> "SiteCounts":
        """Without the sites that show no change: those counted once, and those always empty."""
        sites = (self.count.sum(axis=1) > 0) & (np.count_nonzero(self.effort, axis=1) > 1)
        return self.take(sites, self.effort[sites].any(axis=0))

    def take(self, sites: Array, times: Array) -> "SiteCounts":
        cells = np.ix_(sites, times)
        return SiteCounts(self.time[times], self.count[cells], self.effort[cells])

    def expected(self, effects: Array) -> Array:
        weight = self.effort * np.exp(effects - effects.max())
        return weight * (self.count.sum(axis=1) / weight.sum(axis=1))[:, None]

    def linearised(self, effects: Array) -> tuple[Array, Array]:
        """The Poisson score and information of the times' effects, with the sites' profiled out."""
        expected = self.expected(effects)
        shares = expected / expected.sum(axis=1, keepdims=True)
        information = np.diag(expected.sum(axis=0)) - expected.T @ shares
        return (self.count - expected).sum(axis=0), information


@dataclass(frozen=True)
class Indices:
    #: One for each time, as a share of the first; NaN where no site links a time to the others.
    index: Array
    lower: Array
    upper: Array
    #: The counts' variance over their mean, by Pearson's statistic.
    dispersion: float
    #: (sites, times): each count less its expectation; 0 where there is none.
    residuals: Array


def indices(counts: SiteCounts, level: float) -> Indices:
    index, lower, upper = np.full((3, len(counts.time)), np.nan)
    residuals, times = np.zeros_like(counts.count), _linked_times(counts)
    sites = counts.count[:, times].sum(axis=1) > 0
    linked = counts.take(sites, times)
    effects, covariance = _time_effects(linked)
    expected = linked.expected(effects)
    residuals[np.ix_(sites, times)] = linked.count - expected
    pearson, dispersion, df = _dispersion(linked, expected, covariance)
    reach = stdtrit(df, (1 + level) / 2) * np.sqrt(dispersion * np.diag(covariance))
    index[times], lower[times], upper[times] = np.exp([effects, effects - reach, effects + reach])

    site_size = linked.count.sum(axis=1) / (linked.effort @ np.exp(effects))
    at_index_one = site_size @ counts.effort[sites]
    empty = (at_index_one > 0) & ~counts.count.any(axis=0)
    index[empty] = lower[empty] = 0.0
    # The Poisson mean at which a total of 0 is as rare as one tail of the interval.
    upper[empty] = -np.log((1 - level) / 2) * dispersion / at_index_one[empty]
    return Indices(index, lower, upper, pearson, residuals)


def _linked_times(counts: SiteCounts) -> Array:
    """The largest set of times whose effects are finite against each other.

    A site that was occupied at one time and counted at another bounds their ratio from one side.
    """
    bounds = (counts.count > 0).T.astype(float) @ (counts.effort > 0)
    _, part = connected_components(bounds, connection="strong")
    return part == np.bincount(part, counts.count.any(axis=0)).argmax()


def _time_effects(counts: SiteCounts) -> tuple[Array, Array]:
    """With the first at 0; and their covariance if the counts were Poisson."""
    effects, covariance = np.zeros(len(counts.time)), np.zeros((len(counts.time),) * 2)
    for _ in range(MOST_STEPS):
        score, information = counts.linearised(effects)
        covariance[1:, 1:] = np.linalg.pinv(information[1:, 1:], hermitian=True)
        step = covariance @ score
        effects += step / max(1.0, np.abs(step).max() / LONGEST_STEP)
        if np.abs(step).max() < 1e-9:
            break
    return effects, covariance


def _dispersion(counts: SiteCounts, expected: Array, covariance: Array) -> tuple[float, ...]:
    """Pearson's dispersion; the same with counts weighted by their size; and the latter's df.

    Large counts scatter more than their share and also weigh most in an index, so Pearson's would
    make an index's limits too narrow. For the slope, the years' variance takes up what it misses.
    """
    totals = expected.sum(axis=1, keepdims=True)
    shares = expected / totals
    moved = shares @ covariance
    spread = np.diag(covariance) - 2 * moved + np.sum(moved * shares, axis=1, keepdims=True)
    free = np.maximum(1 - shares - expected * spread, 0) * (counts.effort > 0)
    # Whole counts vary at least as Poisson's do. Densities have no such floor.
    least = 1.0 if np.all(counts.count % 1 == 0) else 1e-9 * float(expected.max())
    if free.sum() < 0.5:
        return least, np.nan, np.nan
    squares, poisson = (counts.count - expected) ** 2, expected * free
    pearson = np.sum(squares[expected > 0] / expected[expected > 0]) / free.sum()
    df = poisson.sum() ** 2 / np.sum(poisson * expected)
    return max(pearson, least), max(squares.sum() / poisson.sum(), least), max(df, 1.0)
