"""What every step model provides.

Time is counted in steps, the usual interval between censuses, and sizes are logarithms. Density
enters through `crowding`, which is r/K for the logistic family. Unlike K it stays finite when the
counts show no limit, and zero means none. Callers silence NumPy's floating-point warnings.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.models.model import Model, Parameter

#: Bounds are for one step as the unit of time, and the largest count as the unit of size.
RATE = Parameter("r", "rate", bounds=(-30.0, 20.0))
CAPACITY = Parameter("K", "size", log=True, bounds=(-20.0, 14.0))

#: A harvest that leaves less than this share has ended the population.
REMNANT = 1e-3

#: A model's parameters other than its rate and K, by name and in scaled units.
Shape = Mapping[str, Any]


class Rates(NamedTuple):
    """The growth per step is `intrinsic` - `crowding` * pressure(N). Numbers or arrays."""

    intrinsic: Any
    crowding: Any = 0.0
    shape: Shape = MappingProxyType({})

    def raised(self, effects: Array, covariates: Array) -> "Rates":
        """Each covariate adds its effect to the growth, at every density."""
        if not covariates.shape[-1]:
            return self
        return self._replace(intrinsic=self.intrinsic + (effects * covariates).sum(axis=-1))


def log_share(share: Array) -> tuple[Array, Array]:
    """The logarithm of the share that a harvest leaves, and its derivative.

    Below `REMNANT` it only tends to -inf, so that a search can find its way out of a collapse.
    """
    mirrored = np.maximum(share, 2 * REMNANT - share)
    log = np.log(mirrored)
    return np.where(share > REMNANT, log, 2 * np.log(REMNANT) - log), 1 / mirrored


class StepModel(Model, ABC):
    """Its parameters are a rate, then K if it has one, then any of its own.

    A fit moves a *point*, which has a column for the working value of each. Only K's is different:
    it holds the crowding. A likelihood may add columns of its own after these.
    """

    parameters: tuple[Parameter, ...] = (RATE, CAPACITY)
    example: Mapping[str, float] = MappingProxyType({"r": 0.5, "K": 1.0})
    noises: tuple[str, ...] = ("process",)
    #: The population jumps from census to census, so it can overshoot K.
    discrete = True
    #: In the long run ln N is exactly normal, so the first size can be taken as a draw from that.
    stationary = False
    #: The readings are an index, in proportion to the size, and only the harvest gives its unit.
    indexed = False

    @abstractmethod
    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        """ln N a `stride` of about one step later, and its derivative by the present ln N."""

    def advance_harvested(
        self, log_size: Array, stride: Any, rates: Rates, harvest: Any
    ) -> tuple[Array, Array]:
        """As `advance`, but the harvest is taken first, and the survivors grow."""
        taken = harvest * np.exp(np.minimum(-log_size, 600))
        change, by_share = log_share(1 - taken)
        later, slope = self.advance(log_size + change, stride, rates)
        return later, slope * (1 + taken * by_share)

    def variance(self, stride: Any, rates: Rates) -> Array:
        """The process variance that a stride adds, as a multiple of one step's."""
        return stride

    def pressure(self, log_size: Any, shape: Shape) -> Array:
        return np.exp(log_size)

    def log_capacity(self, rates: Rates) -> Array:
        """ln K: infinite without crowding, and NaN for a population that falls at any size."""
        return np.log(np.where(rates.intrinsic > 0, rates.intrinsic, np.nan) / rates.crowding)

    def log_factor(self, intrinsic: Array) -> Array:
        """ln N'/N over one step at low density."""
        return intrinsic

    def intrinsic_for(self, log_factor: Array) -> Array:
        return log_factor

    def peak(self, rates: Rates) -> float:
        """The size that gives the largest next size; infinite if more always gives more."""
        return np.inf

    def dies_out(self, rates: Rates) -> Array:
        """Whether an overshoot of K ends the population, even without noise."""
        return np.zeros(np.shape(rates.intrinsic), dtype=bool)

    def figures(self, rates: Rates, step: Any, log_scale: Any) -> dict[str, Array]:
        """Further figures to report, in the user's units."""
        return {}

    def shape_starts(self) -> list[Shape]:
        """Values of the model's own parameters to search from, the likeliest first."""
        return [{parameter.name: self.example[parameter.name] for parameter in self._own}]

    @property
    def _own(self) -> tuple[Parameter, ...]:
        return self.parameters[1 + ("K" in self.names) :]

    def rates(self, named: Mapping[str, Any], step: Any, scale: Any = 1.0) -> Rates:
        """The rates for parameters in the user's units, with `scale` as the unit of size."""
        scaled = {p.name: named[p.name] / p.factor(step, scale) for p in self.parameters}
        intrinsic, shape = scaled["r"], {p.name: scaled[p.name] for p in self._own}
        if "K" not in scaled:
            return Rates(intrinsic, 0.0, shape)
        return Rates(intrinsic, intrinsic / self.pressure(np.log(scaled["K"]), shape), shape)

    def rates_at(self, x: Array) -> Rates:
        shape = {p.name: p.natural(x[..., self.column(p.name)]) for p in self._own}
        return Rates(x[..., 0], x[..., 1] if "K" in self.names else 0.0, shape)

    def point_at(self, rates: Rates) -> Array:
        columns = [rates.intrinsic, rates.crowding][: 1 + ("K" in self.names)]
        columns += [p.working(rates.shape[p.name]) for p in self._own]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def column(self, name: str) -> int:
        return self.names.index(name)

    def column_bounds(self, parameter: Parameter) -> tuple[float, float]:
        return (0.0, np.inf) if parameter.name == "K" else parameter.bounds

    def working_at(self, name: str, x: Array) -> Array:
        return self.log_capacity(self.rates_at(x)) if name == "K" else x[..., self.column(name)]

    def hold(self, x: Array, held: Mapping[str, Array]) -> None:
        """Put these working values into the points. With K held, the crowding follows the rest."""
        for name in held.keys() & set(self.names) - {"K"}:
            x[..., self.column(name)] = held[name]
        if "K" in held:
            x[..., 1] = x[..., 0] / self.pressure(held["K"], self.rates_at(x).shape)

    def magnitude(self, x: Array, log_capacity: Array) -> Array | float:
        """The order of size of the first column. With K held far below the counts, r is tiny."""
        return np.clip(self.pressure(log_capacity, self.rates_at(x).shape), 1e-100, 1)


_RULES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "r": ("a finite number", np.isfinite),
    "c": ("between -1 and 1", lambda c: np.abs(c) < 1),
    **dict.fromkeys(("K", "n0", "q", "step"), ("a number above zero", lambda x: x > 0)),
}


def check_parameters(named: Mapping[str, Any], model: Model | None = None) -> None:
    """Refuse values that no population can have. Each may be a number or an array."""
    own = {p.name: _RULES["K" if p.log else "r"] for p in (model.parameters if model else ())}
    rules = own | _RULES
    for name, given in named.items():
        try:
            value = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            value = np.array(np.nan)
        rule, holds = rules.get(name, ("a finite number, zero or more", lambda x: x >= 0))
        if not np.all(holds(value) & (np.isfinite(value) | (name == "K"))):
            raise FitkitError(f"{name} must be {rule}, not {given!r}.")
