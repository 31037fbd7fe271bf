"""The log-logistic (Hill) curve of inhibition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.responses.curves.base import DOSE, ResponseCurve, Span, Values, amount_span, height_span

_SHARE_LEFT = {"ec10": 0.9, "ec50": 0.5, "ec90": 0.1}
# Whatever the floor. GR = 2^(r / top) - 1 is a half where r / top is log2(1.5).
_SHARE_OF_TOP = {f"{name}_absolute": share for name, share in _SHARE_LEFT.items()}
_SHARE_OF_TOP["gr50"] = np.log2(1.5)


@dataclass(frozen=True)
class LogLogistic(ResponseCurve):
    """bottom + (top - bottom) / (1 + (x / ec50)^slope), with ec50 in the unit of the dose.

    Where `key` is another landmark, the parameter ec50 holds that landmark's dose instead.
    """

    key: str = "ec50"

    name = "log_logistic"
    parameters = (
        Parameter("top", "rate", log=True),
        Parameter("ec50", log=True),
        Parameter("slope", log=True),
        Parameter("bottom", "rate"),
    )
    axis = DOSE
    description = "the log-logistic curve, bottom + (top - bottom) / (1 + (x / ec50)^slope)"
    alternative: ClassVar[str | None] = "hormesis"
    held: ClassVar[Mapping[str, float]] = {"bottom": 0.0}
    landmarks = ("ec10", "ec90", *_SHARE_OF_TOP)
    only_falls: ClassVar[bool] = True

    def value(self, x: Array, p: Values) -> Array:
        fall = p["top"] - p["bottom"]
        left = self.share_left(self.key, p)
        return p["bottom"] + fall / (1 + (1 / left - 1) * self.power(x, p))

    def power(self, x: Array, p: Values) -> Array:
        # Held finite, so that a factor of zero still cancels it.
        return np.minimum((x / p["ec50"]) ** p["slope"], 1e100)

    def share_left(self, name: str, p: Values) -> Any:
        """Of the fall from top to bottom, what remains at a landmark."""
        if name in _SHARE_LEFT:
            return _SHARE_LEFT[name]
        left = (_SHARE_OF_TOP[name] * p["top"] - p["bottom"]) / (p["top"] - p["bottom"])
        return np.where(p["top"] > p["bottom"], np.maximum(left, 1e-12), 1e-12)

    def parameter_for(self, name: str) -> str:
        return "ec50" if name in self.landmarks else name

    def landmark(self, name: str, p: Values) -> Any:
        return p["bottom"] + (p["top"] - p["bottom"]) * self.share_left(name, p)

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        size, ends = np.abs(y).max(), [y[x == x.min()].mean(), y[x == x.max()].mean()]
        height = height_span(y)
        return {
            "top": height._replace(starts=[max(ends[0], size / 100), 0.9 * size]),
            "ec50": amount_span(x),
            "slope": Span(0.05, 200, [0.4, 1, 2, 4, 12]),
            "bottom": Span(-10 * size, 10 * size, [0, ends[1]]),
        }
