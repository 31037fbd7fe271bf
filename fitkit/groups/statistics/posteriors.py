"""Comparing groups by their posteriors: of single fits, or of replicates within groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from fitkit.core.arrays import Array
from fitkit.estimators.posterior.laplace import find_peak
from fitkit.estimators.posterior.sampler import sample as run_emcee
from fitkit.groups.statistics.contrasts import Evidence, Observations, Pairs
from fitkit.groups.statistics.replicates import averaged, moments_by

#: The prior on the SD between replicates is half a Student t with these df, and a scale of at
#: least this share of the values' size.
PRIOR_DF, PRIOR_SHARE = 4, 0.1
# Smoothing gives the draws tails, which many comparisons reach into.
_KERNEL = 0.15


@dataclass(frozen=True)
class Posterior:
    """Each group's posterior as an even mixture of normals, (groups, draws).

    Its entries are the groups themselves or, given `pairs`, their differences.
    """

    centre: Array
    variance: Array
    pairs: Pairs | None = None
    converged: bool = True

    @cached_property
    def estimate(self) -> Array:
        return self._quantiles(0.5)

    def limits(self, alpha: float) -> tuple[Array, Array]:
        return self._quantiles(alpha / 2), self._quantiles(1 - alpha / 2)

    def p_value(self) -> Array:
        """Twice the chance that the sign is wrong."""
        scores = (centre / spread for centre, spread in map(self._entry, range(len(self))))
        return np.array([2 * min(ndtr(z).mean(), ndtr(-z).mean()) for z in scores])

    def chance_below(self, mark: Array) -> Array:
        return np.array([_cdf(x, *self._entry(i)) for i, x in enumerate(mark)])

    def __len__(self) -> int:
        return len(self.pairs.group if self.pairs else self.centre)

    def _entry(self, i: int) -> tuple[Array, Array]:
        if self.pairs is None:
            return self.centre[i], np.sqrt(self.variance[i])
        a, b = self.pairs.group[i], self.pairs.reference[i]
        return self.centre[a] - self.centre[b], np.sqrt(self.variance[a] + self.variance[b])

    def _quantiles(self, share: float) -> Array:
        return np.array([_quantile(share, *self._entry(i)) for i in range(len(self))])


def _cdf(x: float, centre: Array, spread: Array) -> float:
    return float(ndtr((x - centre) / spread).mean())


def _quantile(share: float, centre: Array, spread: Array) -> float:
    from scipy.optimize import brentq

    each = centre + ndtri(share) * spread
    low, high = each.min() - spread.max(), each.max() + spread.max()
    if not low < high:
        return np.nan
    return brentq(lambda x: _cdf(x, centre, spread) - share, low, high, xtol=1e-9 * spread.min())


def by_draws(draws: Array, pairs: Pairs, seed: int) -> Evidence:
    """One series a group, each with its own row of draws."""
    # Fits that shared a seed share their random numbers, which would cancel in a difference.
    shuffled = np.random.default_rng(seed).permuted(draws, axis=1)
    mean, variance = draws.mean(axis=1, keepdims=True), draws.var(axis=1, keepdims=True)
    centre = mean + np.sqrt(1 - _KERNEL**2) * (shuffled - mean)
    kernel = np.broadcast_to(_KERNEL**2 * variance, draws.shape)
    return Evidence(Posterior(centre, kernel), Posterior(centre, kernel, pairs), "posterior")


def by_hierarchy(observed: Observations, pairs: Pairs, size: float, seed: int) -> Evidence:
    """value ~ Normal(group's mean, tau^2 + the fit's posterior variance), with a tau a group.

    The mean has a flat prior and is integrated out, emcee samples ln tau, and given tau the mean
    is normal (Gelman et al. 2013, section 5.4). A lone series takes its tau from the other groups.
    """
    units = averaged(observed, observed.group, observed.unit)
    # Technical scatter is part of what separates one unit from the next, so tau holds it.
    cell = np.unique(np.column_stack([observed.group, observed.unit]), axis=0, return_inverse=True)[
        1
    ]
    wells = moments_by(cell.ravel(), observed)
    errors = np.nan_to_num(wells.own_variance / wells.n)
    groups = moments_by(units.group, units)
    pooled = np.sqrt((groups.n - 1) @ groups.variance / np.sum(groups.n - 1))
    scale = max(PRIOR_SHARE * size, pooled)
    members = [units.group == code for code in range(len(groups.n))]
    runs = {
        code: _sample_spread(units.value[rows] / scale, errors[rows] / scale**2, [seed, code])
        for code, rows in enumerate(members)
        if rows.sum() > 1
    }
    rng = np.random.default_rng(seed)
    spreads = np.array([spread for spread, _ in runs.values()]) * scale
    centre, variance = np.empty((2, len(members), spreads.shape[1]))
    for code, rows in enumerate(members):
        tau = runs[code][0] * scale if code in runs else rng.choice(spreads.ravel(), len(centre.T))
        weight = 1 / (tau[:, None] ** 2 + errors[rows])
        variance[code] = 1 / weight.sum(axis=1)
        centre[code] = weight @ units.value[rows] * variance[code]
    converged = all(settled for _, settled in runs.values())
    contrasts = Posterior(centre, variance, pairs, converged)
    return Evidence(Posterior(centre, variance), contrasts, "hierarchical")


def _sample_spread(value: Array, error: Array, seed: list[int]) -> tuple[Array, bool]:
    """Draws of tau, in units of its prior's scale."""
    # With exact copies and exact fits the posterior would pile up at zero without end.
    value, error = value - value.mean(), np.maximum(error, 1e-12)

    def log_density(log_tau: Array) -> Array:
        square = np.exp(2 * log_tau)
        weight = 1 / (square + error)
        total = weight.sum(axis=1)
        misfit = weight @ value**2 - (weight @ value) ** 2 / total
        prior = log_tau - (PRIOR_DF + 1) / 2 * np.log1p(square / PRIOR_DF)
        return prior[:, 0] + (np.log(weight).sum(axis=1) - np.log(total) - misfit) / 2

    start = np.log([value.var() + error.mean()]) / 2
    found = run_emcee(log_density, *find_peak(log_density, start), seed)
    return np.exp(found.flat[:, 0]), found.converged
