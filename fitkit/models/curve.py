"""What every growth curve provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Model, Parameter

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


RATE = Parameter("r", "rate", bounds=(0.0, 1e5))
CAPACITY = Parameter("K", "size", log=True, bounds=(-25.0, 18.0))
INITIAL_SIZE = Parameter("n0", "size", log=True, bounds=(-600.0, 25.0))


class Curve(Model, ABC):
    """Population size as a function of the time since t0.

    Every method is batched. `t` is (series, readings); `x` is (series, parameters) and holds
    working values. Bounds and starts are for readings that span one unit of time and peak at
    one, and `example` for a culture that reaches a size near 1 in 24 units of time. Callers silence
    NumPy's floating-point warnings.
    """

    #: Its `r` is the rate at low density and does not trade off against a shape, so it can be
    #: set beside that of other curves.
    comparable_rate = True
    #: The name of a curve that is this one when its further working values are 0. A fit is
    #: doubted if that curve fits clearly better and gives another r.
    wider: str | None = None
    #: Any time may serve as t0, and only n0 changes.
    autonomous = False
    #: Run backwards, the curve is itself with the opposite rate, so it can describe a fall to zero.
    reversible = False
    #: The units of the parameters are known, so it may be fitted to rescaled data.
    rescalable = True
    #: Even a sharp fit may be a local optimum, so every start is tried.
    rugged = False

    @abstractmethod
    def value(self, t: Array, x: Array) -> Array:
        """The size at each time."""

    @abstractmethod
    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        """Start values, the likeliest first. Later ones are drawn only for doubtful fits.

        Times are sorted and end at 1, readings peak at 1, and each row's used readings come first.
        """

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        """The size and its derivative by each working value; central differences by default."""
        slopes = []
        for column, unit_step in enumerate(np.eye(x.shape[1])):
            step = 6e-6 * np.maximum(np.abs(x[:, column, None]), 1e-2)
            rise = self.value(t, x + step * unit_step) - self.value(t, x - step * unit_step)
            slopes.append(rise / (2 * step))
        return self.value(t, x), slopes

    def half_time(self, x: Array) -> Array:
        """When the size passes K/2; NaN if it never does."""
        return np.full(len(x), np.nan)

    def area(self, start: Array, end: Array, x: Array) -> Array:
        """The area under the curve; Gauss-Legendre quadrature by default."""
        half = (end - start)[:, None] / 2
        return (self.value(start[:, None] + half * (1 + _NODES), x) * half) @ _WEIGHTS

    def working(self, natural: Mapping[str, float | Array]) -> Array:
        """Working values from named parameters."""
        columns = [np.atleast_1d(p.working(natural[p.name])) for p in self.parameters]
        return np.column_stack(np.broadcast_arrays(*columns)).astype(float)

    def natural(self, x: Array) -> dict[str, Array]:
        """Named parameters from working values."""
        return {p.name: p.natural(x[..., i]) for i, p in enumerate(self.parameters)}
