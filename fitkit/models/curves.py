"""The curves that `model=` can name."""

from fitkit.core.errors import unknown_name
from fitkit.models.baranyi import Baranyi
from fitkit.models.curve import Curve
from fitkit.models.custom import CustomCurve
from fitkit.models.exponential import Exponential
from fitkit.models.gompertz import Gompertz
from fitkit.models.logistic import Logistic
from fitkit.models.logistic_lag import LogisticLag
from fitkit.models.richards import Richards

CURVES: dict[str, Curve] = {
    curve.name: curve
    for curve in (Logistic(), Exponential(), Gompertz(), Richards(), Baranyi(), LogisticLag())
}


def find_curve(model: object) -> Curve:
    """The curve for a name, a curve object or a function f(t, a, b, ...)."""
    if isinstance(model, Curve):
        return model
    if isinstance(model, str) and model in CURVES:
        return CURVES[model]
    if callable(model):
        return CustomCurve(model)
    raise unknown_name("model", model, CURVES)
