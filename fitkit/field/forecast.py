"""`fits.forecast`: future sizes, the time to reach a size, and the risk of falling below one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.core.parallel import report_progress, run_all
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.running_totals import looks_cumulative, never_falls
from fitkit.estimators.base import Estimator
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.ratio import RatioRegression
from fitkit.field import futures
from fitkit.field.past import Past, at_last_count, in_window, pasts_of, readings_of
from fitkit.field.result import BANDS, Forecast
from fitkit.fitting.options import finite
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator
from fitkit.models.population import checked_count
from fitkit.models.steps.strides import usual_step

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
    fitted: Record,
    steps: int | None = None,
    *,
    until: float | None = None,
    target: float | None = None,
    threshold: float | None = None,
    running_total: bool | None = None,
    runs: int = 5000,
    seed: int = 0,
    n_jobs: int = 1,
) -> Forecast:
    """Each series' future, from its last count, at the fit's `level`.

    steps: how many of the series' usual intervals to look ahead: 10, unless `until` names a time.
    target: a size; gives the chance of reaching it, and when.
    threshold: a size; gives the chance of falling below it, and when.
    running_total: whether the counts add up over time, and so cannot fall; by default it is
        judged from each series and its header.
    runs: how many futures to simulate.
    """
    question = _checked(steps, until, target, threshold, runs, seed)
    if running_total not in (None, True, False):
        raise FitkitError(f"running_total must be True or False, not {running_total!r}.")
    record = _able_to_forecast(fitted, n_jobs)
    rows = np.flatnonzero(record.has_fit)
    if not len(rows):
        raise FitkitError(
            "No series has a fit to forecast from. See the fits' status and warnings."
        )
    table = readings_of(record)
    totals = looks_cumulative(table, record.data.attrs)
    if running_total is not None:
        totals[:] = running_total
    pasts = list(pasts_of(record, table, totals))
    work = partial(_forecast_one, find_estimator(record.settings), question)
    tables, events = [], []
    for bands, passages in run_all(work, pasts, n_jobs):
        tables.append(bands)
        events += passages
        report_progress("Forecasting", len(tables), len(rows))
    labels = record.summary[["series", *record.label_names]]
    history = record.residuals[
        record.residuals["used"] | (record.residuals["value"] == 0) & in_window(record)
    ]
    notes = [*_notes(fitted, record, bool(events)), *_on_starts(pasts)]
    if running_total is None:
        notes += _about(
            labels["series"][never_falls(table) & ~totals & record.has_fit],
            "The counts of {} never fall. If they are a running total, give running_total=True "
            "(--running-total), and neither will the forecast.",
            "never_falls",
            Level.CHOICE,
        )
    return Forecast(
        _labelled(pd.concat(tables), labels),
        _labelled(pd.DataFrame(events, columns=_EVENT_COLUMNS), labels),
        history[["series", "time", "value"]],
        record.settings.level,
        tuple(notes),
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
    if not isinstance(find_estimator(record.settings), RatioRegression):
        return record
    ricker = replace(record.settings, method="nls", model="ricker", interval="wald")
    return fit_record(record.data, SeriesTable.from_frame(record.data), ricker, n_jobs)


def _forecast_one(
    estimator: Estimator, question: _Question, past: Past
) -> tuple[pd.DataFrame, list[tuple]]:
    name, batch, level = past.name, past.batch, estimator.settings.level
    step = usual_step(np.diff(batch.time))[0]
    last = np.append(batch.time, past.later_zeros)[-1]
    steps = _step_count(name, question, last, step)
    time = last + step * np.arange(steps + futures.FURTHER_STEPS + 1)
    rng = np.random.default_rng([question.seed, batch.seed[0]])
    sizes = question.target, question.threshold
    with np.errstate(all="ignore"):
        if isinstance(estimator, StepEstimator):
            populations = at_last_count(estimator, past, step, question.runs, rng)
            moments = futures.simulated(populations, level, rng)
        else:
            needed = time if any(sizes) else time[: steps + 1]
            moments = futures.along_curve(estimator, past.state, needed, question.runs | 1)
        if past.total is not None:
            moments = futures.never_falling(moments, past.total)
        bands, passages = futures.follow(
            moments, steps, level, *sizes, between_steps=estimator.follows_curve
        )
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


def _notes(given: Record, used: Record, has_events: bool) -> Iterator[Note]:
    estimator, summary, names = (
        find_estimator(given.settings),
        given.summary,
        set(used.params["param"]),
    )
    if estimator.follows_curve:
        sentence = (
            "A smooth curve has no good or bad years, so these bands and chances hold only the "
            "doubt about its parameters. For a wild population they are far too sure: fit with "
            "process noise."
        )
    else:
        sentence = (
            "The bands hold process noise and doubt about the parameters, not about the model."
        )
    yield Note(sentence, "bands", Level.METHOD)
    said = {
        "no_limit": (
            not (estimator.follows_curve or estimator.bayesian) and "K" in names,
            "As far as the counts leave density dependence in doubt, some futures have no limit.",
        ),
        "ricker_futures": (
            used is not given,
            "The futures follow the Ricker model, whose regression the ratio method is.",
        ),
        "true_sizes": (
            "observation_variance" in names,
            "Sizes are the true ones. The prediction band is for a count, with its error.",
        ),
        "passages_undone": (
            "value_passage" in used.residuals,
            "Sizes are those of all the culture's descendants, as if it were never split.",
        ),
        "never_met": (
            has_events,
            f"A time of inf means not within {futures.FURTHER_STEPS} steps of the last one shown.",
        ),
    }
    yield from (Note(words, code, Level.METHOD) for code, (true, words) in said.items() if true)
    if len(doubtful := summary[summary["status"] == "check"]):
        codes = dict.fromkeys(code for listed in doubtful["warnings"] for code in listed.split(";"))
        sentence = f"Check the fit of {{}} first: {', '.join(codes)}."
        yield from _about(doubtful["series"], sentence, "doubtful_fit")
    yield from _about(
        summary["series"][~used.has_fit], "No fit, so no forecast: {}.", "no_forecast"
    )


def _on_starts(pasts: list[Past]) -> Iterator[Note]:
    yield from _about(
        (past.name for past in pasts if len(past.later_zeros)),
        "The fit of {} ignored the later zeros, so its rate is likely too high. The "
        "futures start at the last zero, from no more than the least count that could be seen. "
        "To fit the zeros too, use --noise poisson.",
        "later_zeros",
    )
    yield from _about(
        (past.name for past in pasts if past.total is not None),
        "Taken as a running total, which never falls below what is counted: {}. If it can fall, "
        "give running_total=False (--no-running-total).",
        "running_total",
        Level.CHOICE,
    )


def _about(
    series: Iterable[str], sentence: str, code: str, level: Level = Level.WARNING
) -> Iterator[Note]:
    if names := list(series):
        yield Note(sentence.format(text.listing(names)), code, level, names)
