"""Exponential growth or decline."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_line
from fitkit.models.curve import INITIAL_SIZE, Curve
from fitkit.models.model import Parameter


class Exponential(Curve):
    """The solution of dN/dt = r N; r is per unit of time, and negative for a decline."""

    name = "exponential"
    equation = "N(t) = n0 exp(r (t - t0))"
    parameters = (Parameter("r", "rate", bounds=(-1e5, 1e5)), INITIAL_SIZE)
    example = MappingProxyType({"r": 0.15, "n0": 0.03})
    autonomous = True

    def value(self, t: Array, x: Array) -> Array:
        return np.exp(x[:, 1:] + x[:, :1] * t)

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        size = self.value(t, x)
        return size, [size * t, size.copy()]

    def area(self, start: Array, end: Array, x: Array) -> Array:
        rise = np.abs(x[:, 0] * (end - start))
        highest = self.value(np.column_stack([start, end]), x).max(axis=1)
        return highest * (end - start) * np.where(rise > 0, -np.expm1(-rise) / rise, 1.0)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        # Weights of y^2 make a line through the logarithms mimic least squares on the readings.
        positive = np.maximum(y, 1e-6)
        intercept, slope = row_line(t, np.log(positive), used * positive**2)
        yield np.nan_to_num(np.column_stack([slope, intercept]), posinf=0, neginf=0)
        for r in (0.0, 5.0, -5.0, 40.0, -40.0):
            shape = used * np.exp(r * t)
            n0 = np.maximum(row_dot(shape, y) / row_dot(shape, shape), 1e-30)
            yield np.column_stack([np.full(len(t), r), np.log(n0)])
