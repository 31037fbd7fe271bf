"""The posterior of one series under any model: its priors, its peaks, and draws from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.posterior.laplace import find_peak
from fitkit.estimators.posterior.priors import Box, Prior
from fitkit.estimators.posterior.sampler import Chains, sample
from fitkit.models.model import Parameter

#: A peak with less than exp(-this) of the best one's mass is not worth proposing from.
_NEGLIGIBLE = 9.0


class Peak(NamedTuple):
    log_mass: float
    mode: Array
    covariance: Array


def allowed_range(name: str, prior: Prior, limits: tuple[float, float]) -> tuple[float, float]:
    """The working values that both the model and the prior allow."""
    low, high = getattr(prior, "support", (-np.inf, np.inf))
    lower, upper = max(limits[0], low), min(limits[1], high)
    if not lower < upper:
        raise FitkitError(
            f"The prior for {name} lies wholly outside the values that {name} can take, and so "
            "allows no value. Give it for the parameter itself, not for its logarithm."
        )
    return lower, upper


class Density(ABC):
    """The log posterior of (points, coordinates). A subclass gives the likelihood.

    A *point* has an unbounded coordinate for each parameter that is sampled. Its *working* values
    are those of all the `parameters`, with the fixed ones filled in.
    """

    def __init__(self, parameters: Sequence[Parameter], fixed: Array) -> None:
        """`fixed` holds each parameter's working value, or NaN to sample it."""
        self.parameters, self._fixed = tuple(parameters), fixed
        self.free: list[int] = np.flatnonzero(np.isnan(fixed)).tolist()
        sampled = [self.parameters[column] for column in self.free]
        self._priors = [self.prior(parameter) for parameter in sampled]
        ranges = [allowed_range(p.name, self.prior(p), self.limits(p)) for p in sampled]
        self.box = Box(*np.transpose(ranges))

    @abstractmethod
    def log_likelihood(self, working: Array) -> Array:
        """One for each row of working values."""

    @abstractmethod
    def prior(self, parameter: Parameter) -> Prior:
        """Of the working value."""

    @abstractmethod
    def limits(self, parameter: Parameter) -> tuple[float, float]:
        """The working values that the model allows."""

    def __call__(self, points: Array) -> Array:
        inside, height = self.inside(points)
        for prior, column in zip(self._priors, inside.T, strict=True):
            height += prior.log_density(column)
        return height + self.log_likelihood(self._filled(inside))

    def inside(self, points: Array) -> tuple[Array, Array]:
        """The working values of the sampled parameters, and each point's log Jacobian."""
        return self.box.inside(points)

    def working(self, points: Array) -> Array:
        return self._filled(self.inside(points)[0])

    def _filled(self, inside: Array) -> Array:
        if len(self.free) == len(self._fixed):
            return inside
        working = np.tile(self._fixed, (len(inside), 1))
        working[:, self.free] = inside
        return working

    def peak_above(self, point: Array, scale: Array | float = 0.01) -> Peak:
        """`scale` guesses each coordinate's standard deviation."""
        mode, covariance = find_peak(self, point, scale)
        mass = self(mode[None])[0] + np.linalg.slogdet(np.nan_to_num(covariance))[1] / 2
        return Peak(mass if np.isfinite(mass) else -np.inf, mode, covariance)

    def sample(self, peaks: Iterable[Peak], seed: int, skewed: bool = False) -> Chains:
        """Working values, drawn from around the distinct peaks that matter.

        A lone peak that is known to be `skewed` gets a pilot run.
        """
        best, *others = sorted(peaks, key=lambda peak: -peak.log_mass)
        kept = [best]
        for peak in others:
            gaps = [np.abs(peak.mode - mode) / np.sqrt(np.diag(shape)) for _, mode, shape in kept]
            if peak.log_mass > best.log_mass - _NEGLIGIBLE and all(g.max() > 1 for g in gaps):
                kept.append(peak)
        _, modes, covariances = (np.array(part) for part in zip(*kept, strict=True))
        found = sample(self, modes, covariances, seed, pilot=skewed and len(kept) == 1)
        return replace(found, draws=self.working(found.flat).reshape(*found.draws.shape[:2], -1))
