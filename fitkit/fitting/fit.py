"""`fitkit.fit`: from a table to judged fits."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.fitting.choosing import resolve_auto
from fitkit.fitting.defaults import with_defaults
from fitkit.fitting.equations import matched, read_for
from fitkit.fitting.options import checked
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.result import Fits


def fit(
    data: Any,
    *,
    method: str = "nls",
    model: Any = None,
    noise: str | None = None,
    interval: str = "auto",
    level: float = 0.95,
    loss: str | None = None,
    blank: str | float | None = "auto",
    window: str | tuple[float | None, float | None] | None = "auto",
    floor: float | None = None,
    span: float | None = None,
    crowding: float | None = None,
    fixed: Mapping[str, float | str] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    shared: bool | str | Iterable[str] | None = None,
    t0: float | None = None,
    priors: Mapping[str, Any] | None = None,
    exclude: str | Iterable[str] | None = None,
    seed: int = 0,
    n_jobs: int = 1,
) -> Fits:
    """Fit a growth model to every series. No start values are needed.

    data: a DataFrame, a path, or a bundled data set's name; whatever `fitkit.read` takes.
    method: "nls", "ratio", "mcmc" or "state_space".
    model: a model's name, "auto", your own function of time, or a formula or differential
        equations as text or in a file: "dN/dt = r*N*(1 - N/K)". By default, wells and other
        optical densities get "first_phase", the rate of their first exponential phase, unless
        another noise or loss, a fixed parameter or a prior is given. Other series are "logistic",
        and a culture that was split is "exponential".
    noise: "normal", "lognormal", "poisson", "negbin", "process" or "auto". Plain series are
        "normal" by default; logarithms and split cultures "lognormal"; diluted samples "negbin".
        "state_space" gives "mcmc" both process noise and counting error.
    interval: "auto", "wald", "profile" or "bootstrap", at this `level`.
    loss: "squares" by default, or "huber" to give spikes less weight.
    blank: "auto" (plate wells only), "fit", a number to subtract, or None.
    window: "auto" (plate wells only), (start, end), or None for all readings.
    floor, span, crowding: for "first_phase", the lowest size that counts (above the medium, in the
        readings' unit), the window's width in time, and the strength of crowding (0 is none, 1 the
        logistic's). Each is chosen once for the experiment unless it is given.
    fixed: parameters to hold, such as {"K": 1.2}. {"n0": "K"} starts "schaefer" unfished.
    start, bounds: by parameter, a start value, and (lower, upper) with None for an open end.
    shared: the parameters that all series have in common, or True for all.
    t0: the time at which the size is n0; by default each series' first listed time.
    priors: for "mcmc", scipy distributions by parameter name.
    exclude: the names of series to leave out, such as wells with a bubble.
    seed: the same input and seed give the same output, whatever `n_jobs` is.
    n_jobs: processes for slow work; -1 uses every core.
    """
    options: dict[str, Any] = {"blank": blank, "window": window, "fixed": fixed, "priors": priors}
    options |= {"model": model, "noise": noise, "loss": loss, "t0": t0, "seed": seed}
    options |= {"exclude": exclude, "floor": floor, "span": span, "crowding": crowding}
    options |= {"start": start, "bounds": bounds, "shared": shared}
    settings = checked(Settings(method, interval=interval, level=level, **options))
    # Before pandas 3, a later change to the caller's table would reach the result.
    tidy = read_for([settings.model], data, n_jobs).copy(deep=pd.__version__.startswith("2."))
    return fit_with(tidy, replace(settings, exclude=series_named(tidy, settings.exclude)), n_jobs)


def fit_with(data: pd.DataFrame, settings: Settings, n_jobs: int = 1) -> Fits:
    """Fit a tidy table with checked settings."""
    data, left_out = without_series(data, settings.exclude)
    data, settings, matching = matched(data, settings)
    left_out += matching
    table = SeriesTable.from_frame(data)
    settings, defaults = with_defaults(settings, table, data.attrs)
    settings, choices = resolve_auto(data, table, settings, n_jobs)
    return Fits(fit_record(data, table, settings, n_jobs, [*left_out, *defaults, *choices]))


def series_named(data: pd.DataFrame, names: tuple[str, ...]) -> tuple[str, ...]:
    """A well's name will do for its series, if only one series lies in that well."""
    if not names:
        return names
    series = data.drop_duplicates("series")
    known = series["series"].tolist()
    found = []
    for name in names:
        in_well = series["series"][series["well"] == name].tolist() if "well" in series else []
        if name not in known and len(in_well) != 1:
            raise unknown_name("series to exclude", name, in_well or known)
        found.append(name if name in known else in_well[0])
    if set(found) == set(known):
        raise FitkitError("Every series is excluded, so there is nothing to fit. Keep one.")
    return tuple(dict.fromkeys(found))


def without_series(data: pd.DataFrame, names: tuple[str, ...]) -> tuple[pd.DataFrame, list[Note]]:
    if not names:
        return data, []
    sentence = f"Left out, as asked: {text.listing(names)}."
    kept = data[~data["series"].isin(names)].reset_index(drop=True)
    return kept, [Note(sentence, "excluded", Level.CHOICE, names)]
