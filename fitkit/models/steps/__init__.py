"""Models that carry a population from one census to the next, by the names that `model=` takes."""

from importlib import import_module

from fitkit.core.errors import unknown_name
from fitkit.models.steps.base import StepModel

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


def find_step_model(model: object) -> StepModel:
    if isinstance(model, str) and model in STEP_MODELS:
        return STEP_MODELS[model]
    raise unknown_name("step-by-step model", getattr(model, "name", model), STEP_MODELS)
