"""A batch, a curve and a noise, in the form that the solver works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Batch
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise
from fitkit.models.baseline import BASELINE, WithBaseline
from fitkit.models.curve import Curve


@dataclass(frozen=True)
class Problem:
    """Times and readings in scaled units. `x` is always (series, parameters) of working values."""

    curve: Curve
    noise: Noise
    units: Units
    t: Array
    y: Array
    used: Array
    lower: Array
    upper: Array
    #: The noise's own parameter, (series, 1). It matters to the optimum only for some noises.
    spread: Array

    @classmethod
    def from_batch(
        cls, batch: Batch, curve: Curve, noise: Noise, fixed: Mapping[str, float] | None = None
    ) -> "Problem":
        fixed = fixed or {}
        curve = WithBaseline(curve) if batch.baseline else curve
        units = Units.for_batch(batch, curve, keep_t0="n0" in fixed)
        bounds = np.array([parameter.bounds for parameter in curve.parameters], dtype=float)
        lower, upper = (np.tile(bound, (len(batch.t0), 1)) for bound in bounds.T)
        for column, parameter in enumerate(curve.parameters):
            if parameter.name in fixed:
                lower[:, column] = upper[:, column] = units.working(
                    parameter, fixed[parameter.name]
                )
            elif parameter.name == curve.rate and curve.reversible and "n0" in fixed:
                # With n0 pinned to t0 the clock cannot be reversed, so the rate takes the sign.
                lower[:, column] = -600
        t, y = units.scaled_time(batch.time), batch.value / units.value_scale[:, None]
        spread = np.full((len(t), 1), noise.first_spread)
        return cls(curve, noise, units, t, y, batch.used, lower, upper, spread)

    @property
    def free(self) -> Array:
        return self.lower < self.upper

    @cached_property
    def log_sizes(self) -> Array:
        """Which working values are the logarithm of a size."""
        return np.array([p.log and p.unit == "size" for p in self.curve.parameters])

    @property
    def rate_column(self) -> int | None:
        names = self.curve.names
        return names.index(self.curve.rate) if self.curve.rate in names else None

    def has_sunk(self, x: Array) -> Array:
        """Whether the baseline lies so far below the readings that only its bound holds it."""
        return isinstance(self.curve, WithBaseline) & (x[:, -1] < BASELINE.bounds[0] / 2)

    def take(self, rows: Array) -> "Problem":
        arrays = (self.t, self.y, self.used, self.lower, self.upper, self.spread)
        return Problem(self.curve, self.noise, self.units.take(rows), *(a[rows] for a in arrays))

    def mirrored(self, rows: Array) -> "Problem":
        """The same readings, with the clock of some rows running backwards."""
        t = np.where(rows[:, None], 1 - self.t, self.t)
        return replace(self, t=t, units=self.units.mirrored(rows))

    @property
    def noise_unit(self) -> Array:
        """The size of one scaled unit as the noise sees it: counts must not be rescaled."""
        scale = self.units.value_scale[:, None]
        return scale if self.noise.counts else np.ones_like(scale)

    def misfit(self, mean: Array) -> tuple[Array, Array | None, Array | None]:
        """The residual, weight and deviance of each reading, as `Noise` defines them."""
        y = self.y
        if self.noise.counts:
            y, mean = y * self.noise_unit, mean * self.noise_unit
        residual, weight = self.noise.linearise(y, mean, self.spread)
        if self.noise.counts and weight is not None:
            weight = weight * self.noise_unit
        return residual, weight, self.noise.deviance(y, mean, self.spread)

    def design(self, x: Array) -> tuple[Array, Array, Array | None]:
        """The curve; the weighted Jacobian with the residual as last row; and the deviance."""
        mean, slopes = self.curve.gradient(self.t, x)
        residual, weight, deviance = self.misfit(mean)
        design = np.empty((len(slopes) + 1, *self.t.shape))
        for row, slope in enumerate(slopes):
            design[row] = slope if weight is None else slope * weight
        design[-1] = residual
        if not self.used[:, -1].all():
            design *= self.used
        return mean, design.transpose(1, 0, 2), deviance

    def advance(self, x: Array, step: Array) -> Array:
        """A large size trades off against a baseline along a line, which its logarithm bends."""
        if not isinstance(self.curve, WithBaseline):
            return x + step
        straight = self.log_sizes & (np.abs(x - 1) < 3) & (step > -0.6)
        return x + np.where(straight, np.log1p(step), step)

    def cost(self, x: Array) -> Array:
        """What `linearise` gives as the cost, without the Jacobian; inf where there is none."""
        residual, _, deviance = self.misfit(self.curve.value(self.t, x))
        cost = row_dot(residual * residual if deviance is None else deviance, self.used)
        return np.where(np.isnan(cost), np.inf, cost)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        _, design, deviance = self.design(x)
        gram = gram_of(design)
        return (gram[:, -1, -1] if deviance is None else row_dot(deviance, self.used)), gram


def gram_of(design: Array) -> Array:
    """The products of a (series, rows, readings) stack's rows with each other."""
    return row_dot(design[:, :, None], design[:, None])
