"""A batch, a curve and a noise, in the form that the solver works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.base import Batch
from fitkit.estimators.least_squares.censoring import likeliest_spread, tail_misfit
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise
from fitkit.models.baseline import BASELINE, WithBaseline
from fitkit.models.curve import Curve

#: Small, so that in the first pass a censored reading pulls only on a curve that contradicts it.
FIRST_CENSORED_SPREAD = 0.05
_PER_READING = ("t", "y", "used", "error", "dilution", "censored")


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
    #: For each reading, if the batch has them. `error` is the reading's own share of `spread`.
    error: Array | None = None
    dilution: Array | None = None
    censored: Array | None = None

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
        spread, error = np.full((len(t), 1), noise.first_spread), None
        if batch.error is not None:
            error = noise.spread_of_error(y, batch.error / units.value_scale[:, None])
        if batch.censored is not None and not noise.counts:
            spread[:] = FIRST_CENSORED_SPREAD if error is None else 1.0
        known = (error, batch.dilution, batch.censored)
        return cls(curve, noise, units, t, y, batch.used, lower, upper, spread, *known)

    @property
    def measured(self) -> Array:
        """The used readings that are not censored."""
        return self.used if self.censored is None else self.used & (self.censored == 0)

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

    def baseline_at_bound(self, x: Array) -> Array:
        """Whether the baseline lies so far below the readings that only its bound holds it."""
        return isinstance(self.curve, WithBaseline) & (x[:, -1] < BASELINE.bounds[0] / 2)

    def take(self, rows: Array) -> "Problem":
        arrays = (self.t, self.y, self.used, self.lower, self.upper, self.spread)
        known = (None if a is None else a[rows] for a in (self.error, self.dilution, self.censored))
        taken = (a[rows] for a in arrays)
        return Problem(self.curve, self.noise, self.units.take(rows), *taken, *known)

    def first(self, n: int) -> "Problem":
        """With only the first n readings."""
        arrays = {name: getattr(self, name) for name in _PER_READING}
        return replace(self, **{name: a[:, :n] for name, a in arrays.items() if a is not None})

    def mirrored(self, rows: Array) -> "Problem":
        """The same readings, with the clock of some rows running backwards."""
        t = np.where(rows[:, None], 1 - self.t, self.t)
        return replace(self, t=t, units=self.units.mirrored(rows))

    @property
    def noise_unit(self) -> Array:
        """The size of one scaled unit as the noise sees it: counts must not be rescaled."""
        scale = self.units.value_scale[:, None]
        if not self.noise.counts:
            return np.ones_like(scale)
        return scale if self.dilution is None else scale / self.dilution

    def misfit(self, mean: Array) -> tuple[Array, Array | None, Array | None]:
        """The residual, weight and deviance of each reading, as `Noise` defines them."""
        y, noise, error = self.y, self.noise, self.error
        if noise.counts:
            y, mean = y * self.noise_unit, mean * self.noise_unit
        spread = self.spread if error is None else self.spread * error
        residual, weight = noise.linearise(y, mean, spread)
        deviance = noise.deviance(y, mean, spread)
        if self.censored is not None:
            weight = np.ones_like(residual) if weight is None else weight
            deviance = residual**2 if deviance is None else deviance
            at = self.censored != 0
            parts = (np.broadcast_to(a, at.shape)[at] for a in (y, mean, spread, self.censored))
            residual[at], weight[at], deviance[at] = tail_misfit(noise, *parts)
        if noise.counts and weight is not None:
            weight = weight * self.noise_unit
        if error is None:
            return residual, weight, deviance
        weight = (1.0 if weight is None else weight) / error
        return residual / error, weight, None if deviance is None else deviance / error**2

    def log_likelihoods(self, mean: Array, spread: Array) -> Array:
        """Each reading's term, on the scale of the user's values whatever the noise."""
        unit = self.noise_unit
        y, mean = self.y * unit, mean * unit
        spread = spread if self.error is None else spread * self.error
        terms = self.noise.log_density(y, mean, spread)
        terms += np.log(unit / self.units.value_scale[:, None])
        if self.censored is not None:
            at = self.censored != 0
            parts = (np.broadcast_to(a, at.shape)[at] for a in (y, mean, spread, self.censored))
            terms[at] = self.noise.log_tail(*parts)
        return terms

    def refined_spread(self, x: Array) -> Array:
        """The spread that suits this curve."""
        return self.spread_about(self.curve.value(self.t, x))

    def spread_about(self, mean: Array) -> Array:
        y, unit = self.y, self.noise_unit
        if self.censored is not None:
            return likeliest_spread(
                lambda spread: row_dot(self.log_likelihoods(mean, spread), self.used),
                np.full((len(y), 1), 1e-4 if self.noise.counts else 1e-10),
                1e3,
            )
        if self.error is not None:
            residual, _ = self.noise.linearise(y, mean, np.full(1, np.inf))
            y = self.noise.perturbed(mean, residual / self.error)
        return self.noise.refined_spread(y * unit, mean * unit, self.used)

    def design(self, x: Array) -> tuple[Array, Array, Array | None]:
        """The curve; the weighted Jacobian with the residual as last row; and the deviance."""
        mean, slopes = self.curve.gradient(self.t, x)
        residual, weight, deviance = self.misfit(mean)
        design = np.empty((len(slopes) + 1, *self.t.shape))
        for row, slope in enumerate(slopes):
            design[row] = slope if weight is None else slope * weight
        design[-1] = residual
        if not self.used.all():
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
