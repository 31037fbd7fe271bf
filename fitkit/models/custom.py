"""A curve from the user's own function."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.models.curve import Curve
from fitkit.models.model import Parameter

#: Columns of the result tables. A parameter of such a name is reported as NAME_fit.
_TAKEN = {
    *("series", "status", "warnings", "model", "method", "noise", "t0", "n_obs", "chain", "draw"),
    *("rss", "rmse", "r_squared", "log_lik", "aic", "aicc", "r_hat", "ess", "sigma", "extra_cv"),
    *("doubling_time", "t_mid", "auc", "blank"),
}
_CANDIDATES, _STARTS, _PROBED_READINGS = 3000, 12, 40


class CustomCurve(Curve):
    """Your own function `f(t, a, b, ...)` as a model: `fit(data, model=CustomCurve(f))`.

    `t` is an array of times since `t0`, in the data's unit. `start` maps parameters to start
    values; the function's own defaults serve too, and the rest are searched for. `bounds` maps
    parameters to (lower, upper), with None for an open end. `rate` names the parameter that says
    how fast growth is; it is `r` if the function has one, and otherwise the first.
    """

    rescalable = False
    rugged = True

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        start: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        name: str | None = None,
        rate: str | None = None,
    ) -> None:
        self._function = function
        self.name = name or getattr(function, "__name__", "custom").replace("<lambda>", "custom")
        defaults = _arguments(function, self.name)
        start, bounds = start or {}, bounds or {}
        for given in (*start, *bounds, *([rate] if rate else [])):
            if given not in defaults:
                raise unknown_name(f"parameter of {self.name}", given, defaults)
        self.parameters = tuple(
            Parameter(column_name(p), "none", bounds=_limits(p, bounds.get(p))) for p in defaults
        )
        self._start = _start_values(defaults | dict(start), self.parameters)
        self.rate = column_name(rate or ("r" if "r" in defaults else next(iter(defaults))))
        self.equation = f"N(t) = {self.name}(t - t0, {', '.join(self.names)})"

    def __repr__(self) -> str:
        return f"<CustomCurve {self.equation}>"

    def value(self, t: Array, x: Array) -> Array:
        t = np.broadcast_to(t, (len(x), t.shape[1]))
        if len(x) > 2 and (together := self._all_rows(t, x)) is not None:
            return together
        return np.array([self._one_row(*row) for row in zip(t, x, strict=True)]).reshape(t.shape)

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        """Differences in proportion to each parameter, whose unit is unknown, inside its bounds."""
        slopes = []
        for column, parameter in enumerate(self.parameters):
            step = 6e-6 * np.where(x[:, column] == 0, 1.0, np.abs(x[:, column]))
            ahead, behind = x.copy(), x.copy()
            ahead[:, column] = np.minimum(x[:, column] + step, parameter.bounds[1])
            behind[:, column] = np.maximum(x[:, column] - step, parameter.bounds[0])
            rise = self.value(t, ahead) - self.value(t, behind)
            slopes.append(rise / (ahead - behind)[:, column, None])
        return self.value(t, x), slopes

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        if np.isfinite(self._start).all():
            yield np.tile(self._start, (len(t), 1))
            return
        found = [self._search(*row) for row in zip(t, y, used, strict=True)]
        yield from np.stack(found, axis=1)

    def _search(self, t: Array, y: Array, used: Array) -> Array:
        """The best of many guesses made of the series' own scales of time and size."""
        probed = np.unique(np.linspace(0, used.sum() - 1, _PROBED_READINGS).astype(int))
        t, y = t[probed], y[probed]
        span, top = np.abs(t).max() or 1.0, np.abs(y).max() or 1.0
        scales = [1.0, top, top, top / 30, 8 / span, 8 / span, span / 3, top / span, top / span**2]
        rng = np.random.default_rng(0)
        shape = (_CANDIDATES, len(self.parameters))
        guesses = rng.choice(scales, shape) * np.exp(rng.normal(0, 0.7, shape))
        guesses *= rng.choice([1, -1], shape, p=[0.9, 0.1])
        lower, upper = np.transpose([p.bounds for p in self.parameters])
        guesses = np.where(np.isnan(self._start), _into(guesses, lower, upper, rng), self._start)
        miss = self.value(t[None], guesses) - y
        return guesses[np.argsort(row_dot(miss, miss))[:_STARTS]]

    def _all_rows(self, t: Array, x: Array) -> Array | None:
        """One call for every series, if the function broadcasts; one row is checked."""
        try:
            sizes = np.array(self._function(t.copy(), *x.T[:, :, None].copy()), dtype=float)
        except Exception:  # It may still work row by row, which reports its own errors.
            return None
        if sizes.shape != t.shape:
            return None
        alone = self._one_row(t[-1], x[-1])
        return sizes if np.allclose(sizes[-1], alone, rtol=1e-9, atol=0, equal_nan=True) else None

    def _one_row(self, t: Array, x: Array) -> Array:
        try:
            # Multiplying, unlike converting, refuses None.
            return np.broadcast_to(np.multiply(self._function(t.copy(), *x), 1.0), t.shape)
        except Exception:  # It may be written for one time, with `math` or `if`.
            return np.array([self._one_time(time, x) for time in t])

    def _one_time(self, time: float, x: Array) -> float:
        try:
            size = self._function(time, *x)
        except (ArithmeticError, ValueError):
            return np.nan
        except Exception as error:
            raise FitkitError(f"The function {self.name} raised {error!r}.") from error
        try:
            return float(size)
        except (TypeError, ValueError):
            raise FitkitError(
                f"The function {self.name} must return one number for each time, "
                f"and returned {type(size).__name__}."
            ) from None


def column_name(name: str) -> str:
    return f"{name}_fit" if name in _TAKEN else name


def _arguments(function: Callable[..., Any], name: str) -> dict[str, Any]:
    """The parameters after the time, with their defaults; NaN where there is none."""
    try:
        listed = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        listed = []
    named = [p for p in listed if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][1:]
    if not named:
        raise FitkitError(
            f"The model {name} must be a function of the time and of named parameters, "
            "such as f(t, a, b)."
        )
    return {p.name: np.nan if p.default is p.empty else p.default for p in named}


def _limits(name: str, given: Any) -> tuple[float, float]:
    try:
        lower, upper = (None, None) if given is None else given
        limits = (
            float(-np.inf if lower is None else lower),
            float(np.inf if upper is None else upper),
        )
    except (TypeError, ValueError):
        limits = np.nan, np.nan
    if not limits[0] < limits[1]:
        raise FitkitError(f"The bounds of {name} must be (lower, upper) in order, not {given!r}.")
    return limits


def _start_values(start: Mapping[str, Any], parameters: tuple[Parameter, ...]) -> Array:
    for (name, given), parameter in zip(start.items(), parameters, strict=True):
        if not isinstance(given, int | float | np.number):
            raise FitkitError(f"The start value of {name} must be a number, not {given!r}.")
        if given < parameter.bounds[0] or given > parameter.bounds[1]:
            raise FitkitError(
                f"The start value of {name}, {given}, lies outside its bounds {parameter.bounds}."
            )
    return np.array(list(start.values()), dtype=float)


def _into(guesses: Array, lower: Array, upper: Array, rng: np.random.Generator) -> Array:
    """Replace the guesses that lie outside the bounds by ones inside."""
    inside = np.where(np.isfinite(lower), lower + np.abs(guesses), upper - np.abs(guesses))
    between = lower + (upper - lower) * rng.random(guesses.shape)
    inside = np.where(np.isfinite(upper - lower), between, inside)
    return np.where((guesses > lower) & (guesses < upper), guesses, inside)
