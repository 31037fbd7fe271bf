"""Growth that a substrate limits."""

from dataclasses import dataclass

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.responses.curves.base import (
    SUBSTRATE,
    ResponseCurve,
    Span,
    Values,
    amount_span,
    height_span,
)


@dataclass(frozen=True)
class Monod(ResponseCurve):
    """r_max x / (ks + x): `ks` is the concentration at half the highest rate."""

    key: str = "ks"

    name = "monod"
    parameters = (Parameter("r_max", "rate", log=True), Parameter("ks", log=True))
    axis = SUBSTRATE
    description = "Monod's curve, r_max x / (ks + x)"

    def value(self, x: Array, p: Values) -> Array:
        return p["r_max"] * x / (p["ks"] + x)

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        # As ks grows so does r_max, which must not be what stops it.
        height = height_span(y)
        return {"r_max": height._replace(upper=10 * height.upper), "ks": amount_span(x)}
