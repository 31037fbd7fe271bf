"""Profile intervals: how far one parameter can go before the best fit is too much worse."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.levenberg import Solution, minimise
from fitkit.models.baseline import WithBaseline

#: From 0.25% to 99.75% of K, in units of 1 / r.
_WHOLE_RISE = 12.0
#: An end not found in this many rounds is put at the far side of its bracket, or left open.
_ROUNDS = 30
#: A baseline this far down, in units of the largest reading, still has a slope to follow.
_SHALLOW = -1.0


def profile_limits(
    problem: Problem, solution: Solution, inverse: Array, allowance: Array, wanted: Array
) -> tuple[Array, Array]:
    """The lower and upper working values at which the cost has risen by `allowance`.

    `allowance` and `wanted` are (series, parameters). An end that the data leave open is
    infinite, and one that was not wanted is NaN.
    """
    series, column = (np.tile(index, 2) for index in np.nonzero(wanted))
    side = np.repeat([-1.0, 1.0], len(series) // 2)
    ends, target = problem.take(series), np.sqrt(allowance[series, column])
    walk = _set_out(ends, solution.take(series), column, side, target, inverse[series, column])
    distance = _distances(ends, walk)
    limits = np.full((2, *wanted.shape), np.nan)
    limits[(side > 0).astype(int), series, column] = solution.x[series, column] + side * distance
    if (rate := problem.rate_column) is not None and wanted[:, rate].any():
        limits[1, _outruns_readings(problem, rate, limits[1, :, rate]), rate] = np.inf
    return limits[0], limits[1]


def _outruns_readings(problem: Problem, column: int, working: Array) -> Array:
    """Whether this rate allows a whole rise between any two readings, as any higher one would."""
    parameter, gaps = problem.curve.parameters[column], np.abs(np.diff(problem.t, axis=1))
    rate = np.exp(working) if parameter.log else working
    shortest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    return (parameter.unit == "rate") & (rate * shortest > _WHOLE_RISE)


@dataclass
class _Walk:
    """The ends still sought. Distances are from the estimate, along the held parameter."""

    rows: Array
    column: Array
    side: Array
    centre: Array
    least_cost: Array
    target: Array
    #: The distance to the bound, to the next try, and to the ends of the bracket.
    room: Array
    distance: Array
    inside: Array
    outside: Array
    #: How far `outside` lay from the fit that its search started from.
    leap: Array
    last_distance: Array
    last_root: Array
    #: The best fit at `inside`, and how all parameters follow from it per unit of distance.
    anchor: Array
    drift: Array
    start: Array
    #: The best fit at `last_distance`.
    last: Array
    #: How many rounds the search at `distance` has had.
    rounds: Array

    def take(self, keep: Array) -> "_Walk":
        return _Walk(*(array[keep] for array in vars(self).values()))


def _set_out(
    problem: Problem, best: Solution, column: Array, side: Array, target: Array, spread: Array
) -> _Walk:
    """`spread` is the held parameter's column of the inverse Hessian."""
    rows = np.arange(len(column))
    centre, variance = best.x[rows, column], spread[rows, column]
    bound = np.where(side > 0, problem.upper[rows, column], problem.lower[rows, column])
    room = np.abs(bound - centre)
    first = np.fmin(np.fmin(target * np.sqrt(variance), 1 + 0.5 * np.abs(centre)), room)
    drift = np.nan_to_num(spread * (side / variance)[:, None])
    return _Walk(
        *(rows, column, side, centre, best.cost, target, room, first),
        inside=np.zeros(len(rows)),
        outside=np.full(len(rows), np.inf),
        leap=np.zeros(len(rows)),
        last_distance=np.zeros(len(rows)),
        last_root=np.zeros(len(rows)),
        anchor=best.x,
        drift=drift,
        start=best.x + drift * first[:, None],
        last=best.x,
        rounds=np.zeros(len(rows)),
    )


def _distances(problem: Problem, walk: _Walk) -> Array:
    """The secant method, in a bracket, on the root of the rise in cost, which is nearly linear."""
    answer = np.where(walk.target > 0, np.inf, 0.0)
    going = (walk.target > 0) & ~_follows_baseline_down(problem, walk, walk.anchor)
    for _ in range(_ROUNDS):
        if not going.any():
            break
        walk, problem = walk.take(going), problem.take(going)
        found = _best_fit_held(problem, walk)
        is_open, close = _step(problem, walk, found)
        known = ~is_open & (close | (walk.outside < np.inf))
        answer[walk.rows] = np.where(known, np.where(close, walk.distance, walk.outside), np.inf)
        going = ~(is_open | close)
    return answer


def _step(problem: Problem, walk: _Walk, found: Solution) -> tuple[Array, Array]:
    """Move on from this fit. Says which ends are open, and which have been found."""
    here = walk.distance
    root = np.sqrt(np.maximum(found.cost - walk.least_cost, 0))
    short = root < walk.target
    # A slow search goes on in the next round, so that it holds up no other.
    walk.rounds = np.where(found.converged | short | (walk.rounds >= 2), 0, walk.rounds + 1)
    ready = walk.rounds == 0
    drift = (found.x - walk.anchor) / (here - walk.inside)[:, None]
    walk.drift = np.where(short[:, None], drift, walk.drift)
    walk.anchor = np.where(short[:, None], found.x, walk.anchor)
    low = walk.inside = np.where(short, here, walk.inside)
    high = np.where(ready & ~short, here, np.where(low < walk.outside, walk.outside, np.inf))
    walk.outside, walk.leap = high, np.where(ready & ~short, here - low, walk.leap)

    secant = here + (walk.target - root) * (here - walk.last_distance) / (root - walk.last_root)
    walk.last_distance = np.where(ready, here, walk.last_distance)
    walk.last_root = np.where(ready, root, walk.last_root)
    walk.last = np.where(ready[:, None], found.x, walk.last)
    # Working values are scaled so that the readings lie near 0, so a walk slows on its way there.
    position = walk.centre + walk.side * here
    stride = np.where(position * walk.side < 0, 1 + 0.75 * np.abs(position), np.inf)
    ceiling = np.min([high, here + np.minimum(2 * here + 0.1, stride), walk.room], axis=0)
    trusted = (secant >= low) & (secant <= ceiling) & (root < 4 * walk.target)
    onward = np.where(trusted, secant, np.where(high < np.inf, (low + high) / 2, ceiling))
    # A search from afar may have missed the valley. If the fits inside say so, it is done again.
    doubted = short & (secant > high) & (high - low < 0.3 * walk.leap)
    onward = np.where(doubted, high, onward)
    walk.distance = np.where(ready, onward, here)
    follow = walk.anchor + walk.drift * (onward - low)[:, None]
    walk.start = np.where(ready[:, None], follow, found.x)

    close = (
        trusted & (np.abs(secant - here) <= 3e-3 * here) & (np.abs(root / walk.target - 1) < 0.1)
    )
    close = ready & (close | ((high - low <= 5e-3 * here) & ~doubted))
    is_open = short & (high == np.inf) & (here >= walk.room)
    if (rate := problem.rate_column) is not None:
        rising = (walk.column == rate) & (walk.side > 0)
        is_open |= short & rising & _outruns_readings(problem, rate, position)
    return is_open | (_runs_away(problem, walk, found.x) & (short | close)), close


def _runs_away(problem: Problem, walk: _Walk, x: Array) -> Array:
    """Whether only a bound that guards the arithmetic would stop this walk: a size that vanishes
    as the rate grows, or a baseline that sinks far below the readings as the sizes grow."""
    vanished = (problem.log_sizes & problem.free & (x <= problem.lower + 1e-6)).any(axis=1)
    return np.where(
        walk.column == problem.rate_column, vanished, _follows_baseline_down(problem, walk, x)
    )


def _follows_baseline_down(problem: Problem, walk: _Walk, x: Array) -> Array:
    sizes = problem.log_sizes
    sinking = np.where(walk.side > 0, sizes[walk.column], walk.column == len(sizes) - 1)
    return problem.baseline_at_bound(x) & sinking


def _best_fit_held(problem: Problem, walk: _Walk) -> Solution:
    held = (np.arange(len(walk.rows)), walk.column)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[held] = upper[held] = walk.centre + walk.side * walk.distance
    start = _start(problem, walk, lower, upper)
    found = minimise(problem, start, lower, upper, tolerance=1e-4, max_steps=10)
    return found._replace(cost=np.minimum(found.cost, problem.cost(found.x)))


def _start(problem: Problem, walk: _Walk, lower: Array, upper: Array) -> Array:
    """The best of a few guesses at the fit with one parameter held."""
    rows, fresh = np.arange(len(walk.rows)), walk.rounds == 0
    has_baseline = isinstance(problem.curve, WithBaseline)
    known = [walk.anchor, walk.last] if walk.last_distance.any() else [walk.anchor]
    starts = [walk.start, *known]
    if has_baseline:
        starts += [_traded(problem, x, walk.column, lower[rows, walk.column]) for x in known]
    tried = np.clip(starts, lower, upper)
    start = tried[np.argmin([problem.cost(x) for x in tried], axis=0), rows]
    # A size or a baseline that has gone far has no slope to lead it back, so it starts from nearer.
    if has_baseline:
        lifted = _traded(problem, start, np.full(len(rows), -1), np.full(len(rows), _SHALLOW))
        deep = fresh & (walk.column == problem.rate_column) & (start[:, -1] < _SHALLOW)
        deep &= np.isfinite(lifted).all(axis=1)
        start = np.where(deep[:, None], lifted, start)
    return np.where(problem.log_sizes & (start > 6) & fresh[:, None], 2.5, start)


def _traded(problem: Problem, x: Array, column: Array, held: Array) -> Array:
    """The sizes raised by as much as the baseline is lowered, so that `column` comes to `held`.

    That changes the readings' curve least. It is NaN where a size would not stay positive.
    """
    sizes, now = problem.log_sizes, x[np.arange(len(x)), column]
    gain = np.where(sizes[column], np.exp(held) - np.exp(now), now - held)
    traded = np.where(sizes, np.log(np.exp(x) + gain[:, None]), x)
    traded[:, -1] -= gain
    return traded
