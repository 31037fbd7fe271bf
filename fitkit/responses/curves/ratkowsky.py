"""The square-root model of food microbiology, over the whole range of temperatures."""

from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from fitkit.core.arrays import Array
from fitkit.responses.curves.base import Values
from fitkit.responses.curves.cardinal import Cardinal


@dataclass(frozen=True)
class Ratkowsky(Cardinal):
    """(b (x - t_min) (1 - exp(c (x - t_max))))^2, with b and c given by the peak."""

    name = "ratkowsky"
    description = (
        "Ratkowsky's square-root model, (b (x - t_min) (1 - exp(c (x - t_max))))^2, written by "
        "its peak"
    )

    def value(self, x: Array, p: Values) -> Array:
        best = p["t_opt"]
        high = np.maximum(p["t_max"], best + 1e-6)
        low = np.minimum(p["t_min"], best - 1.001 * (high - best))
        # The slope is 0 at the peak where exp(u) - 1 = u / skew, with u = c (t_max - t_opt).
        skew = (high - best) / (best - low)
        u = -skew - lambertw(-skew * np.exp(-skew), -1).real
        root = (x - low) / (best - low) * np.expm1(u * (x - high) / (high - best)) / np.expm1(-u)
        return p["r_opt"] * np.where((x > low) & (x < high), root**2, 0)
