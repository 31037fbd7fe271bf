"""Prior distributions. Each gives the log-density of a parameter's *working* value."""

import ast
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name

_EXAMPLE = "such as scipy.stats.norm(0.5, 0.1) or the text 'norm(0.5, 0.1)'"


class Prior(Protocol):
    def log_density(self, working: Array) -> Array:
        """Up to a constant."""

    def describe(self, name: str) -> str:
        """The prior as a formula; `name` may be an expression such as "K/M"."""


@dataclass(frozen=True)
class Student:
    """Student's t for the working value, or the normal if `df` is infinite."""

    centre: float
    scale: float
    df: float = np.inf
    #: Whether the working value is the parameter's logarithm.
    log: bool = False

    def log_density(self, working: Array) -> Array:
        square = ((working - self.centre) / self.scale) ** 2
        if self.df == np.inf:
            return -0.5 * square
        return -0.5 * (self.df + 1) * np.log1p(square / self.df)

    def describe(self, name: str) -> str:
        family = "norm(" if self.df == np.inf else f"t(df={self.df:g}, "
        subject = f"ln({name})" if self.log else name
        return f"{subject} ~ {family}loc={self.centre:g}, scale={self.scale:g})"


@dataclass(frozen=True)
class HalfNormal:
    """For a spread whose working value is its logarithm: flat near zero, where it may well lie."""

    scale: float

    def log_density(self, working: Array) -> Array:
        return working - 0.5 * (np.exp(working) / self.scale) ** 2

    def describe(self, name: str) -> str:
        return f"{name} ~ halfnorm(scale={self.scale:g})"


@dataclass(frozen=True)
class Beta:
    """beta(1, shape), for a share between 0 and 1."""

    shape: float

    def log_density(self, working: Array) -> Array:
        return (self.shape - 1) * np.log1p(-working)

    def describe(self, name: str) -> str:
        return f"{name} ~ beta(a=1, b={self.shape:g})"


class Flat:
    """For a parameter of unknown unit, where no scale would be weak for every function."""

    def log_density(self, working: Array) -> Array:
        return np.zeros(len(working))

    def describe(self, name: str) -> str:
        return f"{name} ~ flat"


@dataclass(frozen=True)
class Rescaled:
    """A default prior, for a parameter whose fitted value is `unit` times as large."""

    prior: Prior
    log: bool
    unit: float

    def log_density(self, working: Array) -> Array:
        scaled = working - np.log(self.unit) if self.log else working / self.unit
        return self.prior.log_density(scaled)

    def describe(self, name: str) -> str:
        return self.prior.describe(name)


@dataclass(frozen=True)
class Given:
    """The user's SciPy distribution, for the parameter itself in the user's units.

    The parameter is `unit` times the working value, or times its exponential if `log` is set.
    """

    distribution: Any
    log: bool = False
    unit: float = 1.0

    def log_density(self, working: Array) -> Array:
        if self.log:
            return self.distribution.logpdf(self.unit * np.exp(working)) + working
        return self.distribution.logpdf(self.unit * working)

    def describe(self, name: str) -> str:
        return f"{name} ~ {as_text(self.distribution)}"

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest working value."""
        ends = np.array(self.distribution.support(), dtype=float) / self.unit
        with np.errstate(divide="ignore"):
            lower, upper = np.log(np.maximum(ends, 0)) if self.log else ends
        return lower, upper


@dataclass(frozen=True)
class Box:
    """Maps free coordinates into bounds, so that a sampler never meets a wall."""

    lower: Array
    upper: Array

    def inside(self, free: Array) -> tuple[Array, Array]:
        """Working values for (points, dimensions), and the log Jacobian of each point."""
        working, log_jacobian = free.copy(), np.zeros(len(free))
        for i in np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper)):
            lower, upper, u = self.lower[i], self.upper[i], free[:, i]
            log_share = -np.logaddexp(0, -u)
            if np.isfinite(upper - lower):
                working[:, i] = lower + (upper - lower) * np.exp(log_share)
                log_jacobian += 2 * log_share - u
            else:
                # Softplus is linear away from the wall, so straight ridges stay straight.
                gap = np.logaddexp(0, u)
                working[:, i] = lower + gap if np.isfinite(lower) else upper - gap
                log_jacobian += log_share
        return working, log_jacobian

    def free(self, working: Array) -> Array:
        """The free coordinates of one point, which is first moved inside if need be."""
        free = np.array(working, dtype=float)
        for i in np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper)):
            lower, upper, x = self.lower[i], self.upper[i], working[i]
            if np.isfinite(upper - lower):
                share = (x - lower) / (upper - lower)
                share = share if 0 < share < 1 else np.clip(share, 1e-3, 1 - 1e-3)
                free[i] = np.log(share / (1 - share))
            else:
                gap = x - lower if np.isfinite(lower) else upper - x
                gap = gap if gap > 0 else 1e-2
                free[i] = gap + np.log(-np.expm1(-gap))
        return free


def check_priors(
    priors: Mapping[str, Any], names: Iterable[str], fixed: Iterable[str] = ()
) -> dict[str, Any]:
    """The user's priors as SciPy distributions, by the name of the parameter."""
    known = list(names)
    for name in priors:
        if name in fixed:
            raise FitkitError(f"{name} is fixed and also has a prior. Give one or the other.")
        if name not in known:
            raise unknown_name("parameter in priors", name, known)
    return {name: _distribution(name, given) for name, given in priors.items()}


def as_text(distribution: Any) -> str:
    """A frozen SciPy distribution as the call that makes it, which `priors=` also accepts."""
    if not hasattr(distribution, "dist"):
        return str(distribution)
    given = [f"{float(value):.15g}" for value in distribution.args]
    named = [f"{key}={float(value):.15g}" for key, value in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(given + named)})"


def _distribution(name: str, given: Any) -> Any:
    found = _from_text(name, given) if isinstance(given, str) else given
    try:
        lower, upper = (float(end) for end in found.support())
        # A family without its numbers has `fit`; a discrete one has no `logpdf`.
        usable = hasattr(found, "logpdf") and not hasattr(found, "fit")
    except (AttributeError, TypeError):
        usable = False
    if not usable:
        raise FitkitError(
            f"The prior for {name} must be one continuous SciPy distribution with its numbers "
            f"filled in, {_EXAMPLE}."
        )
    if not lower < upper:
        raise FitkitError(
            f"The prior for {name}, {as_text(found)}, is not a valid distribution. "
            "Check that its scale and shape are positive."
        )
    return found


def _from_text(name: str, text: str) -> Any:
    from scipy import stats

    problem = FitkitError(f"Cannot read the prior {text!r} for {name}. Write one {_EXAMPLE}.")
    try:
        call: Any = ast.parse(text.strip().replace("inf", "1e999"), mode="eval").body
        family = call.func.id
        numbers = [float(ast.literal_eval(node)) for node in call.args]
        named = {word.arg: float(ast.literal_eval(word.value)) for word in call.keywords}
    except (AttributeError, SyntaxError, TypeError, ValueError):
        raise problem from None
    families = {k: v for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)}
    if family not in families:
        raise unknown_name("distribution", family, families)
    try:
        return families[family](*numbers, **named)
    except TypeError:
        raise problem from None
