"""The options of `response`, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.models.curves import CURVES
from fitkit.responses.curves import RESPONSE_CURVES
from fitkit.responses.curves.base import ResponseCurve

Fixed = Mapping[str, float | str | None]

DEFAULT_MODEL = "log_logistic"
#: The curve for a column whose name says that it holds no dose.
_BY_NAME = {
    "cardinal": re.compile(r"(\b|_)temp(eratur[ea]?)?(\b|_)|°C|celsius", re.IGNORECASE),
    "monod": re.compile(r"substrat", re.IGNORECASE),
}


@dataclass(frozen=True)
class ResponseQuestion:
    x: str
    model: str
    param: str
    by: tuple[str, ...]
    unit: tuple[str, ...]
    control: Any
    #: What is held, the curve's own defaults included.
    fixed: dict[str, float]
    margin: float
    level: float
    block: tuple[str, ...] = ()
    random: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()

    @property
    def is_grouped(self) -> bool:
        """Whether the curves have more in common than their group."""
        return bool(self.block or self.random or self.covariates)

    @property
    def allowed_for(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.unit, *self.block, *self.random, *self.covariates)))

    @property
    def curve(self) -> ResponseCurve:
        return RESPONSE_CURVES[self.model]

    @property
    def alpha(self) -> float:
        return 1 - self.level


def model_for(x: str, given: str | None) -> str:
    if given is None:
        return next((name for name, words in _BY_NAME.items() if words.search(x)), DEFAULT_MODEL)
    if isinstance(given, str) and given in RESPONSE_CURVES:
        return given
    error = unknown_name("response model", given, RESPONSE_CURVES)
    if isinstance(given, str) and given in CURVES:
        raise FitkitError(
            f"{error} For that growth curve, give fitkit.fit(data, model={given!r}) as the source."
        )
    raise error


def held_values(curve: ResponseCurve, fixed: Fixed | None) -> dict[str, float]:
    """The curve's defaults, with those freed that are given as None or "free"."""
    if not isinstance(fixed, Mapping | None):
        raise FitkitError("fixed must map names to values, as in {'slope': 1} or {'bottom': None}.")
    held, positive = dict(curve.held), [one.name for one in curve.parameters if one.log]
    for given, value in (fixed or {}).items():
        name = "bottom" if given == "floor" else given
        if name == curve.key:
            raise FitkitError(
                f"{name} is what this model is fitted to find, so it cannot be fixed."
            )
        if name not in curve.names:
            raise unknown_name(
                "parameter to fix", given, [n for n in curve.names if n != curve.key]
            )
        if value is None or value == "free":
            held.pop(name, None)
        elif isinstance(value, Real) and np.isfinite(value) and (value > 0 or name not in positive):
            held[name] = float(value)
        else:
            kind = "a positive number" if name in positive else "a number"
            raise FitkitError(f"{name} must be fixed at {kind}, or be 'free', not {value!r}.")
    return held


def margin_for(curve: ResponseCurve, given: float | None) -> float:
    """A share of a dose, but degrees of a temperature, whose zero is arbitrary."""
    if given is None:
        return 0.1 if curve.axis.is_amount else 1.0
    if not isinstance(given, Real) or not 0 < float(given) < np.inf:
        example = "0.1 for 10%" if curve.axis.is_amount else "1 for one degree"
        raise FitkitError(f"margin must be a positive number, such as {example}, not {given!r}.")
    return float(given)
