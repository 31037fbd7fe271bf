"""A step likelihood with its priors, as the sampler takes it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.posterior.density import Density
from fitkit.estimators.posterior.priors import Flat, Given, HalfNormal, Prior, Student
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.state_space import VARIANCES
from fitkit.models.model import Parameter
from fitkit.models.steps.base import StepModel

#: How a scaled parameter is written: dt is the step, and M the unit of size.
_SCALED = {"rate": "{}*dt", "size": "{}/M", "slope": "{}*dt/M", "time": "{}/dt", "none": "{}"}
_SPREADS = ("sigma", "extra_cv")


@dataclass(frozen=True)
class _OfRoot:
    """For the logarithm of a variance in this `unit`, whose root is half-normal."""

    unit: float

    def log_density(self, working: Array) -> Array:
        return HalfNormal(2).log_density((working + np.log(self.unit)) / 2)

    def describe(self, name: str) -> str:
        return HalfNormal(2).describe(f"sqrt({name})")


def as_sampled(parameters: Iterable[Parameter], spread: Parameter | None) -> list[Parameter]:
    """Variances go by their logarithms, and the spread of the noise comes last."""
    found = [Parameter(p.name, p.unit, log=True) if p.name in VARIANCES else p for p in parameters]
    return [*found, spread] if spread else found


def default_prior(parameter: Parameter, variance_unit: float = 1.0) -> Prior:
    if parameter.name in VARIANCES:
        return _OfRoot(variance_unit)
    if parameter.name in _SPREADS:
        return HalfNormal(2)
    if parameter.name == "q":
        return Flat()
    if not parameter.log:
        return Student(0, 2)
    return Student(0, 1, log=True) if parameter.unit == "none" else Student(0, 2, df=4, log=True)


def written(parameter: Parameter, spread_per_step: bool) -> str:
    """What a default prior is of."""
    name = parameter.name
    if name.startswith("b_"):
        return f"{name}*dt*sd({name[2:]})"
    special = {"q": "ln(q)"} | ({"sigma": "sigma*sqrt(dt)"} if spread_per_step else {})
    return special.get(name, _SCALED[parameter.unit].format(name))


def limits(parameter: Parameter, model: StepModel) -> tuple[float, float]:
    """A population that falls at every size has no K."""
    rate = parameter.name == "r" and "K" in model.names
    if rate and model.indexed:
        return 0.0, parameter.bounds[1]
    return 0.0 if rate else parameter.limit(0), parameter.limit(1)


class StepDensity(Density):
    """Of one series. The parameters are the likelihood's, then any `spread` over `factor`."""

    def __init__(
        self,
        likelihood: StepLikelihood,
        given: Mapping[str, Any],
        spread: Parameter | None,
        factor: float,
    ) -> None:
        self._likelihood, self._given, self._spread = likelihood, given, spread
        self._factors = {name: likelihood.factor(name)[0] for name in likelihood.names}
        self._factors |= {spread.name: factor} if spread else {}
        self._logged = [i for i, name in enumerate(likelihood.names) if name in VARIANCES]
        fixed = np.array([likelihood.held.get(name, [np.nan])[0] for name in self._factors])
        fixed[self._logged] = np.log(fixed[self._logged])
        super().__init__(as_sampled(likelihood.parameters.values(), spread), fixed)

    def prior(self, parameter: Parameter) -> Prior:
        if parameter.name not in self._given:
            return default_prior(parameter, self._likelihood.variance_unit[0])
        return Given(self._given[parameter.name], parameter.log, self._factors[parameter.name])

    def limits(self, parameter: Parameter) -> tuple[float, float]:
        return limits(parameter, self._likelihood.model)

    def point(self, working: Array) -> Array:
        """The likelihood's points, as (draws, 1, columns)."""
        working = working[:, None, : len(self._likelihood.names)].copy()
        working[..., self._logged] = np.exp(working[..., self._logged])
        return self._likelihood.point_of(working)

    def log_likelihood(self, working: Array) -> Array:
        spread = np.exp(working[:, -1, None, None]) if self._spread else np.ones(1)
        return self._likelihood.log_terms(self.point(working), spread).sum(axis=(1, 2))

    def starts(self, best: Array) -> list[Array]:
        """The maximum-likelihood point. A prior may favour another part of an exact path's
        ridge, whose sides are cliffs, so there the likelihood's own starts join it."""
        likelihood = self._likelihood
        others = likelihood.starts() if likelihood.model.indexed else []
        return [self._start(x) for x in (best, *others)]

    def _start(self, x: Array) -> Array:
        """Drawn back from the edges."""
        likelihood = self._likelihood
        least_rate = 0.01 if "K" in likelihood.names else -np.inf
        inner = {"r": (least_rate, 4), "c": (-0.99, 0.99), "K": (-20, 3)}
        inner |= dict.fromkeys(VARIANCES, (0.05, np.inf))
        values = np.array(
            [
                np.clip(
                    np.nan_to_num(likelihood.working(name, x)[0], nan=-1),
                    *inner.get(name, p.bounds),
                )
                for name, p in likelihood.parameters.items()
            ]
        )
        values[self._logged] = np.log(values[self._logged])
        if self._spread:
            values = np.append(values, np.log(likelihood.likeliest_spread(x)[0, 0]))
        return self.box.free(values[self.free])

    def natural(self, working: Array) -> Array:
        """(parameters, draws), in the user's units."""
        columns = zip(self.parameters, working.T, strict=True)
        return np.array([p.natural(values, self._factors[p.name]) for p, values in columns])
