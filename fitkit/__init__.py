"""Fit population growth models, compare growth rates and draw the diagnostics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fitkit.core.errors import FitkitError, FitkitWarning

if TYPE_CHECKING:
    from fitkit import datasets, models, plots, report
    from fitkit.agreement.cross_check import cross_check
    from fitkit.any_source import is_saved, read_any
    from fitkit.catalogue import choices
    from fitkit.field.density import density_dependence
    from fitkit.field.trend import trend
    from fitkit.fitting.fit import fit
    from fitkit.fitting.result import Fits
    from fitkit.fitting.select import select
    from fitkit.fitting.simulate import simulate
    from fitkit.fitting.storage import load
    from fitkit.groups.compare import compare
    from fitkit.groups.power import power
    from fitkit.groups.result import Comparison
    from fitkit.loaders import read
    from fitkit.responses.response import response

__version__ = "0.3.0"

__all__ = [
    "Comparison",
    "FitkitError",
    "FitkitWarning",
    "Fits",
    "choices",
    "compare",
    "cross_check",
    "datasets",
    "density_dependence",
    "fit",
    "is_saved",
    "load",
    "models",
    "plots",
    "power",
    "read",
    "read_any",
    "report",
    "response",
    "select",
    "simulate",
    "trend",
]

# Names load on first use, so that `import fitkit` and `--help` need no pandas or scipy.
_MODULES = ("datasets", "models", "plots", "report")
_HOMES = {
    "Comparison": "groups.result",
    "Fits": "fitting.result",
    "choices": "catalogue",
    "compare": "groups.compare",
    "cross_check": "agreement.cross_check",
    "density_dependence": "field.density",
    "fit": "fitting.fit",
    "is_saved": "any_source",
    "load": "fitting.storage",
    "power": "groups.power",
    "read": "loaders",
    "read_any": "any_source",
    "response": "responses.response",
    "select": "fitting.select",
    "simulate": "fitting.simulate",
    "trend": "field.trend",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"fitkit.{name}")
    if name in _HOMES:
        return getattr(import_module(f"fitkit.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'fitkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
