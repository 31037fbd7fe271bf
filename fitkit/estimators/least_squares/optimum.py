"""The global optimum of a problem, without start values."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.levenberg import Solution, inverse_hessian, minimise


def find_optimum(problem: Problem) -> Solution:
    """Solve from the likeliest start, and from all of them where that leaves a doubt."""
    return _search(problem)[0]


def find_best_fit(problem: Problem, rescue: bool = True) -> tuple[Problem, Solution]:
    """As `find_optimum`, but a fall to zero may run on a reversed clock, the noise's spread is
    fitted too, and lmfit has its turn. Returns the problem that the solution belongs to."""
    solution, doubtful = _search(problem)
    if _may_mirror(problem) and doubtful.any():
        rises = (_rise(problem, solution.x) > 0) & (_unexplained(problem, solution) < 0.3)
        if len(rows := np.flatnonzero(doubtful & ~rises)):
            problem = _mirror_where_better(problem, solution, rows)
    problem = refine_spread(problem, solution)
    if rescue:
        special = ~problem.free.all(axis=1) | (not problem.curve.rescalable)
        rows = np.flatnonzero((special | ~solution.converged) & np.isfinite(solution.cost))
        if len(rows):
            from fitkit.estimators.least_squares.rescue import refit_with_lmfit

            retried = refit_with_lmfit(problem.take(rows), solution.take(rows))
            solution.put(rows, retried)
    return problem, solution


def _search(problem: Problem) -> tuple[Solution, Array]:
    first = next(problem.curve.starts(problem.t, problem.y, problem.used))
    solution = minimise(problem, first, problem.lower, problem.upper, max_steps=50)
    doubtful = _doubtful(problem, solution)
    if doubtful.any():
        rows = np.flatnonzero(doubtful)
        part = problem.take(rows)
        starts = [solution.x[rows], *list(part.curve.starts(part.t, part.y, part.used))[1:]]
        solution.put(rows, _best_of(part, starts + _falling_starts(part, starts[-1])))
    return solution, doubtful


def _doubtful(problem: Problem, solution: Solution) -> Array:
    """All but the fits that rise, explain the readings and have a sharp optimum."""
    count = problem.used.sum(axis=1)
    variance = solution.gram[:, -1, -1] / np.maximum(count - problem.free.sum(axis=1), 1)
    error = np.sqrt(inverse_hessian(solution.gram, problem.free).diagonal(0, 1, 2).T * variance).T
    sharp = np.ones(len(count), dtype=bool)
    for column, parameter in enumerate(problem.curve.parameters):
        if column == problem.rate_column and not parameter.log:
            sharp &= error[:, column] < 0.12 * np.abs(solution.x[:, column])
        else:
            sharp &= error[:, column] < (1.0 if parameter.name == "n0" else 0.12)
    missed = _unexplained(problem, solution)
    # A curve that passes closely through many readings has no rival, however loose it is.
    settled = (sharp & (missed < 0.15)) | ((count >= 30) & (missed < 0.02))
    plain = problem.free.all(axis=1) & (problem.curve.rescalable and not problem.curve.rugged)
    return ~(solution.converged & settled & plain & (_rise(problem, solution.x) > 0))


def _unexplained(problem: Problem, solution: Solution) -> Array:
    """The misfit, as a share of a flat line's."""
    average = row_dot(problem.y, problem.used) / problem.used.sum(axis=1)
    flat, _, _ = problem.misfit(np.broadcast_to(average[:, None], problem.y.shape))
    return solution.gram[:, -1, -1] / row_dot(flat * problem.used, flat)


def _rise(problem: Problem, x: Array) -> Array:
    """How much the curve gains from the first reading to the last."""
    ends = problem.curve.value(problem.t[:, [0, -1]], x)
    return ends[:, 1] - ends[:, 0]


def _falling_starts(problem: Problem, start: Array) -> list[Array]:
    column = problem.rate_column
    if column is None or not problem.curve.reversible or (problem.lower[:, column] >= 0).all():
        return []
    start = np.clip(start, problem.lower, problem.upper)
    start[:, column] = -4.0
    if "K" in problem.curve.names:
        start[:, problem.curve.names.index("K")] = 0.7
    return [start]


def _best_of(problem: Problem, starts: list[Array]) -> Solution:
    """Solve roughly from every start, then finish the best of each row."""
    n = len(problem.t)
    stacked = problem.take(np.tile(np.arange(n), len(starts)))
    rough = minimise(
        stacked, np.vstack(starts), stacked.lower, stacked.upper, tolerance=1e-4, max_steps=40
    )
    cost = np.where(_rises_at_negative_rate(stacked, rough.x), np.inf, rough.cost).reshape(-1, n)
    best = rough.x[cost.argmin(axis=0) * n + np.arange(n)]
    best[~np.isfinite(cost.min(axis=0))] = np.nan
    return finish(problem, best)


def finish(problem: Problem, start: Array, tolerance: float = 2e-8) -> Solution:
    """Solve to full precision. A row still creeping along a ridge is done if it gains nothing."""
    solution = minimise(
        problem, start, problem.lower, problem.upper, tolerance=tolerance, max_steps=60
    )
    # Several passes cost less than loading lmfit, whose turn would come next.
    for _ in range(4):
        rows = np.flatnonzero(~solution.converged & np.isfinite(solution.cost))
        if not len(rows):
            break
        part = problem.take(rows)
        more = minimise(
            part, solution.x[rows], part.lower, part.upper, tolerance=tolerance, max_steps=60
        )
        more.converged[:] |= solution.cost[rows] - more.cost < 1e-3 * more.cost
        solution.put(rows, more)
    return solution


def _rises_at_negative_rate(problem: Problem, x: Array) -> Array:
    """Above K, a negative r gives a runaway rise: a solution of the formula, not of the biology."""
    if problem.rate_column is None or not problem.curve.reversible:
        return np.zeros(len(x), dtype=bool)
    return (x[:, problem.rate_column] * problem.units.time_scale < 0) & (_rise(problem, x) > 0)


def _may_mirror(problem: Problem) -> bool:
    pinned = {
        name for name, free in zip(problem.curve.names, problem.free[0], strict=True) if not free
    }
    return problem.curve.reversible and not pinned & {"n0", problem.curve.rate}


def _mirror_where_better(problem: Problem, solution: Solution, rows: Array) -> Problem:
    """Try these rows as a rise in reversed time, and put the winners into `solution`."""
    part = problem.take(rows).mirrored(np.ones(len(rows), dtype=bool))
    backwards = np.maximum(part.used.sum(axis=1, keepdims=True) - 1 - np.arange(part.t.shape[1]), 0)
    t, y = (np.take_along_axis(array, backwards, axis=1) for array in (part.t, part.y))
    starts = list(part.curve.starts(t, y, part.used))
    # A start that rises with the readings leads only to the runaway branch.
    falls = [np.where((_rise(part, start) < 0)[:, None], start, np.nan) for start in starts]
    mirrored = _best_of(part, falls)
    better = (mirrored.cost < solution.cost[rows] * (1 - 1e-9)) & (_rise(part, mirrored.x) < 0)
    solution.put(rows[better], mirrored.take(better))
    return problem.mirrored(np.isin(np.arange(len(problem.t)), rows[better]))


def refine_spread(problem: Problem, solution: Solution, tolerance: float = 2e-8) -> Problem:
    """Fit the noise's spread and the curve in turn, where the one shapes the other."""
    if np.isnan(problem.spread).all():
        return problem
    spreads, rows = problem.spread.copy(), np.arange(len(problem.t))
    for _ in range(30):
        part = problem.take(rows)
        spread = replace(part, spread=spreads[rows]).refined_spread(solution.x[rows])
        moved = np.abs(spread - spreads[rows]) > max(1e-5, 100 * tolerance) * spread
        spreads[rows] = spread
        solution.put(rows, finish(replace(part, spread=spread), solution.x[rows], tolerance))
        rows = rows[moved.any(axis=1)]
        if not len(rows):
            break
    return replace(problem, spread=spreads)
