"""Growth curves and population dynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitkit.models.custom import CustomCurve
    from fitkit.models.equations.system import Equations
    from fitkit.models.individuals import birth_death
    from fitkit.models.population import Population

__all__ = ["CustomCurve", "Equations", "Population", "birth_death"]

# Names load on first use, since every fit imports this package and few need them.
_HOMES = {
    "CustomCurve": "custom",
    "Equations": "equations.system",
    "Population": "population",
    "birth_death": "individuals",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
