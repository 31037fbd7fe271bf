"""Which preparation and which estimator serve which options."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings

if TYPE_CHECKING:
    from fitkit.core.arrays import Array
    from fitkit.core.series import SeriesTable
    from fitkit.estimators.base import Quantity
    from fitkit.plates.prepared import Prepared

# Named as text, so that a fit imports only the libraries of its own method.
_ESTIMATORS = {
    "nls": "estimators.least_squares.estimator.LeastSquares",
    "ratio": "estimators.steps.ratio.RatioRegression",
    "mcmc": "estimators.posterior.mcmc.CurvePosterior",
    "state_space": "estimators.steps.state_space.StateSpace",
}
_PROCESS_ESTIMATORS = {
    "nls": "estimators.steps.process.ProcessFit",
    "mcmc": "estimators.steps.posterior.ProcessPosterior",
}
_STATE_SPACE_ESTIMATORS = {
    "nls": _ESTIMATORS["state_space"],
    "mcmc": "estimators.steps.posterior.StateSpacePosterior",
}
_PATH_ESTIMATORS = {
    "nls": "estimators.steps.path_fit.PathFit",
    "mcmc": "estimators.steps.posterior.PathPosterior",
}
_FIRST_PHASE_ESTIMATORS = {
    "nls": "plates.first_phase.estimator.FirstPhaseFit",
    "mcmc": "plates.first_phase.posterior.FirstPhasePosterior",
    "ratio": "plates.first_phase.ratio.FirstPhaseRatio",
}
_JOINT_ESTIMATORS = {
    "nls": "estimators.equations.estimator.JointFit",
    "mcmc": "estimators.equations.posterior.JointPosterior",
}

FIRST_PHASE_METHODS = tuple(_FIRST_PHASE_ESTIMATORS)
METHODS = tuple(_ESTIMATORS)


class Preparation(NamedTuple):
    """What is done with the readings before the fit, and what is judged of them after it."""

    prepare: Callable[["SeriesTable", Settings], "Prepared"]
    review: Callable[
        ["SeriesTable", "Prepared", Mapping[str, "Quantity"], "Array", float], "Prepared"
    ]


def find_preparation(settings: Settings) -> Preparation:
    from fitkit.plates import named_curves
    from fitkit.plates.first_phase import preparation

    if settings.joint:
        from fitkit.fitting import equations

        return Preparation(equations.prepare, equations.review)
    if not settings.first_phase:
        return Preparation(named_curves.prepare, named_curves.review)
    prepare = preparation.prepare if settings.follows_curve else preparation.prepare_ratios
    return Preparation(prepare, lambda table, prepared, *_: prepared)


def find_estimator(settings: Settings) -> Estimator:
    table = _ESTIMATORS | _PROCESS_ESTIMATORS if settings.noise == "process" else _ESTIMATORS
    if settings.noise == "state_space":
        table = _STATE_SPACE_ESTIMATORS
    if settings.exact_path:
        table = _PATH_ESTIMATORS
    if settings.first_phase:
        table = _FIRST_PHASE_ESTIMATORS
    elif settings.joint:
        table = _JOINT_ESTIMATORS
    module, name = table[settings.method].rsplit(".", 1)
    return getattr(import_module(f"fitkit.{module}"), name)(settings)
