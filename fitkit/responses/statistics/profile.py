"""Profile one parameter: how much worse the best curve fits as the parameter is moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from fitkit.core.arrays import Array
from fitkit.estimators.profile import Optima, Profile, find_ends
from fitkit.responses.statistics.likelihood import CurveFit
from fitkit.responses.statistics.tobit import EDGE, TobitSquares

#: The profile is met at these multiples of the rise at which the interval ends.
_NEAR = (1, 1.2)
#: A contrast between groups needs all of it, out to so many sigmas that no p-value is in doubt.
_FAR, _FARTHEST = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.8, 2.3, 3.2, 4.5), 15


class Side(NamedTuple):
    """Positions from the estimate outward, and the root of the rise in squares at each."""

    position: Array
    rise: Array


class ProfilePath(NamedTuple):
    below: Side
    above: Side

    @property
    def centre(self) -> float:
        return float(self.below.position[0])

    def lower(self, rise: Array | float) -> Array:
        return np.asarray(np.interp(rise, self.below.rise, self.below.position, right=-np.inf))

    def upper(self, rise: Array | float) -> Array:
        return np.asarray(np.interp(rise, self.above.rise, self.above.position, right=np.inf))

    def rise(self, position: Array) -> Array:
        below = np.interp(-position, -self.below.position, self.below.rise)
        return np.where(position < self.centre, below, np.interp(position, *self.above))

    def opened(self, side: int) -> "ProfilePath":
        """With no limit above (1) or below (-1)."""
        stub = Side(self.below.position[:1], np.zeros(1))
        return self._replace(above=stub) if side > 0 else self._replace(below=stub)

    def beyond(self, edge: float) -> "ProfilePath":
        """For an estimate past the last tested value: anything past that edge fits as well."""
        outward = 1 if self.centre > edge else -1
        inward = self.below if outward > 0 else self.above
        inside = outward * (inward.position - edge) < 0
        position = np.concatenate([[edge, edge - outward * 1e-12], inward.position[inside]])
        rise = np.concatenate([[0], self.rise(np.array([edge])), inward.rise[inside]])
        sides = [Side(position, rise), Side(position[:1], rise[:1])]
        return ProfilePath(*sides[::outward])


def critical(df: float, alpha: float) -> float:
    return float(-stdtrit(df, alpha / 2))


def profile_paths(
    fits: Sequence[CurveFit], name: str, alpha: float, far: bool = False
) -> list[ProfilePath]:
    """Far enough for an interval at `alpha`; with `far`, for any contrast between groups."""
    if not fits:
        return []
    problems, column = [fit.problem for fit in fits], fits[0].problem.index(name)
    objective = TobitSquares.of(problems, np.array([fit.sigma for fit in fits]))
    best = objective.scaled(np.array([fit.position for fit in fits]))
    origin = Optima(best, objective.cost(best), np.ones(len(fits), dtype=bool))
    multiples = np.outer([critical(fit.df, alpha) for fit in fits], _FAR if far else _NEAR)
    if far:
        multiples = np.column_stack([multiples, np.maximum(1.3 * multiples[:, -1], _FARTHEST)])
    # One search for each fit, side and level.
    row, upward, level = np.indices((len(fits), 2, multiples.shape[1])).reshape(3, -1)
    side, multiple = 2.0 * upward - 1, multiples[row, level]
    spread = np.array([fit.covariance[column] for fit in fits]) / objective.unit
    variance = spread[:, column] / objective.unit[:, column]
    grids = objective.scaled(np.stack([problem.grid(column) for problem in problems], axis=1))
    held = np.full(len(row), column)
    profile = _Recorded(objective.take(row), held, best[row, column], side, row, grids, [])
    find_ends(
        profile,
        origin.take(row),
        origin.cost[row],
        (multiple * (objective.sigma / objective.size)[row]) ** 2,
        side * EDGE,
        first=np.minimum(multiple * np.sqrt(variance[row]), multiple * EDGE / 50),
        drift=(spread / spread[:, [column]])[row] * side[:, None],
    )
    row, side, u, cost = np.concatenate(profile.visited, axis=1)
    row = row.astype(int)
    place = objective.middle[row, column] + u * objective.unit[row, column]
    rise = np.sqrt(np.maximum(cost - origin.cost[row], 0)) * objective.size[row]
    return [
        ProfilePath(
            *(
                _smoothed(fit.position[column], place[mine], rise[mine], way)
                for way in (-1, 1)
                for mine in [(row == i) & (side == way)]
            )
        )
        for i, fit in enumerate(fits)
    ]


@dataclass(frozen=True)
class _Recorded(Profile):
    """Keeps every fit that the searches make, for together they trace the profile."""

    #: Each search's place among the curves, and so in the second axis of `grids`.
    curve: Array
    grids: Array
    #: Rows of curve, side, held value and cost.
    visited: list[Array]

    def take(self, rows: Array) -> Self:
        return replace(super().take(rows), curve=self.curve[rows])

    def refit(self, held: Array, guesses: list[Array], fresh: Array) -> Optima:
        """A second descent, from the grid, rescues a walk that has run onto a plateau."""
        tries = self.grids[:, self.curve]
        tries[..., self.column[0]] = held
        start = tries[self.likelihood.costs(tries).argmin(axis=0), np.arange(len(held))]
        found, other = super().refit(held, guesses, fresh), super().refit(held, [start], fresh)
        better = other.cost < found.cost
        for mine, theirs in zip(found, other, strict=True):
            mine[better] = theirs[better]
        self.visited.append(np.array([self.curve, self.side, held, found.cost]))
        return found


def _smoothed(centre: float, places: Array, rises: Array, way: int) -> Side:
    from scipy.interpolate import PchipInterpolator

    distance = np.append(0, way * (places - centre))
    order = np.lexsort([rises := np.append(0, rises), distance])
    # A dip further out belongs to the interval too.
    distance, rises = distance[order], np.minimum.accumulate(rises[order][::-1])[::-1]
    apart = np.diff(distance, prepend=-np.inf) > 1e-9 * distance[-1]
    distance, rises = distance[apart], rises[apart]
    if len(distance) > 1:
        steps = np.arange(len(distance))
        dense = np.interp(np.linspace(0, steps[-1], 12 * steps[-1] + 1), steps, distance)
        distance, rises = dense, PchipInterpolator(distance, rises)(dense)
    return Side(centre + way * distance, rises)
