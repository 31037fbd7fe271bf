"""Bootstrap refits, from noise with the spread and correlation that the residuals show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.huber import Huber, pseudo_residuals
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.uncertainty import Uncertainty
from fitkit.estimators.levenberg import minimise

REFITS = 1999
#: Readings refitted at once.
_CHUNK = 60_000


def bootstrap_refits(problem: Problem, x: Array, found: Uncertainty, seeds: Array) -> Array:
    """Working values, (series, refits, parameters)."""
    refits = np.full((len(x), REFITS, x.shape[1]), np.nan)
    uncertain = np.isfinite(x + found.error).all(axis=1) & (found.error > 0).any(axis=1)
    for row in np.flatnonzero(uncertain).tolist():
        one, n = problem.take(np.array([row])), problem.used[row].sum()
        one = one.first(n)
        draw = _reading_maker(one, x[row], found, row, np.random.default_rng(seeds[row]))
        for chunk in np.array_split(np.arange(REFITS), min(REFITS, 1 + REFITS * n // _CHUNK)):
            copies = replace(one.take(np.zeros(len(chunk), dtype=int)), y=draw(len(chunk)))
            start, bounds = np.tile(x[row], (len(chunk), 1)), (copies.lower, copies.upper)
            refits[row, chunk] = minimise(copies, start, *bounds, tolerance=1e-5, max_steps=40).x
    return refits


def expanded_percentiles(refits: Array, critical: Array) -> tuple[Array, Array]:
    """Percentiles of (series, refits), moved out from z to t as Hesterberg (2015) advises."""
    from scipy.special import ndtr

    ordered = np.sort(refits, axis=1)
    valid = np.maximum((~np.isnan(refits)).sum(axis=1), 1)
    rank = np.clip(np.nan_to_num(ndtr(-critical)) * (valid + 1) - 1, 0, None).round().astype(int)
    rows = np.arange(len(refits))
    return ordered[rows, rank], ordered[rows, valid - 1 - rank]


def _reading_maker(
    one: Problem, x: Array, found: Uncertainty, row: int, rng: np.random.Generator
) -> Callable[[int], Array]:
    """A function that makes new readings: counts from their fitted noise, and other readings
    from an AR(1) series driven by the residuals' own innovations."""
    from scipy.signal import lfilter

    own = 1.0 if one.error is None else one.error
    n, unit, rho = one.t.shape[1], one.noise_unit, found.correlation[row]
    mean, residual = found.mean[row, :n], found.residual[row, :n]
    if found.residual_variance is None:
        return lambda k: one.noise.sample(rng, np.tile(mean, (k, 1)) * unit, one.spread) / unit
    if isinstance(one.noise, Huber):
        residual = pseudo_residuals(residual[None], one.used, one.spread)[0][0]
        one = replace(one, noise=one.noise.noise)
    sd = np.sqrt(found.residual_variance[row, :n])
    innovations = (residual / sd)[1:] - rho * (residual / sd)[:-1]
    innovations = (innovations - innovations.mean()) / (innovations.std() + 1e-300)
    shock_size = np.r_[1, np.full(n - 1, np.sqrt(1 - rho**2))]

    # One working model stands in for many here, so its size is matched to their average.
    free = one.free[0]
    pull = np.linalg.pinv(one.design(x[None])[1][0, :-1][free].T) * sd
    by_shock = lfilter([1.0], [1.0, -rho], pull[:, ::-1])[:, ::-1] * shock_size
    size = np.median(found.error[row, free] / np.linalg.norm(by_shock, axis=1))

    def draw(copies: int) -> Array:
        shocks = rng.choice(innovations, (copies, n)) * shock_size
        errors = size * sd * lfilter([1.0], [1.0, -rho], shocks)
        return one.noise.perturbed(mean, errors * own)

    return draw
