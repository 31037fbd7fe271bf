"""Ranking curves."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitkit
from fitkit import FitkitError, FitkitWarning
from fitkit.diagnostics.model_choice import loo_score
from fitkit.models.curves import CURVES

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

TIME = np.linspace(0, 24, 49)
TRUTHS = {
    "logistic": {"r": 0.5, "K": 1.2, "n0": 0.02},
    "exponential": {"r": 0.15, "n0": 0.03},
    "gompertz": {"max_slope": 0.15, "K": 1.2, "lag_time": 4.0},
    "richards": {"r": 0.3, "K": 1.2, "n0": 0.05, "theta": 4},
    "baranyi": {"r": 0.6, "K": 1.2, "n0": 0.15, "lag_time": 6.2},
    "logistic_lag": {"r": 0.6, "K": 1.2, "n0": 0.15, "lag_time": 6.2},
}


def cultures(name, **options):
    options = {"time": TIME, "sigma": 0.005, "replicates": 5} | options
    return fitkit.simulate(name, **options, **TRUTHS[name])


@pytest.mark.parametrize("name", TRUTHS)
def test_the_true_curve_ranks_first(name):
    assert fitkit.select(cultures(name), interval="wald").best == name


def test_scores_and_weights_follow_their_definitions():
    ranking = fitkit.select("fox").ranking.set_index("model")
    # R gives an AIC of 248.7016073 for 4 parameters and 21 counts.
    assert ranking["score"]["logistic"] == pytest.approx(248.7016073 + 2 * 4 * 5 / 16)
    support = np.exp(-ranking["score"] / 2)
    assert list(ranking["weight"]) == pytest.approx(list(support / support.sum()))
    assert ranking["score"].is_monotonic_increasing


def test_loo_matches_the_exact_value_for_a_normal_mean():
    rng = np.random.default_rng(0)
    y = rng.standard_normal(20)
    means = rng.normal(y.mean(), 20**-0.5, (4000, 1))
    exact = -2 * stats.norm((y.sum() - y) / 19, np.sqrt(1 + 1 / 19)).logpdf(y).sum()
    score, doubtful = loo_score(np.split(stats.norm(means).logpdf(y), 2, axis=1))
    assert score == pytest.approx(exact, abs=0.2)
    assert doubtful == 0


def test_mcmc_ranks_by_loo_which_is_near_aicc():
    data, models = cultures("logistic", replicates=1), ["gompertz", "logistic"]
    found = fitkit.select(data, models=models, method="mcmc").ranking.iloc[0]
    assert (found.model, found.criterion) == ("logistic", "LOO")
    assert found.score == pytest.approx(fitkit.fit(data).summary["aicc"][0], abs=3)


def test_only_correlated_residuals_bring_the_warning():
    with pytest.warns(FitkitWarning, match="favours curves with more parameters"):
        found = fitkit.select(
            cultures("logistic", correlation=0.85), models=["logistic", "richards"]
        )
    assert "correlated" in str(found)
    assert "correlated" not in str(fitkit.select(cultures("logistic"), models="logistic"))


def test_every_curve_sees_the_same_readings_and_dead_wells_are_named():
    grown = cultures("logistic", replicates=2, baseline=0.09)
    grown["value"] *= np.exp(-0.05 * np.maximum(grown["time"] - 17, 0))
    noise = np.random.default_rng(1).normal(0.09, 0.005, len(TIME))
    dead = pd.DataFrame({"series": "dead", "time": TIME, "value": noise})
    spoilt = grown.query("replicate == 1").assign(series="blank")
    plate = pd.concat([grown, dead, spoilt])[list(dead)]
    plate["well"] = plate["series"]
    found = fitkit.select(plate, models=["logistic", "gompertz"])
    first, second = (fits.residuals[["value", "used"]] for fits in found.fits.values())
    assert not first["used"].all()
    pd.testing.assert_frame_equal(first, second)
    assert list(found.ranking["n_series"]) == [2, 2]
    assert "left out of the totals: dead" in " ".join(found.notes)


def test_curves_too_large_for_the_readings_are_not_ranked():
    found = fitkit.select(cultures("logistic", time=np.linspace(0, 20, 6)))
    assert set(found.ranking.dropna()["model"]) == {"logistic", "gompertz", "exponential"}
    assert "Not ranked" in str(found)


def test_auto_gives_all_series_one_curve_and_says_which():
    odd = cultures("logistic", replicates=1, sigma=0.06).assign(series="odd")
    fits = fitkit.fit(pd.concat([cultures("gompertz", replicates=12), odd]), model="auto")
    assert set(fits.summary["model"]) == {"gompertz"}
    assert "gompertz curve ranks first by AICc" in fits.notes[0]
    assert "its rate is max_slope" in fits.notes[0]


def test_fixing_a_parameter_keeps_the_curves_that_have_it():
    kept = set(fitkit.select("fox", fixed={"lag_time": 2}).fits)
    assert kept == {name for name, curve in CURVES.items() if "lag_time" in curve.names}
    assert "baranyi" in kept and "logistic" not in kept


def test_excluded_series_have_no_say():
    found = fitkit.select("yeast", models=["logistic", "gompertz"], exclude="haploid")
    assert set(found.table["series"]) == {"diploid"}
    assert "excluded" in [note.code for note in found.notes]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["gompers"]}, "Did you mean 'gompertz'"),
        ({"model": "logistic"}, "Did you mean 'models'"),
        ({"models": []}, "empty"),
        ({"models": ["logistic", "logistic"]}, "once"),
        ({"method": "ratio"}, "'nls' and 'mcmc'"),
        ({"window": (1900, 1902)}, "No series can be scored"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(FitkitError, match=message):
        fitkit.select("fox", **options)


def test_step_models_are_ranked_by_loo_much_as_by_aicc():
    data = fitkit.simulate("ricker", time=range(60), sigma=0.1, r=1.2, K=500, n0=10)
    models = ["exponential", "ricker", "gompertz"]
    by_aicc = fitkit.select(data, models=models).ranking
    by_loo = fitkit.select(data, models=models, method="mcmc").ranking
    assert by_aicc["model"].tolist() == by_loo["model"].tolist() == [*models[1:], models[0]]
    assert by_loo["score"][0] == pytest.approx(by_aicc["score"][0], abs=2)


def test_select_counts_the_logistic_step_once():
    names = fitkit.select("elk", noise="process").ranking["model"].tolist()
    assert "logistic" in names and "beverton_holt" not in names
