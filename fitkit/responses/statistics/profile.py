"""Profile one parameter: how much worse the best curve fits as the parameter is moved."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fitkit.core.arrays import Array
from fitkit.responses.statistics.likelihood import CurveFit

_MOST_STEPS = 80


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


def trace(fit: CurveFit, name: str, alpha: float, far: bool = False) -> ProfilePath:
    """Far enough for an interval at `alpha`; with `far`, for any contrast between groups."""
    mark = fit.sigma * critical(fit.df, alpha)
    reach = max(4 * mark, 15 * fit.sigma) if far else mark
    index = fit.objective.index(name)
    return ProfilePath(*(_walk(fit, index, direction, mark, reach) for direction in (-1, 1)))


def held_at(fit: CurveFit, index: int, place: float, *guesses: Array) -> tuple[Array, float]:
    """The best position with one parameter held, and the root of the rise in squares there."""
    objective = fit.objective
    # The grid rescues a walk whose other parameters have run onto a plateau.
    starts = np.clip(np.vstack([fit.position, *guesses, objective.grid]), *objective.bounds)
    starts[:, index] = place
    position = objective.descend(starts[objective.squares(starts).argmin()], held=index)
    extra = float(objective.squares(position)) - fit.squares
    return position, float(np.sqrt(max(extra, 0)))


def _walk(fit: CurveFit, index: int, direction: int, mark: float, reach: float) -> Side:
    """Steps that each raise the root by about 0.4 `mark`, or by half beyond it."""
    bounds = fit.objective.bounds[:, index]
    end, widest = bounds[int(direction > 0)], np.ptp(bounds) / 6
    error = np.sqrt(fit.covariance[index, index])
    step = min(0.4 * mark / fit.sigma * error, widest / 10)
    path, rises, heading = [fit.position], [0.0], np.zeros_like(fit.position)
    for _ in range(_MOST_STEPS):
        last = path[-1]
        if rises[-1] > reach or direction * (end - last[index]) <= 0:
            break
        place = np.clip(last[index] + direction * step, *bounds)
        position, rise = held_at(fit, index, place, last, last + heading * step)
        gain, wanted = rise - rises[-1], max(0.4 * mark, rises[-1] / 2)
        if gain > 1.75 * wanted and step > 1e-4 * min(error, widest):
            step /= 3
            continue
        path.append(position)
        rises.append(rise)
        heading = (position - last) / step
        step = min(step * wanted / max(gain, wanted / 2.5), widest)
    for _ in range(3):
        side = _smoothed(np.array(path)[:, index], np.array(rises), direction)
        if rises[-1] <= mark or np.abs(np.array(rises) - mark).min() < 0.02 * mark:
            return side
        # One more point where the interval ends, which interpolation alone can miss by 1%.
        place = np.interp(mark, side.rise, side.position)
        after = int(np.searchsorted(direction * np.array(path)[:, index], direction * place))
        position, rise = held_at(fit, index, place, *path[after - 1 : after + 1])
        path.insert(after, position)
        rises.insert(after, rise)
    return _smoothed(np.array(path)[:, index], np.array(rises), direction)


def _smoothed(places: Array, rises: Array, direction: int) -> Side:
    from scipy.interpolate import PchipInterpolator

    # A dip further out belongs to the interval too.
    rises = np.minimum.accumulate(rises[::-1])[::-1]
    if len(places) == 1:
        return Side(places, rises)
    steps = np.arange(len(places))
    dense = np.interp(np.linspace(0, steps[-1], 24 * steps[-1] + 1), steps, places)
    return Side(dense, PchipInterpolator(direction * places, rises)(direction * dense))
