"""What the profile search needs to know of the ridges in a growth curve's likelihood."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.profile import Profile
from fitkit.models.baseline import WithBaseline

#: From 0.25% to 99.75% of K, in units of 1 / r.
_WHOLE_RISE = 12.0
#: A baseline this far down, in units of the largest reading, still has a slope to follow.
_SHALLOW = -1.0


class CurveProfile(Profile):
    likelihood: Problem

    def start(self, guesses: list[Array], lower: Array, upper: Array, fresh: Array) -> Array:
        """A size or a baseline that has gone far has no slope to lead it back: start nearer."""
        problem, n = self.likelihood, len(lower)
        if isinstance(problem.curve, WithBaseline):
            held = lower[np.arange(n), self.column]
            traded = [_traded(problem, x, self.column, held) for x in guesses[1:]]
            start = super().start(guesses + traded, lower, upper, fresh)
            lifted = _traded(problem, start, np.full(n, -1), np.full(n, _SHALLOW))
            deep = fresh & (self.column == problem.rate_column) & (start[:, -1] < _SHALLOW)
            start = np.where((deep & np.isfinite(lifted).all(axis=1))[:, None], lifted, start)
        else:
            start = super().start(guesses, lower, upper, fresh)
        return np.where(problem.log_sizes & (start > 6) & fresh[:, None], 2.5, start)

    def is_open(self, held: Array, x: Array) -> Array:
        """Only a bound that guards the arithmetic would stop a size that vanishes as the rate
        grows, or a baseline that sinks far below the readings as the sizes grow."""
        problem, sizes = self.likelihood, self.likelihood.log_sizes
        sinking = np.where(self.side > 0, sizes[self.column], self.column == len(sizes) - 1)
        sinks = problem.baseline_at_bound(x) & sinking
        if problem.rate_column is None:
            return sinks
        vanished = (sizes & problem.free & (x <= problem.lower + 1e-6)).any(axis=1)
        too_fast = (self.side > 0) & outruns_readings(problem, problem.rate_column, held)
        of_rate = too_fast | (vanished & (held != self.centre))
        return np.where(self.column == problem.rate_column, of_rate, sinks)


def outruns_readings(problem: Problem, column: int, working: Array) -> Array:
    """Whether this rate allows a whole rise between any two readings, as any higher one would."""
    parameter, gaps = problem.curve.parameters[column], np.abs(np.diff(problem.t, axis=1))
    shortest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    return (parameter.unit == "rate") & (parameter.natural(working) * shortest > _WHOLE_RISE)


def _traded(problem: Problem, x: Array, column: Array, held: Array) -> Array:
    """The sizes raised by as much as the baseline is lowered, so that `column` comes to `held`.

    That changes the readings' curve least. It is NaN where a size would not stay positive.
    """
    sizes, now = problem.log_sizes, x[np.arange(len(x)), column]
    gain = np.where(sizes[column], np.exp(held) - np.exp(now), now - held)
    traded = np.where(sizes, np.log(np.exp(x) + gain[:, None]), x)
    traded[:, -1] -= gain
    return traded
