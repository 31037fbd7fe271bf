"""A curve on top of the medium's own reading."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.curve import Curve
from fitkit.models.model import Parameter

BASELINE = Parameter("baseline", "size", bounds=(-10.0, 10.0))


class WithBaseline(Curve):
    """reading = baseline + N(t). Sizes, times and areas still describe N alone."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.name = curve.name
        self.equation = f"{curve.equation} + baseline"
        self.parameters = (*curve.parameters, BASELINE)
        self.rate = curve.rate
        self.autonomous = curve.autonomous
        self.reversible = curve.reversible
        self.rescalable = curve.rescalable
        self.rugged = curve.rugged

    def value(self, t: Array, x: Array) -> Array:
        return self.curve.value(t, x[:, :-1]) + x[:, -1:]

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        size, slopes = self.curve.gradient(t, x[:, :-1])
        return size + x[:, -1:], [*slopes, np.ones((1, 1))]

    def half_time(self, x: Array) -> Array:
        return self.curve.half_time(x[:, :-1])

    def area(self, start: Array, end: Array, x: Array) -> Array:
        return self.curve.area(start, end, x[:, :-1])

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        lowest = np.where(used, y, np.inf).min(axis=1, keepdims=True)
        height = np.where(used, y, -np.inf).max(axis=1, keepdims=True) - lowest
        height = np.where(height > 0, height, 1.0) if self.rescalable else np.ones_like(height)
        for start in self.curve.starts(t, (y - lowest) / height, used):
            for column, parameter in enumerate(self.curve.parameters):
                if parameter.unit in ("size", "slope") and parameter.log:
                    start[:, column] += np.log(height[:, 0])
                elif parameter.unit in ("size", "slope"):
                    start[:, column] *= height[:, 0]
            yield np.hstack([start, lowest])
