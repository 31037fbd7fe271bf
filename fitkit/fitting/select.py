"""`fitkit.select` and `model="auto"`: rank curves on the same readings."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, FitkitWarning, unknown_name
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.model_choice import comparable, loo_score, weights
from fitkit.estimators.posterior.mcmc import CurvePosterior
from fitkit.estimators.registry import find_estimator
from fitkit.estimators.settings import Settings
from fitkit.fitting.fit import fit, fit_with
from fitkit.fitting.noise_choice import best_noise
from fitkit.fitting.options import checked
from fitkit.fitting.ranking import Selection
from fitkit.fitting.result import Fits, record_of
from fitkit.loaders import read
from fitkit.models.curves import CURVES, find_curve

#: Scores closer than this do not tell two curves apart.
_TIE = 2.0
#: One series in a hundred shows correlated residuals by chance; this share does not.
_OFTEN = 0.1


def select(
    data: Any, *, models: Iterable[Any] | None = None, n_jobs: int = 1, **options: Any
) -> Selection:
    """Rank curves by AICc, or by LOO with `method="mcmc"`, with weights.

    models: names, functions or curve objects; by default every built-in curve.
    The other options are those of `fit`. Every curve gets the same readings, blank, window
    and noise. The result has `.best`, `.ranking`, `.table`, `.fits` and `.notes`.
    """
    known = ["models", *inspect.signature(fit).parameters.keys() - {"data", "model"}]
    for name in options.keys() - known:
        raise unknown_name("option of select:", name, sorted(known))
    selection = _select(read(data, n_jobs=n_jobs), checked(Settings(**options)), models, n_jobs)
    for sentence in _on_correlation(selection.fits[selection.best]):
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    return selection


def best_model(data: pd.DataFrame, settings: Settings, n_jobs: int = 1) -> tuple[str, str]:
    """The one built-in curve with the least AICc over all the series, and a note that says so."""
    _require_curves(settings)
    quick = replace(settings, method="nls", interval="wald", priors={})
    found = _select(data, quick, _built_in(settings), n_jobs)
    sentences, rate = [found.notes[0]], CURVES[found.best].rate
    if rate != "r":
        sentences.append(f"It has no r; its rate is {rate}.")
    return found.best, " ".join([*sentences, *_on_correlation(found.fits[found.best])])


def _select(
    data: pd.DataFrame, settings: Settings, models: Iterable[Any] | None, n_jobs: int
) -> Selection:
    _require_curves(settings)
    candidates = _by_name(_built_in(settings) if models is None else models)
    notes = []
    if settings.noise == "auto":
        with np.errstate(all="ignore"):
            first = replace(settings, model=next(iter(candidates.values())))
            noise, note = best_noise(SeriesTable.from_frame(data), first)
        settings, notes = replace(settings, noise=noise), [note]
    fits, refusals = _fit_each(data, settings, candidates, n_jobs)
    table = pd.concat(map(_scores, fits.values()), ignore_index=True)
    scores = table["score"].to_numpy().reshape(len(fits), -1).T
    table["delta"], table["weight"] = (column.T.ravel() for column in weights(scores))
    # A blank that grew is fitted, but it is no culture and has no say.
    is_blank = next(iter(fits.values())).summary["is_blank"].to_numpy(dtype=bool)
    series, ranked = comparable(np.where(is_blank[:, None], np.nan, scores))
    if not series.any():
        raise FitkitError(
            "No series can be scored under these curves: each failed, did not grow, or has too "
            "few readings (AICc needs three more than the curve has parameters). Fit one curve "
            "to see each series' status."
        )
    ranking = _ranking(table, scores[series], ranked)
    best = fits[ranking["model"].iloc[0]]
    left_out = best.summary["series"][~series & ~is_blank]
    notes = [
        _verdict(ranking),
        *_on_correlation(best),
        *_on_doubts(table, ranking, left_out),
        *refusals,
        *notes,
    ]
    by_series = np.arange(len(table)).reshape(len(fits), -1).T.ravel()
    return Selection(ranking, table.take(by_series).reset_index(drop=True), fits, tuple(notes))


def _require_curves(settings: Settings) -> None:
    if settings.noise == "process":
        raise FitkitError(
            "Curves are ranked with the methods 'nls' and 'mcmc', and not with process noise. "
            "Name one model; to weigh several, compare their aicc columns."
        )


def _built_in(settings: Settings) -> list[str]:
    """The curves that have every parameter which is fixed or has a prior."""
    named = {*settings.fixed, *settings.priors} - {"sigma", "extra_cv", "baseline"}
    suited = [name for name, curve in CURVES.items() if named <= set(curve.names)]
    return suited or ["logistic"]  # whose own error then names the unknown parameter


def _by_name(models: Any) -> dict[str, Any]:
    models = (
        [models] if isinstance(models, str) or not isinstance(models, Iterable) else list(models)
    )
    names = [find_curve(model).name for model in models]
    if not names:
        raise FitkitError("models is empty. Name some curves, or leave it out to try them all.")
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise FitkitError(
            f"Two of the models are called {repeated[0]!r}. List each once, and tell functions "
            "apart with CustomCurve(function, name=...)."
        )
    return dict(zip(names, models, strict=True))


def _fit_each(
    data: pd.DataFrame, settings: Settings, candidates: dict[str, Any], n_jobs: int
) -> tuple[dict[str, Fits], list[str]]:
    """The fits, and a sentence for each curve that the data are too short for."""
    each = {name: replace(settings, model=model) for name, model in candidates.items()}
    for options in each.values():
        find_estimator(options)  # a bad option is the user's to hear of, before any work
    fits, errors = {}, {}
    for name, options in each.items():
        try:
            fits[name] = fit_with(data, options, n_jobs)
        except FitkitError as error:
            errors[name] = error
    if not fits:
        raise next(iter(errors.values()))
    return fits, [f"The {name} curve was not fitted. {error}" for name, error in errors.items()]


def _scores(fits: Fits) -> pd.DataFrame:
    summary, bayesian = fits.summary, record_of(fits).settings.method == "mcmc"
    table = summary[["series", "model", "status", "n_obs"]].assign(
        n_params=(summary["aic"] / 2 + summary["log_lik"]).round().astype("Int64"),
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
    estimator = CurvePosterior(record.settings)
    readings = record.residuals[record.residuals["used"]].groupby("series")
    found = np.full((len(record.summary), 2), np.nan)
    for row in np.flatnonzero(record.has_fit).tolist():
        own = readings.get_group(record.summary["series"].iloc[row])
        time, value = own["time"].to_numpy(), own["value"].to_numpy()
        with np.errstate(all="ignore"):
            found[row] = loo_score(
                estimator.draws_of(record.state, row).log_likelihoods(time, value)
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


def _verdict(ranking: pd.DataFrame) -> str:
    best, rivals = ranking.iloc[0], ranking.iloc[1:].dropna(subset="score")
    opening = (
        f"The {best.model} curve ranks first by {best.criterion} over {best.n_series:,} series"
    )
    if rivals.empty:
        return f"{opening}, with no other to rank it against."
    if len(close := rivals["model"][rivals["delta"] < _TIE]):
        return f"{opening}, but the data do not tell it from {text.listing(close)}."
    return f"{opening}, ahead of {rivals['model'].iloc[0]} by {rivals['delta'].iloc[0]:,.1f}."


def _on_correlation(best: Fits) -> list[str]:
    record = record_of(best)
    correlated = record.summary["warnings"][record.has_fit].str.contains("correlated_residuals")
    if not correlated.mean() >= _OFTEN:
        return []
    return [
        f"The residuals are correlated in {correlated.sum():,} of {len(correlated):,} series even "
        "under the best curve. That favours curves with more parameters and overstates the "
        "weights: keep the simpler curve unless the plots show that it misses."
    ]


def _on_doubts(table: pd.DataFrame, ranking: pd.DataFrame, left_out: pd.Series) -> list[str]:
    notes = []
    if len(unranked := ranking["model"][ranking["score"].isna()]):
        notes.append(f"Not ranked, for want of readings or of fits: {text.listing(unranked)}.")
    if len(left_out):
        notes.append(
            f"{len(left_out):,} series did not grow or lack a score under some curve, and are "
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
