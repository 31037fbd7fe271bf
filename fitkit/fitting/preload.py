"""What the fork server runs, by importing this file: load the libraries that workers will share."""

import gc
import os
from importlib import import_module

from fitkit.core.errors import FitkitError
from fitkit.core.fork_server import METHOD_VARIABLE

_FOR_ALL = ["joblib", "fitkit.fitting.worker", "fitkit.estimators.least_squares.estimator"]
_FOR_SAMPLING = ["emcee", "arviz_stats.base"]
_FOR_READING = ["fitkit.loaders"]


def libraries_for(method: str) -> list[str]:
    from fitkit.estimators.settings import Settings
    from fitkit.fitting.registry import find_estimator

    try:
        samples = find_estimator(Settings(method=method)).bayesian
    except (KeyError, FitkitError):  # None was named, or the command itself will refuse it.
        samples = False
    return _FOR_ALL + (_FOR_SAMPLING if samples else _FOR_READING)


if METHOD_VARIABLE in os.environ:
    # Imports make no garbage. Once frozen, they are not searched for it by the workers, which
    # joblib has collect every second, or on leaving.
    gc.disable()
    for name in libraries_for(os.environ[METHOD_VARIABLE]):
        import_module(name)
    gc.freeze()
    gc.enable()
