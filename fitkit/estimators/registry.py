"""Which estimator serves which options."""

from importlib import import_module

from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings

# Named as text, so that a fit imports only the libraries of its own method.
_ESTIMATORS = {
    "nls": "estimators.least_squares.estimator.LeastSquares",
    "ratio": "estimators.steps.ratio.RatioRegression",
    "mcmc": "estimators.posterior.mcmc.CurvePosterior",
    "state_space": "estimators.steps.state_space.StateSpace",
}
_PROCESS_ESTIMATORS = {
    "nls": "estimators.steps.process.ProcessFit",
    "mcmc": "estimators.steps.process_mcmc.ProcessPosterior",
}
_FIRST_PHASE_ESTIMATORS = {
    "nls": "plates.first_phase.estimator.FirstPhaseFit",
    "mcmc": "plates.first_phase.posterior.FirstPhasePosterior",
    "ratio": "plates.first_phase.ratio.FirstPhaseRatio",
}

FIRST_PHASE_METHODS = tuple(_FIRST_PHASE_ESTIMATORS)
METHODS = tuple(_ESTIMATORS)


def find_estimator(settings: Settings) -> Estimator:
    table = _ESTIMATORS | _PROCESS_ESTIMATORS if settings.noise == "process" else _ESTIMATORS
    if settings.first_phase:
        table = _FIRST_PHASE_ESTIMATORS
    module, name = table[settings.method].rsplit(".", 1)
    return getattr(import_module(f"fitkit.{module}"), name)(settings)
