"""Models that carry a population from one census to the next.

Time is counted in steps, the usual interval between censuses, and sizes are logarithms. Density
enters through `crowding`, which is r/K for the logistic family. Unlike K it stays finite when the
counts show no limit, and zero means none. Callers silence NumPy's floating-point warnings.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name

#: A longer gap is crossed in longer strides, so that one stray date cannot stall a fit.
_MOST_STRIDES = 200
_RULES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "r": ("a finite number", np.isfinite),
    "c": ("between -1 and 1", lambda c: np.abs(c) < 1),
    **dict.fromkeys(("K", "n0", "theta", "step"), ("a number above zero", lambda x: x > 0)),
}


class Rates(NamedTuple):
    """The growth per step is `intrinsic` - `crowding` * pressure(N). Numbers or arrays."""

    intrinsic: Any
    crowding: Any
    theta: Any = 1.0


class StepModel(ABC):
    name: str
    equation: str
    names: tuple[str, ...] = ("r", "K")
    rate = "r"
    #: The population jumps from census to census, so it can overshoot K.
    discrete = True
    most_crowding = np.inf

    @abstractmethod
    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        """ln N a `stride` of about one step later, and its derivative by the present ln N."""

    def variance(self, stride: Any, rates: Rates) -> Array:
        """The process variance that a stride adds, as a multiple of one step's."""
        return stride

    def pressure(self, log_size: Any, theta: Any) -> Array:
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

    def rates(self, named: Any, step: Any) -> Rates:
        """The rates for named parameters, whose r is per unit of time."""
        intrinsic, theta = named["r"] * step, named.get("theta", 1.0)
        return Rates(intrinsic, intrinsic / self.pressure(np.log(named["K"]), theta), theta)


class LogisticFlow(StepModel):
    """The exact solution of dN/dt = r N (1 - N/K) over any interval."""

    name = "logistic"
    equation = "N' = K / (1 + (K/N - 1) exp(-r dt))"
    discrete = False

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        # The nudge makes (exp(r t) - 1)/r come out as t where r is zero.
        r = rates.intrinsic + 1e-200
        brake = rates.crowding * np.exp(log_size) * (np.expm1(r * stride) / r)
        return log_size + r * stride - np.log1p(brake), 1 / (1 + brake)


class BevertonHolt(LogisticFlow):
    """Beverton and Holt (1957). It is the logistic flow seen once a step."""

    name = "beverton_holt"
    equation = "N' = R N / (1 + (R - 1) N/K), R = exp(r dt)"
    discrete = True


class Ricker(StepModel):
    """Ricker (1954)."""

    name = "ricker"
    equation = "N' = N exp(r dt (1 - N/K))"

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        brake = stride * rates.crowding * self.pressure(log_size, rates.theta)
        return log_size + stride * rates.intrinsic - brake, 1 - rates.theta * brake

    def peak(self, rates: Rates) -> float:
        return np.power(rates.theta * rates.crowding, -1 / rates.theta)


class ThetaLogistic(Ricker):
    """Gilpin and Ayala (1973), in the Ricker form. A large theta spares all but the densest."""

    name = "theta_logistic"
    equation = "N' = N exp(r dt (1 - (N/K)^theta))"
    names = ("r", "K", "theta")

    def pressure(self, log_size: Any, theta: Any) -> Array:
        return np.exp(theta * log_size)

    def log_capacity(self, rates: Rates) -> Array:
        return super().log_capacity(rates) / rates.theta


class DiscreteLogistic(StepModel):
    """May (1976). A population that overshoots far enough dies out: its ln N is -inf."""

    name = "discrete_logistic"
    equation = "N' = N (1 + r dt (1 - N/K))"

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        brake = stride * rates.crowding * np.exp(log_size)
        factor = np.maximum(1 + stride * rates.intrinsic - brake, 0)
        return log_size + np.log(factor), 1 - brake / factor

    def log_factor(self, intrinsic: Array) -> Array:
        return np.log1p(intrinsic)

    def intrinsic_for(self, log_factor: Array) -> Array:
        return np.expm1(log_factor)

    def peak(self, rates: Rates) -> float:
        return np.divide(1 + rates.intrinsic, 2 * rates.crowding)


class ExponentialFlow(StepModel):
    name = "exponential"
    equation = "N' = N exp(r dt)"
    names = ("r",)
    discrete = False

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        later = log_size + stride * rates.intrinsic
        return later, np.ones_like(later)

    def rates(self, named: Any, step: Any) -> Rates:
        return Rates(named["r"] * step, 0.0)


class GompertzMap(StepModel):
    """Linear in ln N: `intrinsic` is a, and `crowding` is 1 - c. It has no rate at low density.

    Part of a step follows the Ornstein-Uhlenbeck process (Dennis and Ponciano 2014).
    """

    name = "gompertz"
    equation = "ln N' = a + c ln N"
    names = ("c", "K")
    rate = "return_rate"
    most_crowding = 2 - 1e-6

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        crowding = rates.crowding + 1e-200
        power = stride * _log_memory(crowding)
        closed = np.where((crowding < 1) | (stride == 0), -np.expm1(power), 1 + np.exp(power))
        return log_size + closed * (rates.intrinsic / crowding - log_size), 1 - closed

    def variance(self, stride: Any, rates: Rates) -> Array:
        power = 2 * _log_memory(rates.crowding + 1e-200)
        return np.expm1(stride * power) / np.expm1(power)

    def pressure(self, log_size: Any, theta: Any) -> Array:
        return log_size

    def log_capacity(self, rates: Rates) -> Array:
        return np.divide(rates.intrinsic, rates.crowding)

    def rates(self, named: Any, step: Any) -> Rates:
        return Rates((1 - named["c"]) * np.log(named["K"]), 1 - named["c"])


def _log_memory(crowding: Array) -> Array:
    """ln |c|, exact near c = 1 and finite at c = 0."""
    return np.maximum(np.log1p(np.where(crowding < 1, -crowding, crowding - 2)), -40)


STEP_MODELS: dict[str, StepModel] = {
    model.name: model
    for model in (
        LogisticFlow(),
        Ricker(),
        BevertonHolt(),
        GompertzMap(),
        ThetaLogistic(),
        ExponentialFlow(),
        DiscreteLogistic(),
    )
}


def find_step_model(model: object) -> StepModel:
    if isinstance(model, str) and model in STEP_MODELS:
        return STEP_MODELS[model]
    raise unknown_name("step-by-step model", getattr(model, "name", model), STEP_MODELS)


def check_parameters(named: Mapping[str, Any]) -> None:
    """Refuse values that no population can have. Each may be a number or an array."""
    for name, given in named.items():
        try:
            value = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            value = np.array(np.nan)
        rule, holds = _RULES.get(name, ("a finite number, zero or more", lambda x: x >= 0))
        if not np.all(holds(value) & (np.isfinite(value) | (name == "K"))):
            raise FitkitError(f"{name} must be {rule}, not {given!r}.")


def usual_step(intervals: Array) -> Array:
    """Each row's shortest positive interval, the shortest tenth apart; 1 if it has none."""
    ordered = np.sort(np.where(intervals > 0, intervals, np.inf), axis=1)
    ordered = np.column_stack([ordered, np.full(len(ordered), np.inf)])
    step = ordered[np.arange(len(ordered)), (intervals > 0).sum(axis=1) // 10]
    return np.where(np.isfinite(step), step, 1.0)


def stride_count(span: Any) -> Array:
    """Into how many equal strides an interval of `span` steps is cut."""
    # The offset keeps rounding error from deciding an interval of exactly one and a half steps.
    return np.clip(np.floor(span + 0.499), 1, _MOST_STRIDES).astype(int)


def walk(
    model: StepModel, log_size: Array, span: float, rates: Rates, sigma: Any, rng: Any
) -> Array:
    """ln N after `span` steps, each of which adds normal noise of standard deviation `sigma`."""
    count = int(stride_count(span))
    stride = span / count
    spread = sigma * np.sqrt(model.variance(stride, rates))
    for _ in range(count if span > 0 else 0):
        later = model.advance(log_size, stride, rates)[0]
        later = later + spread * rng.standard_normal(later.shape)
        # The dead stay dead, and a cap keeps unchecked growth within floating point.
        log_size = np.where(log_size > -np.inf, np.minimum(later, 600.0), -np.inf)
    return log_size
