"""`model="first_phase"` by the ratio method, on the readings of that phase that clear the noise."""

from dataclasses import replace

from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates
from fitkit.estimators.least_squares.derived import doubling_time
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps.ratio import RatioRegression
from fitkit.plates.first_phase.estimator import held_to_readings, rate_flags, refuse_other_options


class FirstPhaseRatio(RatioRegression):
    """The regression is the logistic's. Its K lies beyond the readings, and is not judged."""

    raises_own_warnings = True
    handles = frozenset({"no_plateau"})

    def __init__(self, settings: Settings) -> None:
        refuse_other_options(settings)
        super().__init__(replace(settings, model="logistic"))
        self.settings = settings

    def estimate(self, batch: Batch) -> Estimates:
        found = super().estimate(batch)
        fitted, capacity = found.quantities["r"], found.quantities["K"]
        rate = held_to_readings(fitted, batch.plate.first.fastest_seen)
        flags = rate_flags(fitted, rate, batch.plate)
        flags["no_plateau"] = ~(capacity.upper * 0.75 <= batch.plate.run.highest)
        quantities = found.quantities | {"r": rate, "doubling_time": doubling_time(rate)}
        return replace(found, quantities=quantities, flags=flags)

    def notes(self) -> list[Note]:
        sentence = (
            "In each well, the per-capita growth between readings is regressed on the size, over "
            "the first exponential phase and above the noise. r is the intercept."
        )
        return [Note(sentence, "first_phase", Level.METHOD)]

    def methods(self) -> list[str]:
        return [
            "The growth rate r is the intercept of a regression of the per-capita growth between "
            "successive readings on the size, over each well's first exponential phase, from where "
            "the readings cleared the noise and the doubt about the background."
        ]
