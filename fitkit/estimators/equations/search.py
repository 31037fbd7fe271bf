"""The best fit of a joint problem, without start values.

Many guesses are drawn about each parameter's likely size. Where every state was measured, some are
first improved by regressing growth on the sizes. The best are solved roughly. Until several agree
on a good fit, more are drawn, and fitted to ever longer stretches of the readings.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.equations.guesses import Guesses
from fitkit.estimators.equations.problem import JointProblem
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.models.equations.integrator import FINE, ROUGH, Effort


class _Round(NamedTuple):
    drawn: int
    solved: int
    #: The shares of the readings that are fitted first. A short stretch has few false optima.
    stretches: tuple[float, ...] = ()


_GLANCE = _Round(24, 2)
_ROUNDS = (
    _Round(300, 24),
    _Round(600, 48, (0.3, 0.55)),
    _Round(600, 48, (0.15, 0.25, 0.4, 0.65)),
    _Round(1200, 72, (0.45, 0.7)),
)
#: An optimum is accepted when this many starts end within this share of its cost, unless it leaves
#: more than this share of a flat line's misfit, as a wrong number of cycles does.
_WITNESSES, _SAME, _POOR = 4, 3e-3, 0.2
#: Numbers in one array of sizes.
_CHUNK = 400_000


def search(problem: JointProblem) -> tuple[Array, Array]:
    """Each row's best parameters, NaN where no guess could be evaluated; and their likely sizes."""
    law = problem.law
    best, cost = np.full(problem.scale.shape, np.nan), np.full(len(problem.t), np.inf)
    given = np.empty(best.shape)
    given[:, problem.place] = law.start
    if not np.isnan(given[problem.free]).any():
        steps = 60 if law.states else 2000
        (best,), (cost,) = descend(problem, np.nan_to_num(given)[None], 1e-8, steps)
    going, stiff = np.ones(len(best), dtype=bool), False
    for number, plan in enumerate((_GLANCE, *_ROUNDS)):
        rows = np.flatnonzero(going & (_is_dense(problem) | (plan is not _GLANCE)))
        if not len(rows):
            continue
        part = problem.take(rows)
        # If nothing could be integrated so far, the system may be stiff.
        stiff = stiff or (number > 1 and bool(np.isinf(cost[rows]).any()))
        steps = FINE.steps // 2 if stiff else ROUGH.steps * min(max(number, 1), 2)
        rough = replace(part, effort=Effort(ROUGH.tolerance, steps))
        found, costs = _solve(rough, plan, np.random.default_rng(number))
        chosen = _preferred(part, found, costs, given[rows])
        found, least = found[chosen, np.arange(len(rows))], costs.min(axis=0)
        better = least < cost[rows] * (1 - (_SAME if law.states else 1e-6)) - 1e-20
        best[rows[better]], cost[rows[better]] = found[better], least[better]
        unexplained, only_noise = _misfit(rough, best[rows])
        if plan is _GLANCE:
            # A simple curve that passes closely through many readings has no rival, and nor has
            # one that leaves only noise.
            simple = part.free[:, part.place[0, :-1]].sum(axis=1) <= 3
            going[rows] = ~((unexplained < 0.02) & (simple | only_noise))
        else:
            agree = np.isfinite(costs) & (costs <= cost[rows] * (1 + _SAME) + 1e-7)
            settled = (agree.sum(axis=0) >= _WITNESSES) & (unexplained < _POOR)
            going[rows] = ~settled & ~(stiff & np.isinf(cost[rows]))
    return best, Guesses(problem).typical


def _is_dense(problem: JointProblem) -> Array:
    return (problem.used.sum(axis=1) >= 30 * len(problem.place)) & (not problem.own_noise)


def _misfit(problem: JointProblem, p: Array) -> tuple[Array, Array]:
    """The misfit as a share of a flat line's, averaged over the readings; and whether neighbouring
    residuals look independent."""
    problem, x = _centred(problem, p)
    residual = problem.misfit(problem.mean(x))[0] * problem.used
    level = np.zeros(residual.shape)
    for output in np.unique(problem.output):
        own = (problem.output == output) & problem.used
        average = row_dot(problem.y, own) / np.maximum(own.sum(axis=1), 1)
        level = np.where(problem.output == output, average[:, None], level)
    share = problem.variances(residual) / problem.variances(problem.misfit(level)[0])
    memory = row_dot(residual[:, 1:], residual[:, :-1]) / row_dot(residual, residual)
    return row_dot(np.minimum(share, 1), problem.used) / problem.used.sum(axis=1), memory < 0.2


def _early(problem: JointProblem, share: float) -> JointProblem:
    """With only the first readings, but at least two for each parameter."""
    count = problem.used.sum(axis=1)
    kept = np.minimum(np.maximum(share * count, 2 * problem.free.sum(axis=1)), count - 1)
    times = np.sort(np.where(problem.used, problem.t, np.inf), axis=1)
    end = np.take_along_axis(times, kept.astype(int)[:, None], axis=1)
    return replace(problem, t=np.minimum(problem.t, end), used=problem.used & (problem.t <= end))


def _solve(problem: JointProblem, plan: _Round, rng: np.random.Generator) -> tuple[Array, Array]:
    """Optima (starts, rows, columns), and their costs."""
    guesses = Guesses(problem)
    if not problem.law.states:
        more = 1 if plan is _GLANCE else 4
        starts = _fittest(problem, guesses.draw(more * plan.drawn, rng), more * plan.solved)
        found, costs = descend(problem, starts, 1e-3, 60)
        return descend(problem, _least(found, costs, max(plan.solved // 2, 2)), 1e-7, 400)
    stages = [*(_early(problem, share) for share in plan.stretches), problem]
    starts, guide = guesses.draw(plan.drawn, rng), guesses.guide()
    if guide is not None:
        guided = replace(problem, guide=guide)
        seeds = _fittest(guided, starts[: _GLANCE.drawn], min(plan.solved, _WITNESSES - 1))
        regressed = descend(guided, seeds, 1e-2, 12 if plan is _GLANCE else 25)[0]
        if plan is _GLANCE:
            return descend(problem, _fittest(problem, regressed, 1), 1e-3, 15)
    starts = _fittest(stages[0], starts, plan.solved)
    if guide is not None:
        starts[-len(regressed) :] = regressed
    for stage in stages:
        starts, costs = descend(stage, starts, 1e-3, 12 if stage is stages[0] else 7)
    return descend(problem, _least(starts, costs, max(plan.solved // 3, 2)), 1e-3, 30)


def _least(starts: Array, costs: Array, count: int) -> Array:
    order = np.argsort(costs.reshape(starts.shape[:2]), axis=0, kind="stable")
    return np.take_along_axis(starts, order[:count, :, None], axis=0)


def _preferred(problem: JointProblem, found: Array, costs: Array, given: Array) -> Array:
    """Two terms may swap their names and fit as well. Of equal optima, take the one nearest to the
    user's start, or else the one with the fewest negative values, whose first state and whose
    K are largest."""
    tied = costs <= costs.min(axis=0) * (1 + (1e-4 if problem.law.states else 1e-7)) + 1e-20
    unit = np.where(given == 0, 1.0, np.abs(given))
    distance = np.nansum(
        np.abs(np.arcsinh(found / unit * 3) - np.arcsinh(given / unit * 3)), axis=2
    )
    if np.isnan(given).all():
        distance = 1e3 * (found < 0).sum(axis=2)
        if len(sizes := np.flatnonzero(problem.law.is_size)) > 1:
            distance -= np.nan_to_num(np.sign(found[..., sizes[0]] - found[..., sizes[1]]))
        if "K" in problem.law.names:
            capacity = found[..., problem.law.names.index("K")]
            distance = distance + (capacity < 0.9 * np.where(tied, capacity, 0).max(axis=0))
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
    return _least(starts, costs, count)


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
