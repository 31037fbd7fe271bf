"""Inhibition, with stimulation at low doses."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.model import Parameter
from fitkit.responses.curves.base import Span, Values
from fitkit.responses.curves.log_logistic import LogLogistic


@dataclass(frozen=True)
class Hormesis(LogLogistic):
    """Brain and Cousens's curve, by its ec50. `f` is the first rise in rate per unit of dose.

    (top + f x) / (1 + (1 + 2 f ec50 / top) (x / ec50)^slope). A negative f would give it a pole.
    """

    name = "hormesis"
    parameters = (*LogLogistic.parameters, Parameter("f", log=True))  # type: ignore[assignment]
    description = (
        "the Brain-Cousens curve of hormesis, "
        "(top + f x) / (1 + (1 + 2 f ec50 / top) (x / ec50)^slope)"
    )
    alternative = None
    only_falls = False
    simpler = LogLogistic()

    def value(self, x: Array, p: Values) -> Array:
        fall = np.maximum(p["top"] - p["bottom"], 1e-9 * p["top"])
        odds = (1 + p["f"] * p["ec50"] / fall) / self.share_left(self.key, p) - 1
        return p["bottom"] + (fall + p["f"] * x) / (1 + odds * self.power(x, p))

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        gentle, steep = np.abs(y).max() / np.array([x.max(), x[x > 0].min()])
        rise = Span(gentle / 1e6, steep * 1e3, np.geomspace(gentle / 10, steep, 7))
        spans = super().spans(x, y)
        return spans | {"slope": spans["slope"]._replace(starts=[1.1, 1.4, 2, 4, 12]), "f": rise}
