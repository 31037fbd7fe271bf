"""The rate between the lowest and highest temperatures that allow growth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.responses.curves.base import (
    TEMPERATURE,
    ResponseCurve,
    Span,
    Values,
    height_span,
    optimum_span,
)


@dataclass(frozen=True)
class Cardinal(ResponseCurve):
    """Rosso's cardinal temperature model with inflection; 0 outside t_min to t_max."""

    key: str = "t_opt"

    name = "cardinal"
    parameters = (
        *map(Parameter, ("t_min", "t_opt", "t_max")),
        Parameter("r_opt", "rate", log=True),
    )
    axis = TEMPERATURE
    description = "Rosso's cardinal temperature model with inflection (CTMI)"
    alternative = "schoolfield"
    need_key = ("t_max", "r_opt")

    def value(self, x: Array, p: Values) -> Array:
        best = p["t_opt"]
        high = np.maximum(p["t_max"], best + 1e-6)
        low = np.minimum(p["t_min"], 2 * best - high - 1e-6)
        below = (best - low) * ((best - low) * (x - best) - (best - high) * (best + low - 2 * x))
        share = (x - high) * (x - low) ** 2 / below
        return p["r_opt"] * np.where((x > low) & (x < high), share, 0)

    def violation(self, p: Values) -> Any:
        """The formula holds only for an optimum in the upper half of the range."""
        middle = (p["t_min"] + p["t_max"]) / 2
        return np.maximum(middle - p["t_opt"], 0) + np.maximum(p["t_opt"] - p["t_max"], 0)

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        low, high, width = x.min(), x.max(), np.ptp(x)
        colder = width * np.array([-2, -0.8, -0.4, -0.15, 0.05, 0.25])
        warmer = width * np.array([-0.35, -0.2, -0.1, -0.03, 0.03, 0.1, 0.25, 0.6])
        return {
            "t_min": Span(low - 6 * width, high, low + colder),
            "t_opt": optimum_span(x),
            "t_max": Span(low, high + 3 * width, high + warmer),
            "r_opt": height_span(y),
        }
