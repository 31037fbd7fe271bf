"""Gompertz's map, a first-order autoregression of ln N."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.models.steps.base import CAPACITY, Rates, Shape, StepModel


class GompertzMap(StepModel):
    """Linear in ln N: `intrinsic` is a, and `crowding` is 1 - c. It has no rate at low density.

    Part of a step follows the Ornstein-Uhlenbeck process (Dennis and Ponciano 2014).
    """

    name = "gompertz"
    equation = "ln N' = a + c ln N"
    parameters = (Parameter("c", bounds=(-1 + 1e-6, 1.0), domain=(-1.0, 1.0)), CAPACITY)
    example = MappingProxyType({"c": 0.6, "K": 1.0})
    rate = "return_rate"
    stationary = True

    def advance(self, log_size: Array, stride: Any, rates: Rates) -> tuple[Array, Array]:
        crowding = rates.crowding + 1e-200
        power = stride * _log_memory(crowding)
        closed = np.where((crowding < 1) | (stride == 0), -np.expm1(power), 1 + np.exp(power))
        return log_size + closed * (rates.intrinsic / crowding - log_size), 1 - closed

    def variance(self, stride: Any, rates: Rates) -> Array:
        power = 2 * _log_memory(rates.crowding + 1e-200)
        return np.expm1(stride * power) / np.expm1(power)

    def pressure(self, log_size: Any, shape: Shape) -> Array:
        return log_size

    def log_capacity(self, rates: Rates) -> Array:
        return np.divide(rates.intrinsic, rates.crowding)

    def rates(self, named: Mapping[str, Any], step: Any, scale: Any = 1.0) -> Rates:
        return Rates((1 - named["c"]) * np.log(named["K"] / scale), 1 - named["c"])

    def figures(self, rates: Rates, step: Any, log_scale: Any) -> dict[str, Array]:
        """a, and the rate at which a departure from K fades."""
        a = rates.intrinsic + rates.crowding * log_scale
        return {"a": a, "return_rate": rates.crowding / step}

    def column(self, name: str) -> int:
        return ("K", "c").index(name)

    def column_bounds(self, parameter: Parameter) -> tuple[float, float]:
        lower, upper = parameter.bounds
        return (1 - upper, 1 - lower) if parameter.name == "c" else (-np.inf, np.inf)

    def working_at(self, name: str, x: Array) -> Array:
        return 1 - x[..., 1] if name == "c" else super().working_at(name, x)

    def hold(self, x: Array, held: Mapping[str, Array]) -> None:
        if "c" in held:
            x[..., 1] = 1 - held["c"]
        if "K" in held:
            x[..., 0] = x[..., 1] * held["K"]

    def magnitude(self, x: Array, log_capacity: Array) -> Array | float:
        return 1.0


def _log_memory(crowding: Array) -> Array:
    """ln |c|, exact near c = 1 and finite at c = 0."""
    return np.maximum(np.log1p(np.where(crowding < 1, -crowding, crowding - 2)), -40)
