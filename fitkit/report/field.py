"""What leads the report of field counts: the trend, the abundance and the forecast."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fitkit import plots
from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.estimators.settings import Settings
from fitkit.field.trend import trend
from fitkit.fitting.field_advice import are_field_counts
from fitkit.fitting.fit import fit_with
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.models.steps import STEP_MODELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: More series than this are summed up by their common trend.
_FEW = 4
CAPTIONS = {
    "trend": "The yearly index of all the series, and their common trend",
    "states": "The abundance behind the counts",
    "forecast": "The forecast",
}


@dataclass(frozen=True)
class FieldOverview:
    """For people to read, as `Content` is."""

    sentences: list[str] = field(default_factory=list)
    #: How each figure that is not the fit's own was found.
    methods: list[str] = field(default_factory=list)
    #: By the names `trend`, `states` and `forecast`, where there is one.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    _results: dict[str, Any] = field(default_factory=dict)

    @property
    def captions(self) -> dict[str, str]:
        """Of each kind of figure that it has."""
        return {kind: CAPTIONS[kind] for kind in self._results}

    def plot(self, kind: str) -> "Figure":
        return plots.draw(self._results[kind], kind)


#: The page, its tables and its figures each ask in turn, and the answer takes some fits.
_latest: list[tuple[Record, FieldOverview]] = []


def field_overview(fits: Fits) -> FieldOverview:
    """The trend, its multiplier, the smoothed abundance and the forecast; empty for cultures."""
    record = record_of(fits)
    for asked, overview in list(_latest):
        if asked is record:
            return overview
    overview = FieldOverview()
    if _of_the_field(record):
        (_add_each if len(fits) <= _FEW else _add_common_trend)(overview, fits)
        _latest[:] = [(record, overview)]
    return overview


def field_methods(record: Record, *, leads: bool) -> list[str]:
    """How the harvest, effort and covariates were taken, and the overview if it `leads` a page."""
    own = [
        str(note) for note in record.notes if note.code in ("per_effort", "harvest", "covariates")
    ]
    return own + (field_overview(Fits(record)).methods if leads else [])


def _of_the_field(record: Record) -> bool:
    if (
        holds_wells(record)
        or record.settings.joint
        or {"value_passage", "value_dilution"} & set(record.residuals)
    ):
        return False
    if any(note.code == "running_total" for note in record.notes):
        return False
    managed = record.settings.drivers or "value_effort" in record.residuals
    return bool(managed) or are_field_counts(record)


def _add_common_trend(overview: FieldOverview, fits: Fits) -> None:
    record = record_of(fits)
    data, window = record.data, record.settings.window
    data = data[data["time"].between(*window)] if isinstance(window, tuple) else data
    by = [name for name in record.label_names if name.lower() == "species" and name in data]
    with suppress(FitkitError):
        found = trend(data, by=by or None, level=record.settings.level)
        overview.sentences.extend(found.sentences)
        if len(found.summary) == 1:
            pooled = " It takes the series for sites of one population." * (len(fits) > 1)
            multiplier = _multiplier(found.summary.iloc[0], record)
            overview.sentences.append(f"That is {multiplier}.{pooled}")
        overview.methods.append(found.methods)
        overview.tables["trend"], overview._results["trend"] = found.summary, found


def _add_each(overview: FieldOverview, fits: Fits) -> None:
    """What the fit itself cannot give comes from a step model, and the methods say so."""
    record = record_of(fits)
    settings, zeros = record.settings, (record.residuals["value"] <= 0).any()
    steady = _is_model(record, "exponential") and not settings.harvested
    # A smooth curve is too sure of its trend, unless it is all that can take the zeros.
    steady &= bool(zeros or not settings.follows_curve or "value_effort" in record.residuals)
    smooth = None
    if not (zeros or (steady and record.estimator.has_states)):
        smooth = _refitted(record, "exponential", "state_space")
    if steady or smooth:
        overview.sentences.extend(_trends(record_of(fits if steady else smooth or fits), record))
    elif zeros:
        _add_common_trend(overview, fits)
    if hidden := fits if record.estimator.has_states and record.has_fit.any() else smooth:
        _add_states(overview, hidden)
    if smooth:
        what = ["trend"] * (not steady) + ["smoothed abundance"] * (hidden is smooth)
        overview.methods.append(
            f"The {' and the '.join(what)} came from an exponential state-space model."
        )
    stepping = fits
    if settings.follows_curve and not zeros:
        model = next((name for name in STEP_MODELS if _is_model(record, name)), "logistic")
        method = "state_space" if "value_error" in record.residuals else "nls"
        if refitted := _refitted(record, model, method):
            stepping = refitted
            overview.methods.append(f"The forecast came from the {model} model with process noise.")
    with suppress(FitkitError):
        _add_forecast(overview, stepping)


def _is_model(record: Record, name: str) -> bool:
    return isinstance(record.settings.model, str) and record.settings.model == name


def _refitted(record: Record, model: str, method: str) -> Fits | None:
    """Of the counts as they came, whatever was harvested."""
    own = record.settings
    settings = Settings(method, model, "process", level=own.level, window=own.window, seed=own.seed)
    with suppress(FitkitError):
        fits = fit_with(record.data.drop(columns=list(own.drivers)), replace(settings, blank=None))
        return fits if record_of(fits).has_fit.any() else None
    return None


def _trends(source: Record, record: Record) -> list[str]:
    unit, sentences = record.data.attrs.get("time_unit") or "unit of time", []
    for _, row in source.summary[source.has_fit].iterrows():
        change, low, high = (100 * np.expm1(row[f"r{end}"]) for end in ("", "_lower", "_upper"))
        ends = f"{100 * record.settings.level:g}% interval {low:+.1f}% to {high:+.1f}%"
        under = " under its harvest" * record.settings.harvested
        sentence = (
            f"The trend of {text.plain(row['series'])}{under} is {change:+.1f}% "
            f"{'an' if unit == 'h' else 'a'} {unit} ({ends}), which is {_multiplier(row, record)}."
        )
        sentences.append(
            sentence + " The counts do not show a lasting rise or fall." * bool(low < 0 < high)
        )
    return sentences


def _multiplier(row: pd.Series, record: Record) -> str:
    unit = record.data.attrs.get("time_unit") or "unit of time"
    middle, lower, upper = (np.exp(row[f"r{end}"]) for end in ("", "_lower", "_upper"))
    name = "a yearly multiplier" if unit == "year" else f"a multiplier per {unit}"
    return f"{name} of {middle:.3f} ({lower:.3f} to {upper:.3f})"


def _add_states(overview: FieldOverview, fits: Fits) -> None:
    record, states = record_of(fits), fits.states
    stock, summary = "q" in record.summary, record.summary.set_index("series")
    for row in states.drop_duplicates("series", keep="last").to_dict("records"):
        name, fit = text.plain(row["series"]), summary.loc[row["series"]]
        size = _figure(row["size"], row["lower"], row["upper"])
        if stock:
            share, msy = (
                _figure(*fit[[k, f"{k}_lower", f"{k}_upper"]]) for k in ("depletion", "msy")
            )
            overview.sentences.append(
                f"In {row['time']:g} the stock behind {name} stood at {size}, which is {share} of "
                f"K. Its maximum sustainable yield is {msy}."
            )
        else:
            per = " per unit of effort" * ("value_effort" in record.residuals)
            overview.sentences.append(
                f"The smoothed abundance of {name} in {row['time']:g} is {size}{per}."
            )
    overview.tables["states"], overview._results["states"] = states, fits


def _add_forecast(overview: FieldOverview, fits: Fits) -> None:
    future, record = fits.forecast(), record_of(fits)
    per = " per unit of effort" * ("value_effort" in record.residuals and "q" not in record.summary)
    steady = record.settings.follows_curve or record.settings.exact_path
    caveat = " It does not allow for good and bad years." * steady
    for row in future.table.drop_duplicates("series", keep="last").to_dict("records"):
        quota = f" with {row['harvest']:g} taken in each step" if "harvest" in future._keys else ""
        overview.sentences.append(
            f"The forecast for {text.plain(row['series'])} in {row['time']:g}{quota} is "
            f"{_figure(row['median'], row['lower'], row['upper'])}{per}.{caveat}"
        )
    overview.methods.append(future.notes[0].replace("The bands", "The forecast's bands"))
    overview.tables["forecast"], overview._results["forecast"] = future.table, future


def _figure(estimate: float, lower: float, upper: float) -> str:
    shown = text.number(estimate, 3) if np.isfinite(estimate) else "an unknown figure"
    return f"{shown} ({text.interval(lower, upper)})"
