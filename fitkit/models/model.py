"""What every model is: named parameters with bounds, a prediction, and the noises it goes with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model or of its noise.

    A fit runs in scaled units of time and size, on *working* values: the logarithm of the scaled
    parameter if `log` is set, and else the scaled parameter. `unit` says how it follows the scales:
    a rate is per time, a size is in the data's unit, a slope is size per time, a time is a
    duration. `bounds` limit the search for the working value.
    """

    name: str
    unit: Literal["rate", "size", "slope", "time", "none"] = "none"
    log: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)
    #: The working values that have a meaning at all, where `bounds` stop at or just short of them.
    domain: tuple[float, float] = (-np.inf, np.inf)

    def factor(self, time_scale: Any, size_scale: Any) -> Any:
        """What the scaled parameter is multiplied by on the way to the user's units."""
        if self.unit == "rate":
            return 1 / time_scale
        if self.unit == "slope":
            return size_scale / time_scale
        factors = {"size": size_scale, "time": time_scale}
        return factors.get(self.unit, np.ones(np.shape(time_scale)))

    def natural(self, working: Any, factor: Any = 1.0) -> Any:
        return (np.exp(working) if self.log else working) * factor

    def working(self, natural: Any, factor: Any = 1.0) -> Any:
        return np.log(natural / factor) if self.log else natural / factor

    def limit(self, side: int) -> float:
        """Where an interval ends that reaches the lower (0) or upper (1) bound.

        Most bounds only keep a search in range, so the interval is open. Zero and the ends of
        the domain are true limits.
        """
        return 0.0 if self.bounds[side] == 0 else self.domain[side]


class Model:
    """Each kind of model adds its prediction: a `Curve` the size at any time, and a `StepModel`
    the size one step later. A model and a noise together give a likelihood, which is all that the
    optimiser, the profile, the bootstrap and the sampler need.
    """

    name: str
    equation: str
    parameters: tuple[Parameter, ...]
    #: Typical values of the parameters. The contract tests simulate from them.
    example: Mapping[str, float]
    #: The parameter that says how fast growth is: `r`, unless the model has no such rate.
    rate = "r"
    #: The values of `noise=` that it can be fitted with.
    noises: tuple[str, ...] = ("normal", "lognormal", "poisson", "negbin")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)
