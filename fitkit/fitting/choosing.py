"""`model="auto"` and `noise="auto"`: curves and noises tried together on the same readings."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.model_choice import DECISIVE, TIE, comparable, log_information
from fitkit.estimators.least_squares.estimator import quick_settings
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings
from fitkit.fitting.pipeline import fit_record
from fitkit.fitting.record import Record
from fitkit.models.curves import CURVES
from fitkit.models.model import Model
from fitkit.models.steps import STEP_MODELS
from fitkit.plates import named_curves
from fitkit.plates.roles import roles_of

#: One series in a hundred shows correlated residuals by chance; this share does not.
_OFTEN = 0.1
#: Above this, counts were mostly scaled up from a sample, and the negative binomial is only the
#: lognormal's slower twin.
_LARGE_COUNT = 1000


class Trials(NamedTuple):
    """Quick fits of the same series. Arrays are (series, trials)."""

    records: list[Record]
    #: AICc, with `_noise_penalties` if several noises are tried; NaN where there is no fit.
    score: Array
    #: Whether the fit is `ok`, and not decisively worse than the best.
    sound: Array

    @property
    def handicapped(self) -> Array:
        """The scores, with every fit that gives no trustworthy r put behind the best that does."""
        gives_r = self.sound & [record.rate == "r" for record in self.records]
        best = np.fmin.reduce(np.where(gives_r, self.score, np.nan), axis=1, keepdims=True)
        return np.where(gives_r | np.isnan(best), self.score, np.maximum(self.score, best + TIE))


def resolve_auto(
    data: pd.DataFrame, table: SeriesTable, settings: Settings, n_jobs: int = 1
) -> tuple[Settings, list[Note]]:
    """One curve and one noise for all the series, so that their rates can be compared."""
    if _is_auto(settings.model):
        if not settings.follows_curve:
            raise FitkitError(
                "The model auto chooses a curve, with the methods 'nls' and 'mcmc', and not with "
                "process noise. Name one model; select ranks the step models."
            )
        return _choose(data, table, settings, suited_curves(settings), n_jobs)
    if settings.noise == "auto":
        return _choose(data, table, settings, [settings.model], n_jobs)
    return settings, []


def best_noise(
    data: pd.DataFrame, table: SeriesTable, settings: Settings, models: list[Any], n_jobs: int
) -> tuple[str, list[Note]]:
    """The noise of the best pair of a noise and one of these curves."""
    chosen, notes = _choose(data, table, settings, models, n_jobs)
    return chosen.noise, notes


def _choose(
    data: pd.DataFrame, table: SeriesTable, settings: Settings, models: list[Any], n_jobs: int
) -> tuple[Settings, list[Note]]:
    any_model, any_noise = _is_auto(settings.model), settings.noise == "auto"
    noises = suited_noises(table, settings) if any_noise else [settings.noise]
    if len(noises) == 1 and not any_model:
        sentence = "Normal noise was chosen: no other kind can give these readings."
        return replace(settings, noise="normal"), [Note(sentence, "chosen_noise", Level.CHOICE)]
    trials = try_each(data, table, settings, models, noises, n_jobs)
    is_blank = trials.records[0].summary["is_blank"].to_numpy(dtype=bool)
    series, ranked = comparable(np.where(is_blank[:, None], np.nan, trials.score))
    if not series.any():
        first = trials.records[0].settings
        sentence = (
            f"The {trials.records[0].summary['model'].iloc[0]} curve with {first.noise} noise was "
            "kept: no series has the growth and the readings to choose by AICc."
        )
        return replace(settings, model=first.model, noise=first.noise), [Note(sentence, "unchosen")]
    totals = np.where(ranked, trials.score[series].sum(axis=0), np.inf)
    winner = int(np.where(ranked, trials.handicapped[series].sum(axis=0), np.inf).argmin())
    best, behind = trials.records[winner], totals - totals[winner]
    notes = [_on_curve(trials, winner, behind, series.sum())] if any_model else []
    notes += [_on_noise(trials, winner, behind, series.sum())] if any_noise else []
    return replace(settings, model=best.settings.model, noise=best.settings.noise), notes


def try_each(
    data: pd.DataFrame,
    table: SeriesTable,
    settings: Settings,
    models: list[Any],
    noises: list[str],
    n_jobs: int = 1,
) -> Trials:
    """Fit every pair of a curve and a noise by least squares, where the readings are enough."""
    quick = quick_settings(settings)
    records, refusal = [], None
    for noise, model in product(noises, models):
        try:
            records.append(
                fit_record(data, table, replace(quick, model=model, noise=noise), n_jobs)
            )
        except FitkitError as error:
            refusal = refusal or error
    if refusal and not records:
        raise refusal
    aic, aicc = np.array([_scores(record) for record in records]).transpose(1, 2, 0)
    if len(noises) > 1:
        penalty = _noise_penalties(records, aicc)
        aic, aicc = aic + penalty, aicc + penalty
    # With few readings AICc hardly lets a parameter in, and AIC lets in any: either may speak.
    near = np.fmin(*(x - np.fmin.reduce(x, axis=1, keepdims=True) for x in (aic, aicc))) < DECISIVE
    sound = np.zeros_like(near)
    # A status rests on the intervals that the user will get, which cost more than Wald's.
    interval = "auto" if settings.interval == "bootstrap" else settings.interval
    # Wells are many and share their blanks, so their scores alone decide.
    on_plate = roles_of(table).on_plate
    for column in np.flatnonzero(near.any(axis=0) & (not on_plate)).tolist():
        part = data[data["series"].isin(table.labels["series"][near[:, column]])]
        with suppress(FitkitError):
            options = replace(records[column].settings, interval=interval)
            found = fit_record(part, SeriesTable.from_frame(part), options, n_jobs).summary
            # A line with no trend is a fair result, but no answer to a doubt about growth.
            mended = (found["status"] == "ok") & ~(found["r_lower"] * found["r_upper"] < 0)
            good = table.labels["series"].isin(found["series"][mended])
            sound[:, column] = near[:, column] & good
    return Trials(records, aicc, sound)


def _scores(record: Record) -> tuple[Array, Array]:
    """AIC and AICc. Where the readings are too few for AICc, its penalty is at its harshest."""
    summary = record.summary
    aic, k = summary["aic"].to_numpy(), (summary["aic"] / 2 + summary["log_lik"]).round().to_numpy()
    return aic, np.where(summary["aicc"].notna(), summary["aicc"], aic + 4 * k * (k + 1))


def _noise_penalties(records: list[Record], score: Array) -> Array:
    """What the restricted likelihood adds to each score, judged on the series' best curve.

    Normal noise on a few growing counts passes through the largest, and the plain likelihood
    credits it for that. All curves get the same penalty, so it does not reorder them.
    """
    with np.errstate(all="ignore"):
        information = np.array([log_information(r.state["covariance"]) for r in records]).T
    curves = np.array([record.summary["model"].iloc[0] for record in records])
    noises = np.array([record.settings.noise for record in records])
    on_best = curves == curves[np.nan_to_num(score, nan=np.inf).argmin(axis=1), None]
    penalty = np.where(on_best, information, 0.0) @ (noises[:, None] == noises)
    return np.where(np.isfinite(penalty).all(axis=1, keepdims=True), penalty, 0.0)


def _is_auto(model: Any) -> bool:
    return isinstance(model, str) and model == "auto"


def suited_curves(settings: Settings) -> list[str]:
    return _with_named_parameters(CURVES.values(), settings)


def suited_step_models(settings: Settings) -> list[str]:
    """Each likelihood once: Beverton and Holt's is the logistic's, and would double its weight."""
    distinct: dict[object, Model] = {}
    for model in STEP_MODELS.values():
        distinct.setdefault((type(model).advance, type(model).pressure, model.names), model)
    return _with_named_parameters(distinct.values(), settings)


def _with_named_parameters(models: Iterable[Model], settings: Settings) -> list[str]:
    """The models that have every parameter which is fixed or has a prior."""
    named = {*settings.fixed, *settings.priors} - {"sigma", "extra_cv", "correlation", "baseline"}
    if not settings.follows_curve:
        named -= {"process_variance", "observation_variance", "n0"}
        named -= {f"b_{name}" for name in settings.covariates}
    suited = [model.name for model in models if named <= set(model.names)]
    return suited or ["logistic"]  # whose own error then names the unknown parameter


def suited_noises(table: SeriesTable, settings: Settings) -> list[str]:
    """Likelihoods compare only on the same readings, so a noise must admit them all."""
    with np.errstate(all="ignore"):
        model = "logistic" if _is_auto(settings.model) else settings.model
        prepared = named_curves.prepare(table, replace(settings, model=model, noise="normal"))
    kept = prepared.in_window & np.isfinite(prepared.value)
    if (fitted := table.per_reading(prepared.status == "")).any():
        kept = kept & fitted
    counted = (prepared.value if table.dilution is None else prepared.value / table.dilution)[kept]
    countable = settings.loss != "huber" and table.error is None
    suited = [
        name
        for name, noise in NOISES.items()
        if noise.could_produce(counted) and (countable or not noise.counts)
    ]
    if "lognormal" in suited and len(counted) and np.median(counted) > _LARGE_COUNT:
        return [name for name in suited if name != "negbin"]
    return suited


def _on_curve(trials: Trials, winner: int, behind: Array, n_series: int) -> Note:
    best = trials.records[winner]
    rivals = {
        record.summary["model"].iloc[0]: gap
        for record, gap in zip(trials.records, behind, strict=True)
        if record is not best and record.settings.noise == best.settings.noise and gap < np.inf
    }
    name = best.summary["model"].iloc[0]
    if ahead := [rival for rival, gap in rivals.items() if gap < 0]:
        sentences = [
            f"The {name} curve was chosen over {n_series:,} series: {text.listing(ahead)} "
            "would score better by AICc, but gives an r to trust less often."
        ]
    else:
        sentences = [verdict(name, "AICc", n_series, rivals)]
    if best.rate != "r":
        sentences.append(f"It has no r; its rate is {best.rate}.")
    return Note(" ".join([*sentences, *on_correlation(best)]), "chosen_model", Level.CHOICE)


def _on_noise(trials: Trials, winner: int, behind: Array, n_series: int) -> Note:
    chosen = trials.records[winner].settings.noise
    noises = pd.Series([record.settings.noise for record in trials.records])
    gaps = pd.Series(behind).groupby(noises).min().drop(chosen).sort_values()
    sentence = f"The {chosen} noise was chosen by AICc over {n_series:,} series"
    sentence += ", on the restricted likelihood"
    if gaps.empty:
        sentence = "Normal noise was chosen: no other kind can give these readings"
    elif gaps.iloc[0] < 0:
        sentence += f", among the fits whose r can be trusted; {gaps.index[0]} would score better"
    else:
        sentence += "; it beats " + ", ".join(f"{n} by {gap:,.1f}" for n, gap in gaps.items())
    return Note(sentence + ".", "chosen_noise", Level.CHOICE)


def verdict(
    best: str, criterion: str, n_series: int, behind: dict[str, float], kind: str = "curve"
) -> str:
    """`behind` holds how much worse each other model scores."""
    opening = f"The {best} {kind} ranks first by {criterion} over {n_series:,} series"
    rivals = sorted(behind, key=behind.__getitem__)
    if not rivals:
        return f"{opening}, with no other to rank it against."
    if close := [name for name in rivals if behind[name] < TIE]:
        return f"{opening}, but the data do not tell it from {text.listing(close)}."
    return f"{opening}, ahead of {rivals[0]} by {behind[rivals[0]]:,.1f}."


def on_correlation(best: Record) -> list[Note]:
    correlated = best.summary["warnings"][best.has_fit].str.contains("correlated_residuals")
    if not correlated.mean() >= _OFTEN or "correlation" in best.summary:
        return []
    sentence = (
        f"The residuals are correlated in {correlated.sum():,} of {len(correlated):,} series even "
        "under the best curve. That favours curves with more parameters and overstates the "
        "weights: keep the simpler curve unless the plots show that it misses."
    )
    return [Note(sentence, "correlated_ranking", Level.WARNING)]
