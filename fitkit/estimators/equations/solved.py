"""What is kept of each series of a joint fit, and that series as a curve."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch
from fitkit.estimators.equations.laws import Law
from fitkit.estimators.equations.optimum import Fitted
from fitkit.estimators.least_squares.bands import new_reading_state
from fitkit.models.curve import Curve
from fitkit.models.model import Parameter


def by_series(fit: Fitted, values: Array) -> Array:
    """Each series' own parameters from (rows, columns), with zero for an absent species' size."""
    return fit.layout.parameters(values) * fit.problem.present[fit.layout.row, fit.layout.block]


def series_state(fit: Fitted, batch: Batch) -> dict[str, Array]:
    """The state of a curve's fit, with `x` in the user's units but for the baseline."""
    problem, layout, found = fit.problem, fit.layout, fit.found
    row, first = layout.row, layout.position[:, 0]
    size, origin = problem.units.value_scale[row], problem.origin[row, layout.block]
    p, stretch = (by_series(fit, f(fit.solution.x)) for f in (problem.natural, problem.stretch))
    p[:, -1] /= size
    stretch[:, -1] /= size
    own = found.covariance[row[:, None, None], layout.columns[:, :, None], layout.columns[:, None]]
    span = batch.time[:, -1] - origin
    return {
        "origin": origin,
        "time_scale": np.where(span > 0, span, 1.0),
        "value_scale": size,
        "output": problem.output[row, first],
        "x": p,
        "stretch": stretch,
        "covariance": own * stretch[:, :, None] * stretch[:, None],
        "df": found.df.min(axis=1)[row],
        "shape_weights": found.shape_weights[row] * fit.balance[row, first, None],
        "peak": found.peak[row],
        "spread": np.broadcast_to(problem.spread, problem.t.shape)[row, first],
        **{name: each[row] for name, each in new_reading_state(problem, found).items()},
    }


class Solved(Curve):
    """The series of a state, so that they get their bands as any curve does. `x` has a row for
    each series, or many rows for one."""

    def __init__(self, law: Law, state: dict[str, Array]) -> None:
        self._law, self._state = law, state
        self.name, self.equation = law.model.name, law.model.equation
        self.parameters = tuple(Parameter(name) for name in law.names[:-1])

    def _where(self, t: Array, count: int) -> tuple[Array, Array, Array]:
        state, shape = self._state, (count, t.shape[1])
        elapsed = np.broadcast_to(t * state["time_scale"][:, None], shape)
        output = np.broadcast_to(state["output"].astype(int)[:, None], shape)
        return np.broadcast_to(state["origin"], count), elapsed, output

    def value(self, t: Array, x: Array) -> Array:
        p = np.pad(x, ((0, 0), (0, 1))).T[:, None]
        return self._law.sizes(p, *self._where(t, len(x)))[0] / self._state["value_scale"][:, None]

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        p, unit = np.pad(x, ((0, 0), (0, 1))).T, self._state["stretch"].T
        moved, size = np.arange(len(p)) < x.shape[1], self._state["value_scale"][:, None]
        mean, slopes = self._law.slopes(p, unit, moved, *self._where(t, len(x)))
        return mean / size, list(slopes / np.where(unit > 0, unit, 1.0)[:-1, :, None] / size)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        yield self._state["x"][:, :-1]
