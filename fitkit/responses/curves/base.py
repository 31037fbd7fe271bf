"""What a response curve has to say about itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitkit.core.arrays import Array
from fitkit.models.model import Model, Parameter

#: Parameters by name: numbers, or columns of numbers for many curves at once.
Values = Mapping[str, Any]


class Span(NamedTuple):
    """The range that some data give a parameter. An interval that reaches an end of it is open."""

    lower: float
    upper: float
    starts: ArrayLike


class Predictor(NamedTuple):
    """What the rate is set against."""

    noun: str
    #: An amount is never negative, and 0 is a control.
    is_amount: bool
    #: -1 if the curves fall along it, 1 if they rise, 0 if they have a peak.
    direction: int


DOSE = Predictor("dose", True, -1)
SUBSTRATE = Predictor("concentration", True, 1)
TEMPERATURE = Predictor("temperature", False, 0)


@dataclass(frozen=True)
class ResponseCurve(Model):
    """A rate as a function of x. A parameter with `log` is also averaged and compared by it."""

    #: The parameter that places the curve along x: the one that is quoted and compared.
    key: str

    axis: ClassVar[Predictor]
    #: For the methods section of a paper.
    description: ClassVar[str]
    #: What to try where this curve misses the data.
    alternative: ClassVar[str | None] = None
    #: Parameters that are held unless the user frees them.
    held: ClassVar[Mapping[str, float]] = {}
    #: Other names that `key` can take, each giving the same curve by another of its points.
    landmarks: ClassVar[tuple[str, ...]] = ()
    #: Parameters that mean nothing unless the key one is determined.
    need_key: ClassVar[tuple[str, ...]] = ()
    #: Whether, with its `bottom` held, the curve only falls from its value at 0 toward that.
    only_falls: ClassVar[bool] = False
    #: A special case of this curve, against which it is tested.
    simpler: ClassVar["ResponseCurve | None"] = None

    def value(self, x: Array, p: Values) -> Array:
        raise NotImplementedError

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        raise NotImplementedError

    def violation(self, p: Values) -> Any:
        """How far the parameters break a rule that ties them together; 0 if they keep it."""
        return 0.0

    def parameter_for(self, name: str) -> str:
        """A parameter's own name; for one of the `landmarks`, that of the parameter it replaces."""
        return name

    def landmark(self, name: str, p: Values) -> Any:
        """The rate at one of the `landmarks`."""
        raise NotImplementedError


@dataclass(frozen=True)
class NoResponse(ResponseCurve):
    """No response, against which every curve is tested."""

    key: str = "mean"

    name = "flat"
    parameters = (Parameter("mean", "rate"),)

    def value(self, x: Array, p: Values) -> Array:
        return p["mean"] + np.zeros_like(x)

    def spans(self, x: Array, y: Array) -> dict[str, Span]:
        size = np.abs(y).max()
        return {"mean": Span(-10 * size, 10 * size, [y.mean()])}


def height_span(y: Array) -> Span:
    size = np.abs(y).max()
    return Span(size / 1e3, size * 1e3, size * np.array([0.5, 0.8, 0.95]))


def amount_span(x: Array) -> Span:
    tested = x[x > 0]
    low, high = tested.min(), tested.max()
    return Span(low / 1e3, high * 1e3, np.geomspace(low / 3, high * 3, 17))


def optimum_span(x: Array) -> Span:
    width = np.ptp(x)
    return Span(x.min() - width, x.max() + width, x.min() + width * np.arange(12) / 10)
