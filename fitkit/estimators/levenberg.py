"""Levenberg-Marquardt with bounds, for many small problems at once."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from fitkit.core.arrays import Array, row_dot

#: Costs this close, as a share, are equal but for rounding.
_ROUNDING = 1e-12


class Objective(Protocol):
    """It may also have `advance(x, step)`, to follow a curved valley better than x + step does."""

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Each row's cost, and the Gram matrix of its Jacobian with the residual as last column."""

    def take(self, rows: Array) -> Self: ...


class Solution(NamedTuple):
    x: Array
    cost: Array
    gram: Array
    converged: Array

    def take(self, rows: Array) -> "Solution":
        return Solution(*(array[rows] for array in self))

    def put(self, rows: Array, other: "Solution") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[rows] = theirs


@dataclass
class _Search:
    """The rows that are still being solved."""

    rows: Array
    x: Array
    cost: Array
    gram: Array
    lower: Array
    upper: Array
    damping: Array
    last_step: Array
    #: Steps in a row that have not lowered the cost to speak of.
    stalls: Array

    def take(self, keep: Array) -> "_Search":
        return _Search(*(array[keep] for array in vars(self).values()))


def minimise(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    *,
    tolerance: float = 2e-8,
    max_steps: int = 150,
) -> Solution:
    """Minimise each row's cost within its bounds. Equal bounds hold a parameter fixed.

    `tolerance` is the relative error allowed in x. A row also ends when its cost stops falling,
    as on a ridge that leads to infinity. A row whose start cannot be evaluated costs inf.
    """
    lower, upper = (np.broadcast_to(bound, start.shape) for bound in (lower, upper))
    x = np.clip(start, lower, upper)
    cost, gram = _linearise(objective, x)
    n = len(x)
    result = Solution(x.copy(), cost.copy(), gram.copy(), np.zeros(n, dtype=bool))
    search = _Search(
        np.arange(n), x, cost, gram, lower, upper, np.full(n, 1e-5), np.zeros(n), np.zeros(n)
    )
    for remaining in range(max_steps, -1, -1):
        step = _bounded_step(search)
        size = np.max(np.abs(step) / np.maximum(np.abs(search.x), 0.1), axis=1)
        # Steps shrink by a steady factor near the optimum, which foretells the error left.
        arrived = size * np.clip(size / search.last_step, 0.02, 1) < tolerance
        arrived |= size == 0
        settled = arrived | (search.stalls >= 10) | (search.cost < 1e-29)
        done = settled | ~np.isfinite(search.cost + size) | (remaining == 0)
        search.last_step = size
        if done.any():
            final = search.x + np.where(arrived[:, None], step, 0)
            found = Solution(final, search.cost, search.gram, settled & np.isfinite(search.cost))
            result.put(search.rows[done], found.take(done))
            if done.all():
                break
            keep = np.flatnonzero(~done)
            search, objective, step = search.take(keep), objective.take(keep), step[keep]
        _try_step(objective, search, step, stall=max(tolerance * 0.05, _ROUNDING))
    return result


def _linearise(objective: Objective, x: Array) -> tuple[Array, Array]:
    cost, gram = objective.linearise(x)
    broken = ~np.isfinite(cost + np.trace(gram, axis1=1, axis2=2))
    if broken.any():
        cost, gram = np.where(broken, np.inf, cost), np.where(broken[:, None, None], 0.0, gram)
    return cost, gram


def _try_step(objective: Objective, search: _Search, step: Array, stall: float) -> None:
    advance = getattr(objective, "advance", np.add)
    trial = np.clip(advance(search.x, step), search.lower, search.upper)
    cost, gram = _linearise(objective, trial)
    curvature = row_dot(search.gram[:, :-1, :-1], step[:, None, :])
    promised = row_dot(step, 2 * search.gram[:, :-1, -1] - curvature)
    gained, noise = search.cost - cost, _ROUNDING * search.cost
    quality = (gained + noise) / (np.abs(promised) + noise)
    accepted = quality > 0
    eased = np.where(quality > 0.6, search.damping / 6, search.damping)
    stiffened = np.maximum(search.damping * np.where(accepted, 3, 8), 1e-9)
    search.damping = np.maximum(np.where(quality > 0.25, eased, stiffened), 1e-14)
    idle = np.abs(gained) <= stall * search.cost
    search.stalls = np.where(idle, search.stalls + 1, np.where(accepted, 0, search.stalls))
    search.last_step = np.where(accepted, search.last_step, 0.0)
    search.x = np.where(accepted[:, None], trial, search.x)
    search.cost = np.where(accepted, cost, search.cost)
    search.gram = np.where(accepted[:, None, None], gram, search.gram)


def _bounded_step(search: _Search) -> Array:
    """The damped step. A parameter that would go too far stops there, and the rest adapt."""
    hessian, slope = search.gram[:, :-1, :-1], search.gram[:, :-1, -1]
    reach = 2 + np.abs(search.x)
    low = np.maximum(search.lower - search.x, -reach)
    high = np.minimum(search.upper - search.x, reach)
    free = np.where(slope > 0, high > 0, low < 0)
    step = _damped_step(hessian, slope, search.damping, free)
    for _ in range(step.shape[1]):
        too_far = free & ((step > high) | (step < low))
        if not too_far.any():
            break
        rows = np.flatnonzero(too_far.any(axis=1))
        excess = np.maximum(step / (high + 1e-300), step / (low - 1e-300)) * free
        free[rows, excess[rows].argmax(axis=1)] = False
        held = np.where(free[rows], 0.0, np.clip(step[rows], low[rows], high[rows]))
        left = slope[rows] - row_dot(hessian[rows], held[:, None, :])
        step[rows] = held + _damped_step(hessian[rows], left, search.damping[rows], free[rows])
    return step


def _damped_step(hessian: Array, slope: Array, damping: Array, free: Array) -> Array:
    scaled, scale = _unit_diagonal(hessian, free, damping[:, None])
    return np.linalg.solve(scaled, (slope * scale)[:, :, None])[:, :, 0] * scale


def _unit_diagonal(hessian: Array, free: Array, ridge: Array | float) -> tuple[Array, Array]:
    """Scale to a unit diagonal plus a ridge, so that units do not matter and none is singular."""
    scale = free / np.sqrt(hessian.diagonal(0, 1, 2) + 1e-200)
    scaled = hessian * scale[:, :, None] * scale[:, None, :]
    np.einsum("nii->ni", scaled)[:] = 1 + ridge
    return scaled, scale


def inverse_hessian(gram: Array, free: Array) -> Array:
    """(J'J)^-1 of the free parameters, zero for the others, and huge where J has no rank."""
    scaled, scale = _unit_diagonal(gram[:, :-1, :-1], free, 1e-13)
    return np.linalg.inv(scaled) * scale[:, :, None] * scale[:, None, :]
