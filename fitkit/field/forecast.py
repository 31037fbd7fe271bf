"""`fits.forecast`: future sizes, the time to reach a size, and the risk of falling below one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.parallel import report_progress, run_all
from fitkit.core.seeds import series_seeds
from fitkit.estimators.base import Batch, Estimator
from fitkit.estimators.registry import find_estimator
from fitkit.estimators.steps.stepwise import StepEstimator
from fitkit.field import futures
from fitkit.field.result import BANDS, Forecast
from fitkit.fitting.fit import fit_with
from fitkit.fitting.options import finite
from fitkit.fitting.result import Fits, Record, record_of
from fitkit.models.population import checked_count
from fitkit.models.steps import usual_step

_DEFAULT_STEPS, _MOST_STEPS = 10, 10_000
_EVENT_COLUMNS = ["series", "event", "size", "by", "probability", "time", "lower", "upper"]


@dataclass(frozen=True)
class _Question:
    steps: int
    until: float | None
    target: float | None
    threshold: float | None
    runs: int
    seed: int


def forecast(
    fits: Fits,
    steps: int | None = None,
    *,
    until: float | None = None,
    target: float | None = None,
    threshold: float | None = None,
    runs: int = 5000,
    seed: int = 0,
    n_jobs: int = 1,
) -> Forecast:
    """Each series' future, from its last count, at the fit's `level`.

    steps: how many of the series' usual intervals to look ahead: 10, unless `until` names a time.
    target: a size; gives the chance of reaching it, and when.
    threshold: a size; gives the chance of falling below it, and when.
    runs: how many futures to simulate.
    """
    question = _checked(steps, until, target, threshold, runs, seed)
    record = _able_to_forecast(record_of(fits), n_jobs)
    rows = np.flatnonzero(record.has_fit)
    if not len(rows):
        raise FitkitError(
            "No series has a fit to forecast from. See the fits' status and warnings."
        )
    history = record.residuals[record.residuals["used"]]
    work = partial(_forecast_one, find_estimator(record.settings), question)
    tables, events = [], []
    for table, passages in run_all(work, _tasks(record, rows, history), n_jobs):
        tables.append(table)
        events += passages
        report_progress("Forecasting", len(tables), len(rows))
    labels = record.summary[["series", *record.label_names]]
    return Forecast(
        _labelled(pd.concat(tables), labels),
        _labelled(pd.DataFrame(events, columns=_EVENT_COLUMNS), labels),
        history[["series", "time", "value"]],
        record.settings.level,
        tuple(_notes(record_of(fits), record, bool(events))),
        dict(record.data.attrs),
    )


def _checked(
    steps: int | None,
    until: float | None,
    target: float | None,
    threshold: float | None,
    runs: int,
    seed: int,
) -> _Question:
    if steps is not None and until is not None:
        raise FitkitError("Give either steps or until, not both.")
    for name, size in (("target", target), ("threshold", threshold)):
        if size is not None and finite(name, size) <= 0:
            raise FitkitError(f"{name} must be a size above zero. For extinction, use 1 or more.")
    return _Question(
        checked_count("steps", _DEFAULT_STEPS if steps is None else steps),
        None if until is None else finite("until", until),
        target,
        threshold,
        checked_count("runs", runs, least=100),
        checked_count("seed", seed, least=0),
    )


def _able_to_forecast(record: Record, n_jobs: int) -> Record:
    """The ratio regression is the Ricker model, which unlike it cannot grow ever faster."""
    if record.settings.method != "ratio":
        return record
    ricker = replace(record.settings, method="nls", model="ricker", interval="wald")
    return record_of(fit_with(record.data, ricker, n_jobs))


def _tasks(
    record: Record, rows: Array, history: pd.DataFrame
) -> Iterator[tuple[str, Batch, dict[str, Array]]]:
    places = history.groupby("series", sort=False).indices
    times, values = history["time"].to_numpy(), history["value"].to_numpy()
    for row, name in zip(rows, record.summary["series"].iloc[rows], strict=True):
        time, value = times[places[name]][None], values[places[name]][None]
        seed = series_seeds([name], record.settings.seed)
        batch = Batch(time, value, np.ones(time.shape, dtype=bool), time[:, 0], seed)
        yield name, batch, record.state_of(np.array([row]))


def _forecast_one(
    estimator: Estimator, question: _Question, task: tuple[str, Batch, dict[str, Array]]
) -> tuple[pd.DataFrame, list[tuple]]:
    name, batch, state = task
    last, step, level = (
        batch.time[0, -1],
        usual_step(np.diff(batch.time))[0],
        estimator.settings.level,
    )
    steps = _step_count(name, question, last, step)
    time = last + step * np.arange(steps + futures.FURTHER_STEPS + 1)
    rng = np.random.default_rng([question.seed, batch.seed[0]])
    sizes = question.target, question.threshold
    with np.errstate(all="ignore"):
        if isinstance(estimator, StepEstimator):
            outlook = estimator.outlook(batch, state, rng, question.runs)
            moments = futures.simulated(outlook, level, rng)
        else:
            needed = time if any(sizes) else time[: steps + 1]
            moments = futures.along_curve(estimator, state, needed, question.runs | 1)
        bands, passages = futures.follow(moments, steps, level, *sizes, smooth=estimator.smooth)
    columns = {"series": name, "time": time[: steps + 1], **dict(zip(BANDS, bands.T, strict=True))}
    events = []
    for event, size, when in passages:
        chance = np.searchsorted(np.sort(when), np.arange(steps + 1), side="right") / len(when)
        columns["p_below" if event == "falls_below" else "p_reached"] = chance
        arrival = last + step * futures.quantiles(when, [level])
        events.append((name, event, float(size), time[steps], chance[-1], *arrival))
    return pd.DataFrame(columns), events


def _step_count(name: str, question: _Question, last: float, step: float) -> int:
    until = question.until
    if until is not None and until <= last:
        raise FitkitError(
            f"until is {until:g}, but {name!r} was last counted at {last:g}. Give a later time, or "
            "a number of steps."
        )
    steps = question.steps if until is None else math.ceil((until - last) / step - 1e-9)
    if steps > _MOST_STEPS:
        raise FitkitError(f"That is {steps:,} steps ahead. The most is {_MOST_STEPS:,}.")
    return max(steps, 1)


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """With the labels after `series`. One that shares a result's name gives way, as NAME_label."""
    table = table.astype({"series": labels["series"].dtype})
    return labels.merge(table, on="series", suffixes=("_label", ""))


def _notes(given: Record, used: Record, has_events: bool) -> Iterator[str]:
    settings, summary = given.settings, given.summary
    if settings.noise != "process":
        yield (
            "A smooth curve has no good or bad years, so these bands and chances hold only the "
            "doubt about its parameters. For a wild population they are far too sure: fit with "
            "process noise."
        )
    else:
        yield "The bands hold process noise and doubt about the parameters, not about the model."
    if (
        settings.noise == "process"
        and settings.method != "mcmc"
        and "K" in set(used.params["param"])
    ):
        yield "As far as the counts leave density dependence in doubt, some futures have no limit."
    if settings.method == "ratio":
        yield "The futures follow the Ricker model, whose regression the ratio method is."
    if settings.method == "state_space":
        yield "Sizes are the true ones. The prediction band is for a count, with its error."
    if has_events:
        yield f"A time of inf means not within {futures.FURTHER_STEPS} steps of the last one shown."
    if len(doubtful := summary[summary["status"] == "check"]):
        codes = dict.fromkeys(code for listed in doubtful["warnings"] for code in listed.split(";"))
        yield f"Check the fit of {text.listing(doubtful['series'])} first: {', '.join(codes)}."
    if not used.has_fit.all():
        yield f"No fit, so no forecast: {text.listing(summary['series'][~used.has_fit])}."
