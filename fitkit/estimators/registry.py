"""Which estimator serves which options."""

from importlib import import_module

from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings

# Named as text, so that a fit imports only the libraries of its own method.
_ESTIMATORS = {
    "nls": "least_squares.estimator.LeastSquares",
    "ratio": "steps.ratio.RatioRegression",
    "mcmc": "posterior.mcmc.CurvePosterior",
    "state_space": "steps.state_space.StateSpace",
}
_PROCESS_ESTIMATORS = {
    "nls": "steps.process.ProcessFit",
    "mcmc": "steps.process_mcmc.ProcessPosterior",
}

METHODS = tuple(_ESTIMATORS)


def find_estimator(settings: Settings) -> Estimator:
    table = _ESTIMATORS | _PROCESS_ESTIMATORS if settings.noise == "process" else _ESTIMATORS
    module, name = table[settings.method].rsplit(".", 1)
    return getattr(import_module(f"fitkit.estimators.{module}"), name)(settings)
