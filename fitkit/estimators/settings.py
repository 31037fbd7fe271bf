"""The options of one call to `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

#: The model, noise or loss of a call that names none, until the data have decided it.
NOT_GIVEN = "not given"
#: The default model of plate wells. It is no curve of its own, since a plate is fitted together.
FIRST_PHASE = "first_phase"
#: These methods describe how each count follows from the one before, so their noise is given.
STEPWISE = ("ratio", "state_space")
#: A step model with one of these has no process noise, and follows one exact path.
PATH_NOISES = ("lognormal", "poisson", "negbin")


@dataclass(frozen=True)
class Settings:
    """The options of `fitkit.fit`, checked. An estimator never sees `auto` or `NOT_GIVEN`."""

    method: str = "nls"
    model: Any = "logistic"
    noise: str = "normal"
    interval: str = "auto"
    level: float = 0.95
    loss: str = "squares"
    blank: str | float | None = "auto"
    window: str | tuple[float, float] | None = "auto"
    fixed: Mapping[str, Any] = field(default_factory=dict)
    t0: float | None = None
    priors: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    exclude: tuple[str, ...] = ()
    #: For the first phase; None leaves each to the experiment.
    floor: float | None = None
    span: float | None = None
    crowding: float | None = None
    start: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: The parameters that all series have in common, or True for all of them.
    shared: bool | tuple[str, ...] = False

    @property
    def species(self) -> tuple[str, ...]:
        """What the data measure of typed equations."""
        return getattr(self.model, "measured", ())

    @property
    def joint(self) -> bool:
        """Whether the fit is one for `estimators/equations/`."""
        return hasattr(self.model, "measured") or bool(self.start or self.bounds or self.shared)

    #: No option, but the table's own columns of harvest and covariates.
    drivers: tuple[str, ...] = ()

    @property
    def harvested(self) -> bool:
        return "value_harvest" in self.drivers

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(name.removeprefix("covariate_") for name in self.drivers[self.harvested :])

    @property
    def exact_path(self) -> bool:
        return bool(self.drivers) and self.noise in PATH_NOISES

    @property
    def first_phase(self) -> bool:
        return isinstance(self.model, str) and self.model == FIRST_PHASE

    @property
    def curve_options(self) -> list[str]:
        """Those that were given, and that only a named curve can honour."""
        usual_noise = "process" if self.method in STEPWISE else "normal"
        asked = {
            "noise": self.noise not in (NOT_GIVEN, usual_noise),
            "loss": self.loss not in (NOT_GIVEN, "squares"),
            "fixed": self.fixed,
            "priors": self.priors,
            "start": self.start,
            "bounds": self.bounds,
            "shared": self.shared,
        }
        return [name for name, given in asked.items() if given]

    @property
    def follows_curve(self) -> bool:
        """Whether one curve is fitted through the readings, and not each step between them."""
        stepwise = self.method in STEPWISE or self.noise in ("process", "state_space")
        return not (stepwise or self.drivers)
