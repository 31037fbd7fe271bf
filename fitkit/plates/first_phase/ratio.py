"""`model="first_phase"` by the ratio method, on the readings of each stretch."""

from dataclasses import replace

from fitkit.estimators.base import Batch, Estimates
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps.ratio import RatioRegression
from fitkit.plates.first_phase import constants
from fitkit.plates.first_phase.estimator import FirstPhase, Growth, refuse_other_options


class FirstPhaseRatio(FirstPhase, RatioRegression):
    """The regression is the logistic's. Its K lies beyond the readings, and is not judged."""

    def __init__(self, settings: Settings) -> None:
        refuse_other_options(settings)
        super().__init__(replace(settings, model="logistic"))
        self.settings = settings

    def account(self) -> str:
        return (
            "r is the intercept of a regression of the per-capita growth between the stretch's "
            "successive readings on the size, which gives each well a crowding of its own."
        )

    def estimate(self, batch: Batch) -> Estimates:
        found, growth = super().estimate(batch), Growth(batch)
        # Its interval takes the readings' noise for the culture's, and is about twice too wide.
        flags = growth.doubts(found.quantities["r"], constants.VAGUE**2)
        flags["no_plateau"] = ~(found.quantities["K"].upper < growth.known.top * 4 / 3)
        return replace(found, flags=flags, columns=found.columns | growth.columns)
