"""The response curves. A new one is a file here and a line below."""

from fitkit.responses.curves.base import ResponseCurve
from fitkit.responses.curves.cardinal import Cardinal
from fitkit.responses.curves.hormesis import Hormesis
from fitkit.responses.curves.log_logistic import LogLogistic
from fitkit.responses.curves.monod import Monod
from fitkit.responses.curves.ratkowsky import Ratkowsky
from fitkit.responses.curves.schoolfield import Schoolfield

RESPONSE_CURVES: dict[str, ResponseCurve] = {
    curve.name: curve
    for curve in (LogLogistic(), Hormesis(), Cardinal(), Schoolfield(), Ratkowsky(), Monod())
}
