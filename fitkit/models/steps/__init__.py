"""Models that carry a population from one census to the next, by the names that `model=` takes."""

from importlib import import_module

from fitkit.core.errors import unknown_name
from fitkit.models.steps.base import StepModel
from fitkit.models.steps.schaefer import Schaefer

#: One line a model: its file in this folder, and its class.
_BUILT_IN = (
    ("logistic", "LogisticFlow"),
    ("ricker", "Ricker"),
    ("logistic", "BevertonHolt"),
    ("gompertz", "GompertzMap"),
    ("theta_logistic", "ThetaLogistic"),
    ("exponential", "ExponentialFlow"),
    ("discrete_logistic", "DiscreteLogistic"),
)
_CLASSES = [getattr(import_module(f"{__name__}.{file}"), name) for file, name in _BUILT_IN]
STEP_MODELS: dict[str, StepModel] = {model.name: model() for model in _CLASSES}
#: Models of a stock that is known only by its catch and an index. They take no process noise.
STOCK_MODELS: dict[str, StepModel] = {Schaefer.name: Schaefer()}


def find_step_model(model: object) -> StepModel:
    known = STEP_MODELS | STOCK_MODELS
    if isinstance(model, str) and model in known:
        return known[model]
    raise unknown_name("step-by-step model", getattr(model, "name", model), known)
