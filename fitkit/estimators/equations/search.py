"""The best fit of a joint problem, without start values.

Many guesses are drawn about each parameter's likely size. Where every state was measured, some are
first improved by regressing growth on the sizes. The best are solved roughly, and more are drawn
until several agree on the optimum.
"""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.equations.guesses import Guesses
from fitkit.estimators.equations.problem import JointProblem
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.models.equations.integrator import FINE, ROUGH, Effort

#: For each round: the guesses that are drawn, and how many of them are solved.
_GLANCE, _ROUNDS = (24, 2), ((300, 24), (600, 48), (600, 48))
#: An optimum is accepted when this many starts end within this share of its cost.
_WITNESSES, _SAME = 4, 3e-3
#: Numbers in one array of sizes.
_CHUNK = 400_000


def search(problem: JointProblem) -> tuple[Array, Array]:
    """Each row's best parameters, NaN where no guess could be evaluated; and their likely sizes."""
    guesses, law = Guesses(problem), problem.law
    best, cost = np.full(problem.scale.shape, np.nan), np.full(len(problem.t), np.inf)
    given = np.empty(best.shape)
    given[:, problem.place] = law.start
    if not np.isnan(given[problem.free]).any():
        best, cost = descend(problem, np.nan_to_num(given)[None], 1e-8, 60 if law.states else 2000)
        best, cost = best[0], cost[0]
    going = np.ones(len(best), dtype=bool)
    rounds = [_GLANCE] * bool(_is_dense(problem).any()) + list(_ROUNDS)
    for number, plan in enumerate(rounds, len(_ROUNDS) - len(rounds)):
        rows = np.flatnonzero(going & (_is_dense(problem) | (plan is not _GLANCE)))
        part = problem.take(rows)
        # If nothing could be integrated so far, the system may be stiff.
        stiff = number > 0 and np.isinf(cost[rows]).any()
        rough = replace(part, effort=Effort(ROUGH.tolerance, FINE.steps // 2) if stiff else ROUGH)
        found, costs = _round(rough, *plan, np.random.default_rng(number + 1))
        chosen = _preferred(part, found, costs, given[rows])
        found, least = found[chosen, np.arange(len(rows))], costs.min(axis=0)
        margin = _SAME if law.states else 1e-6
        better = least < cost[rows] * (1 - margin) - 1e-20
        best[rows[better]], cost[rows[better]] = found[better], least[better]
        if plan is _GLANCE:
            going[rows] = ~_beyond_doubt(rough, best[rows])
        else:
            agree = np.isfinite(costs) & (costs <= cost[rows] * (1 + _SAME) + 1e-7)
            going[rows] = (agree.sum(axis=0) < _WITNESSES) & ~(stiff & np.isinf(least))
        if not going.any():
            break
    return best, guesses.typical


def _is_dense(problem: JointProblem) -> Array:
    return (problem.used.sum(axis=1) >= 30 * len(problem.place)) & (not problem.own_noise)


def _beyond_doubt(problem: JointProblem, p: Array) -> Array:
    """A simple curve that passes closely through many readings has no rival, and nor has one that
    leaves only noise."""
    problem, x = _centred(problem, p)
    residual = problem.misfit(problem.mean(x))[0] * problem.used
    average = row_dot(problem.y, problem.used) / problem.used.sum(axis=1)
    flat = problem.misfit(np.broadcast_to(average[:, None], problem.y.shape))[0] * problem.used
    squares = row_dot(residual, residual)
    only_noise = row_dot(residual[:, 1:], residual[:, :-1]) < 0.2 * squares
    simple = problem.free[:, problem.place[0, :-1]].sum(axis=1) <= 3
    return (squares < 0.02 * row_dot(flat, flat)) & (simple | only_noise)


def _round(
    problem: JointProblem, drawn: int, solved: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Optima (starts, rows, columns), and their costs."""
    guesses, glance = Guesses(problem), solved < _WITNESSES
    guide = guesses.guide()
    if guide is not None and glance:
        starts = _fittest(replace(problem, guide=guide), guesses.draw(drawn, rng), solved)
        starts = descend(replace(problem, guide=guide), starts, 1e-2, 12)[0]
        return descend(problem, _fittest(problem, starts, 1), 1e-3, 15)
    if not problem.law.states:
        drawn, solved = 4 * drawn, 2 * solved
    starts = _fittest(problem, guesses.draw(drawn, rng), solved)
    if guide is not None:
        third = solved // 3
        starts[-third:] = descend(replace(problem, guide=guide), starts[:third], 1e-2, 20)[0]
    found, costs = descend(problem, starts, 1e-3, 12 if problem.law.states else 60)
    order = np.argsort(costs, axis=0)[: max(solved // 3, 2), :, None]
    found = np.take_along_axis(found, order, axis=0)
    if problem.law.states:
        return descend(problem, found, 1e-3, 30)
    return descend(problem, found, 1e-7, 300)


def _preferred(problem: JointProblem, found: Array, costs: Array, given: Array) -> Array:
    """Two terms may swap their names and fit as well. Of equal optima, take the one nearest to the
    user's start, or else the one with the fewest negative values whose first state is largest."""
    tied = costs <= costs.min(axis=0) * (1 + (1e-4 if problem.law.states else 1e-7)) + 1e-20
    unit = np.where(given == 0, 1.0, np.abs(given))
    distance = np.nansum(
        np.abs(np.arcsinh(found / unit * 3) - np.arcsinh(given / unit * 3)), axis=2
    )
    if np.isnan(given).all():
        distance = 1e3 * (found < 0).sum(axis=2)
        if len(sizes := np.flatnonzero(problem.law.is_size)) > 1:
            distance -= np.nan_to_num(np.sign(found[..., sizes[0]] - found[..., sizes[1]]))
    order = np.lexsort((costs, np.where(tied, distance, np.inf)), axis=0)
    return order[0]


def _centred(problem: JointProblem, p: Array) -> tuple[JointProblem, Array]:
    """The problem in the scale of these parameters, and their working values within the bounds."""
    inner = np.clip(p, problem.least, problem.most)
    # A guess beyond a bound is reflected, so that such guesses do not all start alike.
    width = problem.most - problem.least
    back = np.where(np.isfinite(width), np.abs(p - inner) % width, np.abs(p - inner))
    p = np.where(problem.free, inner + np.sign(inner - p) * np.nan_to_num(back), problem.least)
    problem = problem.scaled(np.where(p == 0, problem.scale, np.abs(p)))
    return problem, problem.working(p)


def _stacked(problem: JointProblem, starts: Array, variants: int) -> list:
    """Parts of the starts (starts, rows, columns), each with its problem."""
    rows = np.tile(np.arange(len(problem.t)), len(starts))
    flat = starts.reshape(len(rows), -1)
    parts = min(len(rows), 1 + len(rows) * problem.t.shape[1] * variants // _CHUNK)
    chunks = np.array_split(np.arange(len(rows)), parts)
    return [_centred(problem.take(rows[chunk]), flat[chunk]) for chunk in chunks]


def _fittest(problem: JointProblem, starts: Array, count: int) -> Array:
    costs = np.concatenate([part.cost(x) for part, x in _stacked(problem, starts, 1)])
    order = np.argsort(costs.reshape(starts.shape[:2]), axis=0, kind="stable")
    return np.take_along_axis(starts, order[:count, :, None], axis=0)


def descend(
    problem: JointProblem, starts: Array, tolerance: float, steps: int
) -> tuple[Array, Array]:
    found, costs = [], []
    for part, x in _stacked(problem, starts, problem.place.shape[1]):
        solution = minimise(part, x, part.lower, part.upper, tolerance=tolerance, max_steps=steps)
        found.append(part.natural(solution.x))
        costs.append(solution.cost)
    return np.vstack(found).reshape(starts.shape), np.concatenate(costs).reshape(starts.shape[:2])


def rescaled(problem: JointProblem, p: Array, typical: Array) -> tuple[JointProblem, Array]:
    """The scale in which the fit is finished and its intervals are found: a parameter's own size;
    its error, if it is close to zero; or its likely size, if it has run far beyond that."""
    problem, x = _centred(problem.scaled(typical), p)
    cost, gram = problem.linearise(x)
    variance = inverse_hessian(np.nan_to_num(gram), problem.free).diagonal(0, 1, 2)
    error = np.sqrt(variance * (cost / problem.used.sum(axis=1))[:, None]) * problem.stretch(x)
    scale = np.fmin(np.fmax(problem.scale, error), typical)
    p = problem.natural(x)
    problem = problem.scaled(np.where(problem.positive, problem.scale, scale))
    return problem, problem.working(p)
