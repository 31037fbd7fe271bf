"""What will act on a population after its last count: the harvest, and the covariates."""

from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import on_strides


@dataclass(frozen=True)
class Outlook:
    """What the table lists for the coming steps holds. After that the quota is taken, and each
    step gets the covariates of one of the past rows, at random. Harvests are in the user's unit.
    """

    #: One entry a coming step; NaN where nothing is listed.
    harvest: Array
    covariates: Array
    past_covariates: Array
    quota: float = 0.0

    @classmethod
    def after(cls, census: Census, time: Array, harvested: bool) -> "Outlook":
        """For one series whose steps lead to these times. The quota is its last known harvest."""
        harvest, covariates = (
            x[0, 1:] for x in on_strides(census.schedule, time[None], census.step)
        )
        if census.schedule is None:
            return cls(harvest, covariates, np.zeros((1, 0)))
        rows, scale = census.schedule[0], np.exp(census.log_scale[0])
        past = rows[np.isfinite(rows[:, 2:]).all(axis=1) & (rows[:, 0] < time[0]), 2:]
        last = rows[np.isfinite(rows[:, 1]), 1][-1]
        return cls(
            harvest * (scale if harvested else np.nan),
            covariates,
            past,
            float(f"{last * scale:.12g}"),
        )

    def at(self, step: int, count: int, rng: np.random.Generator) -> tuple[float, Array]:
        """The harvest, and the covariates of each of so many futures."""
        harvest, listed = self.harvest[step], self.covariates[step]
        if np.isnan(listed).any():
            drawn = self.past_covariates[rng.integers(len(self.past_covariates), size=count)]
            listed = np.where(np.isnan(listed), drawn, listed)
        return self.quota if np.isnan(harvest) else harvest, listed
