"""`fitkit.choices`: the names that the options take, for a help text or a menu."""

from collections.abc import Callable, Iterable
from typing import Any

from fitkit.core.errors import unknown_name

Choices = dict[str, dict[str, Any]]


def choices(kind: str) -> Choices:
    """The built-in names of one kind, each with a dict of what is known of it.

    kind: "curve", "step_model" or "system" (for `model=`; a system has its `equations`),
        "method", "noise", "loss", "plot" (of fits),
        "response" (each with its `x` and its `parameters`) or "dataset" (`kind` and `title`).
    """
    if kind not in _KINDS:
        raise unknown_name("kind of choice", kind, _KINDS)
    return _KINDS[kind]()


def _plain(names: Iterable[str]) -> Choices:
    return {name: {} for name in names}


# Each kind imports only its own register, so that a help text loads little.
def _curves() -> Choices:
    from fitkit.estimators.settings import FIRST_PHASE
    from fitkit.models.curves import CURVES

    return _plain([FIRST_PHASE, *CURVES])


def _systems() -> Choices:
    from fitkit.models.equations.built_in import SYSTEMS

    return {name: {"equations": system.text} for name, system in SYSTEMS.items()}


def _step_models() -> Choices:
    from fitkit.models.steps import STEP_MODELS

    return _plain(STEP_MODELS)


def _methods() -> Choices:
    from fitkit.fitting.registry import METHODS

    return _plain(METHODS)


def _noises() -> Choices:
    from fitkit.estimators.noise import NOISES

    return _plain([*NOISES, "process"])


def _plots() -> Choices:
    from fitkit.plots import FIT_KINDS

    return _plain(FIT_KINDS)


def _responses() -> Choices:
    from fitkit.responses.curves import RESPONSE_CURVES

    return {
        name: {"x": curve.axis.noun, "parameters": curve.names}
        for name, curve in RESPONSE_CURVES.items()
    }


def _datasets() -> Choices:
    from fitkit.loaders.bundled import catalogue

    return {name: {key: one[key] for key in ("kind", "title")} for name, one in catalogue().items()}


_KINDS: dict[str, Callable[[], Choices]] = {
    "curve": _curves,
    "system": _systems,
    "step_model": _step_models,
    "method": _methods,
    "noise": _noises,
    "loss": lambda: _plain(["squares", "huber"]),
    "plot": _plots,
    "response": _responses,
    "dataset": _datasets,
}
