"""An Arrhenius rise with temperature, cut off as enzymes are inactivated."""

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

# In eV per kelvin, rounded as in rTPC so that energies agree with published ones.
_BOLTZMANN = 8.62e-5
_FREEZING = 273.15


@dataclass(frozen=True)
class Schoolfield(ResponseCurve):
    """The Sharpe-Schoolfield curve by its peak, for degrees Celsius. `e` and `eh` are in eV.

    r_opt eh exp(e w) / (eh - e + e exp(eh w)), where w = (1 / T_opt - 1 / T) / k in kelvin.
    """

    key: str = "t_opt"

    name = "schoolfield"
    parameters = (
        Parameter("t_opt"),
        Parameter("r_opt", "rate", log=True),
        Parameter("e", log=True),
        Parameter("eh", log=True),
    )
    axis = TEMPERATURE
    alternative = "cardinal"
    need_key = ("r_opt", "eh")
    description = (
        "the Sharpe-Schoolfield curve with inactivation at high temperatures, written by its peak"
    )

    def value(self, x: Array, p: Values) -> Array:
        warmth = (1 / (p["t_opt"] + _FREEZING) - 1 / (x + _FREEZING)) / _BOLTZMANN
        e, eh = p["e"], np.maximum(p["eh"], p["e"] * (1 + 1e-9))
        return p["r_opt"] * eh / ((eh - e) * np.exp(-e * warmth) + e * np.exp((eh - e) * warmth))

    def violation(self, p: Values) -> Any:
        """There is a peak only if inactivation outruns activation."""
        return np.maximum(p["e"] - p["eh"], 0)

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        return {
            "t_opt": optimum_span(x),
            "r_opt": height_span(y),
            "e": Span(0.005, 20, [0.2, 0.5, 0.9, 1.6]),
            "eh": Span(0.05, 500, [1.2, 2.5, 5, 12, 40]),
        }
