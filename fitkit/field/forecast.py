"""`fits.forecast`: future sizes, the time to reach a size, and the risk of falling below one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.core.inputs import check_runs
from fitkit.core.notes import Level, Note
from fitkit.core.parallel import report_progress, run_all
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.running_totals import looks_cumulative, never_falls
from fitkit.estimators.base import Estimator
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.ratio import RatioRegression
from fitkit.field import futures
from fitkit.field.one_series import Question, forecast_one
from fitkit.field.past import Past, pasts_of
from fitkit.field.result import Forecast
from fitkit.fitting.fitted_readings import in_window, readings_of, size_name, sizes_read
from fitkit.fitting.options import finite
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator
from fitkit.models.population import checked_count

_DEFAULT_STEPS = 10
_DEFAULT_RISK = 0.05
_MOST_QUOTAS = 50
_EVENT_COLUMNS = ["event", "size", "by", "probability", "time", "lower", "upper"]
_SAFE_COLUMNS = ["series", "threshold", "by", "risk", "harvest"]


def forecast(
    fitted: Record,
    steps: int | None = None,
    *,
    until: float | None = None,
    target: float | None = None,
    threshold: float | None = None,
    harvest: float | Iterable[float] | None = None,
    risk: float | None = None,
    running_total: bool | None = None,
    runs: int = 5000,
    seed: int = 0,
    n_jobs: int = 1,
) -> Forecast:
    """Each series' future, from its last count, at the fit's `level`.

    steps: how many of the series' usual intervals to look ahead: 10, unless `until` names a time.
    target: a size; gives the chance of reaching it, and when.
    threshold: a size; gives the chance of falling below it, and when.
    harvest: a quota to take in each step, or several to compare. A population that was harvested
        keeps its last harvest, unless this is given.
    risk: gives the largest harvest that keeps the chance of falling below the threshold within
        this. It is 0.05 if a harvest and a threshold are given.
    running_total: whether the counts add up over time, and so cannot fall; by default it is
        judged from each series and its header.
    runs: how many futures to simulate.
    """
    question = _checked(
        steps, until, harvest, target=target, threshold=threshold, risk=risk, runs=runs, seed=seed
    )
    if running_total not in (None, True, False):
        raise FitkitError(f"running_total must be True or False, not {running_total!r}.")
    record = _able_to_forecast(fitted, n_jobs)
    record, unsized = _without_unsized_stocks(record)
    rows = np.flatnonzero(record.has_fit)
    if not len(rows):
        raise FitkitError(
            "No series has a fit to forecast from. See the fits' status and warnings."
        )
    table = readings_of(record)
    totals = looks_cumulative(table, record.data.attrs) & (harvest is None and risk is None)
    if running_total is not None:
        totals[:] = running_total
    pasts = list(pasts_of(record, table, totals))
    estimator = find_estimator(record.settings)
    _require_steps(estimator, question)
    tables, events, safe = [], [], []
    for answer in run_all(partial(forecast_one, estimator, question), pasts, n_jobs):
        tables.append(answer.bands)
        events += answer.events
        safe += answer.safe_harvest
        report_progress("Forecasting", len(tables), len(rows))
    labels = record.summary[["series", *record.label_names]]
    shown = record.residuals["used"] | (record.residuals["value"] == 0) & in_window(record)
    notes = [
        *_notes(fitted, record, bool(events)),
        *_on_starts(pasts),
        *_on_drivers(record, question),
        *unsized,
    ]
    if running_total is None:
        notes += _about(
            labels["series"][never_falls(table) & ~totals & record.has_fit],
            "The counts of {} never fall. If they are a running total, give running_total=True "
            "(--running-total), and neither will the forecast.",
            "never_falls",
            Level.CHOICE,
        )
    bands = pd.concat(tables)
    quota = ["harvest"] if "harvest" in bands else []
    return Forecast(
        _labelled(bands, labels),
        _labelled(pd.DataFrame(events, columns=["series", *quota, *_EVENT_COLUMNS]), labels),
        sizes_read(record).loc[shown, ["series", "time", "value"]],
        record.settings.level,
        tuple(notes),
        dict(record.data.attrs) | size_name(record),
        _labelled(pd.DataFrame(safe, columns=_SAFE_COLUMNS), labels),
        ["series", *quota],
    )


def _checked(steps: int | None, until: float | None, harvest: Any, **given: Any) -> Question:
    if steps is not None and until is not None:
        raise FitkitError("Give either steps or until, not both.")
    for name in ("target", "threshold"):
        if given[name] is not None and finite(name, given[name]) <= 0:
            raise FitkitError(f"{name} must be a size above zero. For extinction, use 1 or more.")
    risk = given["risk"]
    if risk is not None and not 0 < finite("risk", risk) < 1:
        raise FitkitError(f"risk must be a chance between 0 and 1, such as 0.1, not {risk:g}.")
    if risk is not None and given["threshold"] is None:
        raise FitkitError("risk is the chance of falling below a threshold. Give threshold too.")
    check_runs(checked_count("runs", given["runs"], least=100))
    checked_count("seed", given["seed"], least=0)
    if risk is None and harvest is not None and given["threshold"] is not None:
        given["risk"] = _DEFAULT_RISK
    return Question(
        checked_count("steps", _DEFAULT_STEPS if steps is None else steps),
        None if until is None else finite("until", until),
        None if harvest is None else _quotas(harvest),
        **given,
    )


def _quotas(given: Any) -> tuple[float, ...]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    quotas = tuple(dict.fromkeys(finite("harvest", quota) for quota in listed))
    if not 0 < len(quotas) <= _MOST_QUOTAS or min(quotas) < 0:
        raise FitkitError(
            f"harvest must be a quota of zero or more, or a list of up to {_MOST_QUOTAS} of them."
        )
    return quotas


def _require_steps(estimator: Estimator, question: Question) -> None:
    if not isinstance(estimator, StepEstimator) and (question.quotas or question.risk):
        raise FitkitError(
            "A smooth curve cannot answer a harvest. Fit a step model, as with noise='process' "
            "(--noise process)."
        )


def _able_to_forecast(record: Record, n_jobs: int) -> Record:
    """The ratio regression is the Ricker model, which unlike it cannot grow ever faster."""
    if not isinstance(find_estimator(record.settings), RatioRegression):
        return record
    ricker = replace(record.settings, method="nls", model="ricker", interval="wald")
    return fit_record(record.data, SeriesTable.from_frame(record.data), ricker, n_jobs)


def _without_unsized_stocks(record: Record) -> tuple[Record, list[Note]]:
    """A stock of no known size would seem to bear any quota. A prior gives it a size."""
    if not (record.settings.exact_path and "q" in record.summary):
        return record, []
    names, unsized = record.summary["series"], np.isinf(record.summary["n0_upper"])
    sentence = (
        "The index sets no upper limit on the stock, so there is no forecast: {}. Start it "
        "unfished (--fixed n0=K), or give K a prior (--method mcmc --prior K=...)."
    )
    notes = list(_about(names[unsized], sentence, "unsized_stock"))
    if notes and not (record.has_fit & ~unsized).any():
        raise FitkitError(notes[0])
    return record.only(names[~unsized].tolist()) if notes else record, notes


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """With the labels after `series`. One that shares a result's name gives way, as NAME_label."""
    table = table.astype({"series": labels["series"].dtype})
    return labels.merge(table, on="series", suffixes=("_label", ""))


def _notes(given: Record, used: Record, has_events: bool) -> Iterator[Note]:
    estimator, summary, names = (
        find_estimator(given.settings),
        used.summary if given.settings.exact_path else given.summary,
        set(used.params["param"]),
    )
    if estimator.follows_curve:
        sentence = (
            "A smooth curve has no good or bad years, so these bands and chances hold only the "
            "doubt about its parameters. For a wild population they are far too sure: fit with "
            "process noise."
        )
    elif given.settings.exact_path:
        sentence = (
            "This fit has no process noise, so the bands and chances hold only the doubt about its "
            "parameters. Good and bad years make the real risks higher."
        )
    else:
        sentence = (
            "The bands hold process noise and doubt about the parameters, not about the model."
        )
    yield Note(sentence, "bands", Level.METHOD)
    said = {
        "no_limit": (
            not (estimator.follows_curve or estimator.bayesian or given.settings.exact_path)
            and "K" in names,
            "As far as the counts leave density dependence in doubt, some futures have no limit.",
        ),
        "ricker_futures": (
            given.settings.method == "ratio",
            "The futures follow the Ricker model, whose regression the ratio method is.",
        ),
        "true_sizes": (
            "observation_variance" in names,
            "Sizes are the true ones. The prediction band is for a count, with its error.",
        ),
        "biomass": (
            "depletion" in names and given.settings.exact_path,
            "Sizes are the stock's, in the unit of the catch. The index is shown divided by q.",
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


def _on_drivers(record: Record, question: Question) -> Iterator[Note]:
    if record.settings.harvested:
        quota = "each quota" if question.quotas else "the last of them"
        sentence = (
            f"Harvests that the table lists from the last count on are taken, and then {quota} in "
            "every step." + " For another, give harvest= (--harvest)." * (not question.quotas)
        )
        yield Note(sentence, "future_harvest", Level.CHOICE)
    elif question.quotas or question.risk:
        sentence = (
            "A quota is taken after the last count and in every later step, on top of any harvest "
            "that the past counts already reflect."
        )
        yield Note(sentence, "future_harvest", Level.CHOICE)
    if record.settings.covariates:
        sentence = "Where the table lists none, a step gets the covariates of a random past row."
        yield Note(sentence, "future_covariates", Level.CHOICE)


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
