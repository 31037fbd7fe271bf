"""The scaled units in which a curve is fitted, and the way back to the user's."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch
from fitkit.models.curve import Curve
from fitkit.models.model import Parameter


class Units(NamedTuple):
    """For each series: scaled time = (time - origin) / time_scale, and size / value_scale.

    A negative `time_scale` runs the clock backwards, which turns a fall to zero into a rise.
    """

    origin: Array
    time_scale: Array
    value_scale: Array

    @classmethod
    def for_batch(cls, batch: Batch, curve: Curve, keep_t0: bool) -> "Units":
        if not curve.rescalable:
            return cls(batch.t0, np.ones(len(batch.t0)), np.ones(len(batch.t0)))
        first, last = batch.time[:, 0], batch.time[:, -1]
        origin = batch.t0
        if curve.autonomous and not keep_t0:
            # Far from the readings the size may underflow, and it is no handle for a search.
            origin = np.where((origin <= first) & (first - origin <= last - first), origin, first)
        span = np.where(last > origin, last - origin, last - first)
        peak, depth = batch.value.max(axis=1), -batch.value.min(axis=1)
        height = np.where((peak > 0) & (not batch.baseline), peak, np.maximum(peak, depth))
        return cls(origin, span, np.where(height > 0, height, 1.0))

    def take(self, rows: Array) -> "Units":
        return Units(*(array[rows] for array in self))

    def mirrored(self, rows: Array | bool = True) -> "Units":
        origin = np.where(rows, self.origin + self.time_scale, self.origin)
        return Units(origin, np.where(rows, -self.time_scale, self.time_scale), self.value_scale)

    def scaled_time(self, time: Array) -> Array:
        return (time - self.origin[:, None]) / self.time_scale[:, None]

    def factor(self, parameter: Parameter) -> Array:
        """What a parameter is multiplied by on the way to the user's units."""
        return parameter.factor(self.time_scale, self.value_scale)

    def natural(self, parameter: Parameter, working: Array) -> Array:
        return parameter.natural(working, self.factor(parameter))

    def working(self, parameter: Parameter, natural: Array | float) -> Array:
        return parameter.working(natural, self.factor(parameter))
