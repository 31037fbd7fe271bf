"""Intervals for the parameters of a joint problem, in the user's units."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.bootstrap import expanded_percentiles
from fitkit.estimators.equations.optimum import Fitted
from fitkit.estimators.equations.problem import JointProblem
from fitkit.estimators.least_squares.intervals import NEARLY_LINEAR, Limits
from fitkit.estimators.least_squares.resampling import curve_refits
from fitkit.estimators.profile import Profile, profile_limits
from fitkit.estimators.quantiles import critical_t
from fitkit.models.equations.integrator import FINE, Effort

#: An interval is open if the data allow 10,000 times a parameter's estimate and its likely size.
_OPEN = np.log(1e4)
#: With more parameters than this, the automatic interval profiles only those that are shared.
MOST_PROFILED = 30


def limits_of(fit: Fitted, interval: str, level: float, seeds: Array) -> Limits:
    """Each field is (rows, columns)."""
    problem, x = fit.problem, fit.solution.x
    critical = critical_t(level, fit.found.df)
    half_width = critical * fit.found.error
    p, half = problem.natural(x), half_width * problem.stretch(x)
    method = np.full(x.shape, "sandwich" if fit.robust else "wald", dtype=object)
    if interval == "wald":
        lower, upper = p - half, p + half
    elif interval == "bootstrap":
        (lower, upper), method[:] = _bootstrap(fit, critical, seeds), "bootstrap"
    else:
        # As for a named curve: symmetric on the log scale where the fit is tight.
        share = half / np.abs(p)
        logged = problem.positive | (share <= NEARLY_LINEAR)
        lower, upper = (
            np.where(logged, p * np.exp(side * np.sign(p) * share), p + side * half)
            for side in (-1, 1)
        )
        wanted = problem.free & np.isfinite(fit.solution.cost)[:, None]
        if interval == "auto":
            wanted &= _worth_profiling(fit, share, (lower > problem.least) & (upper < problem.most))
        if wanted.any():
            ends = _profile(fit, half_width, wanted)
            lower, upper = np.where(wanted, ends, [lower, upper])
            method[wanted] = "sandwich_profile" if fit.robust else "profile"
    lower, upper = (np.clip(end, problem.least, problem.most) for end in (lower, upper))
    return Limits(lower, upper, np.where(problem.free, method, "fixed"))


def _worth_profiling(fit: Fitted, share: Array, inside: Array) -> Array:
    problem, law = fit.problem, fit.problem.law
    exempt, shared = np.zeros((2, share.shape[1]), dtype=bool)
    # The logarithm of a lone starting size is an intercept, and a baseline is linear.
    exempt[problem.place] = law.is_size & (len(law.states) < 2)
    exempt[problem.place[:, -1]] = True
    shared[problem.place] = law.shared
    tight = ~problem.free | (inside & ((share <= NEARLY_LINEAR) | exempt))
    if len(fit.layout.row) == len(problem.t):
        return (~tight).sum(axis=1, keepdims=True) > 0
    return shared | (problem.free.sum(axis=1, keepdims=True) <= MOST_PROFILED)


class _JointProfile(Profile):
    likelihood: JointProblem
    longest: ClassVar[float] = 2.0

    def start(self, guesses: list[Array], lower: Array, upper: Array, fresh: Array) -> Array:
        """One integration serves all the guesses."""
        tried, rows = np.clip(guesses, lower, upper), np.arange(len(lower))
        costs = self.likelihood.take(np.tile(rows, len(tried))).cost(np.vstack(list(tried)))
        return tried[costs.reshape(len(tried), -1).argmin(axis=0), rows]

    def is_open(self, held: Array, x: Array) -> Array:
        return self.side * held > _OPEN + np.maximum(self.side * self.centre, 0)


def _profile(fit: Fitted, half_width: Array, wanted: Array) -> Array:
    """See `least_squares.intervals.profile`. Here a working value of 0 is a likely size."""
    problem, solution, inverse = fit.problem, fit.solution, fit.found.inverse
    shift = np.where(problem.positive, np.log(problem.scale / fit.typical), 0.0)
    problem = eased(fit).scaled(np.where(problem.positive, fit.typical, problem.scale))
    best = solution._replace(x=solution.x + shift, cost=problem.cost(solution.x + shift))
    allowance = half_width**2 / inverse.diagonal(0, 1, 2)
    ends = profile_limits(problem, best, inverse, allowance, wanted, _JointProfile)
    return np.array([problem.natural(end) for end in ends])


def eased(fit: Fitted) -> JointProblem:
    """Refits need be integrated only to a small part of the noise."""
    noise = np.sqrt(np.min(fit.solution.cost / fit.problem.used.sum(axis=1)))
    tolerance = np.clip(np.nan_to_num(3e-4 * noise), FINE.tolerance, 1e-5)
    return replace(fit.problem, effort=Effort(float(tolerance), FINE.steps // 2))


def _bootstrap(fit: Fitted, critical: Array, seeds: Array) -> tuple[Array, Array]:
    """Series that are fitted together are resampled from their fitted noise."""
    problem, found = eased(fit), fit.found
    if not fit.robust and not problem.noise.counts:
        sd = np.sqrt(found.shape_weights[:, :1] * fit.balance)
        problem = replace(problem, spread=sd if problem.error is None else sd * problem.error)
    seed = np.zeros(len(problem.t), dtype=seeds.dtype)
    np.maximum.at(seed, fit.layout.row, seeds)
    refits = curve_refits(problem, fit.solution.x, found, seed)
    ends = [expanded_percentiles(refits[:, :, j], critical[:, j]) for j in range(refits.shape[2])]
    lower, upper = np.array(ends).transpose(1, 2, 0)
    lower, upper = np.where(lower < -_OPEN, -np.inf, lower), np.where(upper > _OPEN, np.inf, upper)
    return problem.natural(lower), problem.natural(upper)
