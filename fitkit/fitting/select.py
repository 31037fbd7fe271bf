"""`fitkit.select` and `model="auto"`: rank models on the same readings."""

import warnings
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, FitkitWarning, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.model_choice import comparable, loo_score, weights
from fitkit.estimators.settings import NOT_GIVEN, Settings
from fitkit.fitting.choosing import (
    best_noise,
    on_correlation,
    suited_curves,
    verdict,
)
from fitkit.fitting.defaults import with_defaults
from fitkit.fitting.equations import checked_model, matched_all, read_for, told_apart
from fitkit.fitting.fit import series_named, without_series
from fitkit.fitting.fitted_readings import batches_of, readings_of
from fitkit.fitting.options import checked, noise_for
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.ranking import Selection
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.fitting.step_candidates import require_comparable, suited_steps, with_covariates
from fitkit.models.curves import find_curve
from fitkit.models.equations.system import Equations
from fitkit.models.steps import find_step_model


def select(
    data: Any, *, models: Iterable[Any] | None = None, n_jobs: int = 1, **options: Any
) -> Selection:
    """Rank models by AICc, or by LOO with `method="mcmc"`, with weights.

    models: names, functions or curve objects; by default every built-in curve, or with
        `noise="process"` every step model. Each is tried with and without the table's covariates.
    The other options are those of `fit`. Every model gets the same readings, blank, window
    and noise. The result has `.best`, `.ranking`, `.table`, `.fits` and `.notes`.
    """
    known = ["models", "n_jobs", *{field.name for field in fields(Settings)} - {"model", "drivers"}]
    for name in options.keys() - known:
        raise unknown_name("option of select:", name, sorted(known))
    options = {"noise": NOT_GIVEN, "loss": NOT_GIVEN, **options}
    settings = checked(Settings(**options))
    if models is not None:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        listed: list[Any] = list(models) if several else [models]
        models = told_apart([checked_model(m, settings.method, settings.noise) for m in listed])
    selection = _select(read_for(models or (), data, n_jobs), settings, models, n_jobs)
    for sentence in on_correlation(record_of(selection.fits[selection.best])):
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    return selection


def _select(
    data: pd.DataFrame, settings: Settings, models: Iterable[Any] | None, n_jobs: int
) -> Selection:
    settings = replace(settings, exclude=series_named(data, settings.exclude))
    data, excluded = without_series(data, settings.exclude)
    if models is not None:
        data, settings, models, matching = matched_all(data, settings, models)
        excluded += matching
    readings = SeriesTable.from_frame(data)
    settings, candidates = _candidates(
        replace(settings, drivers=readings.drivers), readings, models
    )
    first = replace(settings, model=next(iter(candidates.values())))
    settings, notes = with_defaults(first, readings, data.attrs)
    notes = [*excluded, *notes]
    if settings.noise == "auto":
        noise, choices = best_noise(data, readings, settings, list(candidates.values()), n_jobs)
        settings, notes = replace(settings, noise=noise), [*notes, *choices]
    fits, refusals = _fit_each(data, readings, settings, candidates, n_jobs, notes)
    table = pd.concat(map(_scores, fits, fits.values()), ignore_index=True)
    scores = table["score"].to_numpy().reshape(len(fits), -1).T
    table["delta"], table["weight"] = (column.T.ravel() for column in weights(scores))
    # A blank that grew is fitted, but it is no culture and has no say.
    is_blank = next(iter(fits.values())).summary["is_blank"].to_numpy(dtype=bool)
    series, ranked = comparable(np.where(is_blank[:, None], np.nan, scores))
    if not series.any():
        raise FitkitError(
            "No series can be scored under these models: each failed, did not grow, or has too "
            "few readings (AICc needs three more than the model has parameters). Fit one model "
            "to see each series' status."
        )
    ranking = _ranking(table, scores[series], ranked)
    best = fits[ranking["model"].iloc[0]]
    left_out = best.summary["series"][~series & ~is_blank]
    doubts = [*_on_doubts(table, ranking, left_out), *refusals]
    notes = [
        _verdict(ranking, "curve" if settings.follows_curve else "model"),
        *on_correlation(record_of(best)),
        *(Note(sentence, "doubtful_ranking", Level.WARNING) for sentence in doubts),
        *notes,
    ]
    by_series = np.arange(len(table)).reshape(len(fits), -1).T.ravel()
    return Selection(ranking, table.take(by_series).reset_index(drop=True), fits, tuple(notes))


def _candidates(
    settings: Settings, table: SeriesTable, models: Any
) -> tuple[Settings, dict[str, Any]]:
    """The models by name. If one of them knows only process noise, all are fitted with that."""
    if settings.method == "ratio":
        raise FitkitError(
            "Models are ranked with the methods 'state_space', 'nls' and 'mcmc'. The ratio method "
            "is the ricker model with process noise, which they rank."
        )
    if models is None:
        models = (
            suited_curves(settings) if settings.follows_curve else suited_steps(settings, table)
        )
    if settings.follows_curve and "process" in {
        noise_for(settings.method, model, settings.noise) for model in models
    }:
        settings = replace(settings, noise="process")
    if not settings.follows_curve:
        require_comparable(settings, table, models)
    find = find_curve if settings.follows_curve else find_step_model
    names = [(model if isinstance(model, Equations) else find(model)).name for model in models]
    if not names:
        raise FitkitError("models is empty. Name some curves, or leave it out to try them all.")
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise FitkitError(
            f"Two of the models are called {repeated[0]!r}. List each once, and tell functions "
            "apart with CustomCurve(function, name=...)."
        )
    return settings, dict(zip(names, models, strict=True))


def _fit_each(
    data: pd.DataFrame,
    table: SeriesTable,
    settings: Settings,
    candidates: dict[str, Any],
    n_jobs: int,
    notes: list[Note],
) -> tuple[dict[str, Fits], list[str]]:
    """The fits, and a sentence for each curve that the data are too short for."""
    each = {
        name + terms: replace(options, model=model)
        for name, model in candidates.items()
        for terms, options in with_covariates(settings).items()
    }
    for options in each.values():
        find_estimator(options)  # a bad option is the user's to hear of, before any work
    fits, errors = {}, {}
    for name, options in each.items():
        try:
            fits[name] = Fits(fit_record(data, table, options, n_jobs, notes))
        except FitkitError as error:
            errors[name] = error
    if not fits:
        raise next(iter(errors.values()))
    return fits, [f"The {name} model was not fitted. {error}" for name, error in errors.items()]


def _scores(name: str, fits: Fits) -> pd.DataFrame:
    summary, bayesian = fits.summary, find_estimator(record_of(fits).settings).bayesian
    table = summary[["series", "model", "status", "n_obs"]].assign(
        model=name,
        n_params=summary.get("n_params", summary["aic"] / 2 + summary["log_lik"])
        .round()
        .astype("Int64"),
        criterion="LOO" if bayesian else "AICc",
        score=summary["aicc"],
        delta=np.nan,
        weight=np.nan,
        warnings=summary["warnings"],
    )
    if bayesian:
        table["score"], table["n_doubtful"] = _loo(fits)
    return table


def _loo(fits: Fits) -> Array:
    record = record_of(fits)
    estimator: Any = find_estimator(record.settings)
    found = np.full((len(record.summary), 2), np.nan)
    for row, batch in batches_of(record, readings_of(record)):
        with np.errstate(all="ignore"):
            found[row] = loo_score(
                estimator.log_likelihoods(batch, record.state_of(np.array([row])))
            )
    return found.T


def _ranking(table: pd.DataFrame, scores: Array, ranked: Array) -> pd.DataFrame:
    """`scores` is (series, models), for the series that every ranked model has a score for."""
    totals = np.where(ranked, scores.sum(axis=0), np.nan)
    delta, weight = weights(totals)
    by_model = table.groupby("model", sort=False)
    columns = {
        "model": table["model"].unique(),
        "n_params": by_model["n_params"].min().astype("Int64").array,
        "criterion": table["criterion"].iloc[0],
        "score": totals,
        "delta": delta,
        "weight": weight,
        "n_series": len(scores),
        "n_best": np.bincount(
            np.where(ranked, scores, np.inf).argmin(axis=1), minlength=len(ranked)
        ),
        "n_failed": by_model["status"].agg(lambda status: (status == "failed").sum()).to_numpy(),
    }
    return pd.DataFrame(columns).sort_values("score", kind="stable", ignore_index=True)


def _verdict(ranking: pd.DataFrame, kind: str) -> Note:
    best, rivals = ranking.iloc[0], ranking.iloc[1:].dropna(subset="score")
    behind = dict(zip(rivals["model"], rivals["delta"], strict=True))
    return Note(verdict(best.model, best.criterion, best.n_series, behind, kind), "ranking")


def _on_doubts(table: pd.DataFrame, ranking: pd.DataFrame, left_out: pd.Series) -> list[str]:
    notes = []
    if len(unranked := ranking["model"][ranking["score"].isna()]):
        notes.append(f"Not ranked, for want of readings or of fits: {text.listing(unranked)}.")
    if len(left_out):
        notes.append(
            f"{len(left_out):,} series did not grow or lack a score under some model, and are "
            f"left out of the totals: {text.listing(left_out)}."
        )
    if len(unsettled := table["model"][table["warnings"].str.contains("not_converged")].unique()):
        notes.append(
            f"Some fits did not converge, so their scores are rough: {text.listing(unsettled)}."
        )
    if "n_doubtful" in table and len(swayed := table["model"][table["n_doubtful"] > 0].unique()):
        notes.append(
            "LOO is rough where one reading sways the fit (Pareto k above 0.7; see n_doubtful in "
            f"the table): {text.listing(swayed)}."
        )
    return notes
