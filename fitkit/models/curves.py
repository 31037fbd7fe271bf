"""The curves that `model=` can name."""

from importlib import import_module

from fitkit.core.errors import unknown_name
from fitkit.models.curve import Curve
from fitkit.models.custom import CustomCurve
from fitkit.models.model import Model

#: One line a curve: its file in this folder, and its class.
_BUILT_IN = (
    ("logistic", "Logistic"),
    ("exponential", "Exponential"),
    ("gompertz", "Gompertz"),
    ("richards", "Richards"),
    ("baranyi", "Baranyi"),
    ("logistic_lag", "LogisticLag"),
)
_CLASSES = [getattr(import_module(f"fitkit.models.{file}"), name) for file, name in _BUILT_IN]
CURVES: dict[str, Curve] = {curve.name: curve() for curve in _CLASSES}


def find_model(model: object) -> Model:
    """As `find_curve`, but typed equations will do too."""
    return model if isinstance(model, Model) else find_curve(model)


def find_curve(model: object) -> Curve:
    """The curve for a name, a curve object or a function f(t, a, b, ...)."""
    if isinstance(model, Curve):
        return model
    if isinstance(model, str) and model in CURVES:
        return CURVES[model]
    if callable(model):
        return CustomCurve(model)
    raise unknown_name("model", model, CURVES)
