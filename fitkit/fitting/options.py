"""Check the options of `fit`, and say what is wrong in the user's terms."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, cast

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.least_squares.intervals import INTERVALS
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import FIRST_PHASE, NOT_GIVEN, PATH_NOISES, STEPWISE, Settings
from fitkit.fitting.equations import checked_bounds, checked_model, checked_shared
from fitkit.fitting.registry import FIRST_PHASE_METHODS, METHODS
from fitkit.models.curves import CURVES
from fitkit.models.equations.built_in import SYSTEMS

_NO_CURVE = ("auto", NOT_GIVEN, FIRST_PHASE)


def checked(given: Settings) -> Settings:
    """The settings in their one canonical form."""
    choice("method", given.method, METHODS)
    if given.first_phase:
        choice(f"method for the {FIRST_PHASE} model", given.method, FIRST_PHASE_METHODS)
    given = replace(given, model=checked_model(given.model, given.method, given.noise))
    unnamed = [name for name in ("model", "noise", "loss") if getattr(given, name) is None]
    given = replace(given, **dict.fromkeys(unnamed, cast(Any, NOT_GIVEN)))
    if given.noise != NOT_GIVEN:
        choice("noise", given.noise, (*NOISES, "process", "state_space", "auto"))
    choice("interval", given.interval, INTERVALS)
    if given.loss != NOT_GIVEN:
        choice("loss", given.loss, ("squares", "huber"))
    if not 0 < (level := finite("level", given.level)) < 1:
        raise FitkitError(f"level must lie between 0 and 1, such as 0.95, not {level:g}.")
    if not isinstance(given.seed, Integral) or given.seed < 0:
        raise FitkitError(f"seed must be a whole number, 0 or more, not {given.seed!r}.")
    given = _with_noise(given)
    settings = replace(
        given,
        level=level,
        blank=_blank(given.blank),
        window=_window(given.window),
        fixed={
            name: x if _starts_unfished(given, name, x) else finite(f"fixed {name}", x)
            for name, x in _named("fixed", given.fixed).items()
        },
        t0=None if given.t0 is None else finite("t0", given.t0),
        priors=_named("priors", given.priors),
        seed=int(given.seed),
        exclude=_names(given.exclude),
        floor=_positive("floor", given.floor),
        span=_positive("span", given.span),
        crowding=_crowding(given.crowding),
        start={
            name: finite(f"start {name}", x) for name, x in _named("start", given.start).items()
        },
        bounds=checked_bounds(_named("bounds", given.bounds)),
        shared=checked_shared(given.shared),
    )
    if settings.joint and (settings.first_phase or not settings.follows_curve):
        raise FitkitError(
            "start, bounds and shared go with a curve or equations, and not with first_phase or "
            "process noise. Name a curve, such as the logistic, or leave them out."
        )
    return settings


def _with_noise(given: Settings) -> Settings:
    """The state-space model is a method of its own, and its posterior a noise of mcmc."""
    if given.method == "state_space" and given.priors:
        return replace(given, method="mcmc", noise="state_space")
    if given.noise == "state_space" and given.method == "nls":
        given = replace(given, method="state_space")
    if given.noise == "state_space" and given.method == "mcmc":
        return given
    # Whether a step model can follow an exact path depends on the table's harvest and covariates.
    if given.method not in STEPWISE and given.noise in (NOT_GIVEN, *PATH_NOISES):
        noise_for(given.method, given.model, NOT_GIVEN)
        return given
    return replace(given, noise=noise_for(given.method, given.model, given.noise))


def _starts_unfished(given: Settings, name: str, value: object) -> bool:
    if not (name == "n0" and isinstance(value, str) and value == "K"):
        return False
    if given.model not in ("schaefer", NOT_GIVEN):
        raise FitkitError("Only the schaefer model can start at K. Give n0 as a number.")
    return True


def choice(what: str, given: object, known: Collection[str]) -> None:
    if not isinstance(given, str) or given not in known:
        raise unknown_name(what, given, known)


def finite(what: str, given: object) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise FitkitError(f"{what} must be a finite number, not {given!r}.")
    return float(given)


def _positive(what: str, given: object) -> float | None:
    if given is None:
        return None
    if (number := finite(what, given)) <= 0:
        raise FitkitError(f"{what} must be above zero, not {number:g}. Or leave it out.")
    return number


def _crowding(given: object) -> float | None:
    if given is None:
        return None
    if not 0 <= (number := finite("crowding", given)) <= 1:
        raise FitkitError(
            f"crowding must lie between 0 (none) and 1 (the logistic's), not {number:g}."
        )
    return number


def noise_for(method: str, model: object, noise: str) -> str:
    """Process noise where the method or the model knows no other."""
    if method in STEPWISE:
        if noise in NOISES and NOISES[noise].counts:
            raise FitkitError(
                f"The {method} method has its own noise, on the log scale. "
                f"Leave noise out, or use method 'nls' for {noise} noise."
            )
        return "process"
    if isinstance(model, str) and model not in (*CURVES, *_NO_CURVE) and noise != "process":
        from fitkit.models.steps import STEP_MODELS, STOCK_MODELS

        choice("model", model, (*CURVES, FIRST_PHASE, *STEP_MODELS, *STOCK_MODELS, *SYSTEMS))
        if model in STOCK_MODELS:
            return noise
        if noise not in ("normal", "auto", NOT_GIVEN):
            raise FitkitError(
                f"The {model} model steps from one count to the next, so it takes process noise, "
                f"not {noise} noise."
            )
        return "process"
    return noise


def _names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(dict.fromkeys(map(str, given if several else [given])))


def _named(what: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise FitkitError(f"{what} must map parameter names to values, such as {{'K': ...}}.")
    return dict(given or {})


def _blank(given: Any) -> str | float | None:
    if isinstance(given, str):
        choice("blank (or give a number, or None)", given, ("auto", "fit"))
    return given if given is None or isinstance(given, str) else finite("blank", given)


def _window(given: Any) -> str | tuple[float, float] | None:
    if given is None or (isinstance(given, str) and given == "auto"):
        return given
    try:
        start, end = [given] if isinstance(given, str) else given
        start, end = (
            float(-math.inf if start is None else start),
            float(math.inf if end is None else end),
        )
    except (TypeError, ValueError):
        raise FitkitError(f"window must be 'auto', None or (start, end), not {given!r}.") from None
    if not start < end:
        raise FitkitError(
            f"The window starts at {start:g} and ends at {end:g}. Give the start first."
        )
    return start, end
