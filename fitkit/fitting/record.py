"""Everything that one call to `fit` found."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.notes import Note
from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings
from fitkit.fitting.registry import find_estimator


@dataclass(frozen=True)
class Record:
    """The inside of a `Fits`, for the package's own use. Nothing may change its tables."""

    summary: pd.DataFrame
    params: pd.DataFrame
    residuals: pd.DataFrame
    data: pd.DataFrame
    #: The estimator's arrays, one row for each row of `summary`; NaN for a series with no fit.
    state: dict[str, Array]
    settings: Settings
    notes: tuple[Note, ...]
    label_names: tuple[str, ...]
    rate: str
    equation: str

    @property
    def estimator(self) -> Estimator:
        return find_estimator(self.settings)

    @property
    def has_fit(self) -> Array:
        return self.summary["log_lik"].notna().to_numpy() | self.summary["rss"].notna().to_numpy()

    def state_of(self, rows: Array) -> dict[str, Array]:
        return {name: array[rows] for name, array in self.state.items()}

    def only(self, names: list[str]) -> "Record":
        """These series alone, in their present order."""
        rows = np.flatnonzero(self.summary["series"].isin(names))
        summary, params, residuals, data = (
            frame[frame["series"].isin(names)].reset_index(drop=True)
            for frame in (self.summary, self.params, self.residuals, self.data)
        )
        state = self.state_of(rows)
        return replace(
            self, summary=summary, params=params, residuals=residuals, data=data, state=state
        )
