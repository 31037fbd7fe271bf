"""`fitkit.fit`: from a table to judged fits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.series import SeriesTable
from fitkit.estimators.registry import find_estimator
from fitkit.estimators.settings import Settings
from fitkit.fitting.batches import run
from fitkit.fitting.noise_choice import best_noise
from fitkit.fitting.options import checked
from fitkit.fitting.result import Fits
from fitkit.fitting.tables import assemble
from fitkit.loaders import read
from fitkit.plates import wells


def fit(
    data: Any,
    *,
    method: str = "nls",
    model: Any = "logistic",
    noise: str = "normal",
    interval: str = "auto",
    level: float = 0.95,
    loss: str = "squares",
    blank: str | float | None = "auto",
    window: str | tuple[float | None, float | None] | None = "auto",
    fixed: Mapping[str, float] | None = None,
    t0: float | None = None,
    priors: Mapping[str, Any] | None = None,
    seed: int = 0,
    n_jobs: int = 1,
) -> Fits:
    """Fit a growth model to every series. No start values are needed.

    data: a DataFrame, a path, or a bundled data set's name; whatever `fitkit.read` takes.
    method: "nls", "ratio", "mcmc" or "state_space".
    model: a model's name, "auto", or your own function of time.
    noise: "normal", "lognormal", "poisson", "negbin", "process" or "auto".
    interval: "auto", "wald", "profile" or "bootstrap", at this `level`.
    loss: "squares", or "huber" to give spikes less weight.
    blank: "auto" (plate wells only), "fit", a number to subtract, or None.
    window: "auto" (plate wells only), (start, end), or None for all readings.
    fixed: parameters to hold, such as {"K": 1.2}.
    t0: the time at which the size is n0; by default each series' first listed time.
    priors: for "mcmc", scipy distributions by parameter name.
    seed: the same input and seed give the same output, whatever `n_jobs` is.
    n_jobs: processes for slow work; -1 uses every core.
    """
    options: dict[str, Any] = {"blank": blank, "window": window, "fixed": fixed, "priors": priors}
    settings = checked(
        Settings(method, model, noise, interval, level, loss, t0=t0, seed=seed, **options)
    )
    # Before pandas 3, a later change to the caller's table would reach the result.
    tidy = read(data, n_jobs=n_jobs).copy(deep=pd.__version__.startswith("2."))
    return fit_with(tidy, settings, n_jobs)


def fit_with(data: pd.DataFrame, settings: Settings, n_jobs: int = 1) -> Fits:
    """Fit a tidy table with checked settings."""
    notes = []
    if isinstance(settings.model, str) and settings.model == "auto":
        from fitkit.fitting.select import best_model

        model, note = best_model(data, settings, n_jobs)
        settings, notes = replace(settings, model=model), [note]
    with np.errstate(all="ignore"):
        table = SeriesTable.from_frame(data)
        if settings.noise == "auto":
            noise, note = best_noise(table, settings)
            settings, notes = replace(settings, noise=noise), [*notes, note]
        estimator = find_estimator(settings)
        prepared = wells.prepare(table, settings)
        outcome = run(table, prepared, estimator, n_jobs)
        _require_readings(data, table, outcome.too_short, outcome.used, estimator.min_points)
        prepared = wells.review(table, prepared, outcome.quantities)
        notes += [*prepared.notes, *estimator.notes()]
        return Fits(assemble(data, table, prepared, outcome, estimator, notes))


def _require_readings(
    data: pd.DataFrame, table: SeriesTable, too_short: Array, used: Array, needed: int
) -> None:
    """One short series never stops the rest, but with nothing to fit there is no result."""
    if not too_short.all():
        return
    source = ", ".join(source["name"] for source in data.attrs.get("sources", [])) or "The data"
    count = table.count(used)
    raise FitkitError(
        f"{source}: too few points to fit. The longest series, "
        f"{table.labels['series'].iloc[count.argmax()]!r}, has {count.max()} usable readings, and "
        f"this model needs {needed} at different times. Add readings, fix a parameter, or check "
        "the window and that the right columns were read."
    )
