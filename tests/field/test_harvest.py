"""The harvest, the effort and covariates, against R's answers and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import fitkit
from fitkit import FitkitError
from fitkit.models.steps import STEP_MODELS, STOCK_MODELS

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def managed(reference_data):
    known = json.loads((reference_data / "managed/reference.json").read_text("utf-8"))

    def both(name, **options):
        return fitkit.read(reference_data / "managed" / name, **options), known[name]["values"]

    return both


def params(fits):
    return fits.params.set_index("param")[ENDS].astype(float)


def hunted(model="ricker", sigma=0.0, years=25, name="a"):
    """Simulated, with an effect of 0.04 for each unit of rain."""
    rng, steps = np.random.default_rng(1), STEP_MODELS[model]
    rain, share = rng.normal(10, 2, years), rng.uniform(0, 0.15, years)
    truth = {**steps.example, **({"K": 900.0} if "K" in steps.names else {})}
    rates, size = steps.rates(truth, 1.0), [40.0]
    for t in range(years - 1):
        raised = rates._replace(intrinsic=rates.intrinsic + 0.04 * (rain[t] - rain[:-1].mean()))
        later = steps.advance(np.log(size[-1] * (1 - share[t])), 1.0, raised)[0]
        size.append(float(np.exp(later + sigma * rng.standard_normal())))
    columns = {"value": size, "value_harvest": share * size, "covariate_rain": rain}
    data = pd.DataFrame({"series": name, "time": np.arange(years) + 2000.0, **columns})
    return data, truth | {"b_rain": 0.04}


@settings(max_examples=20)
@given(size=st.floats(0.05, 1.3), share=st.floats(0, 0.6))
@pytest.mark.parametrize("model", (STEP_MODELS | STOCK_MODELS).values(), ids=lambda m: m.name)
def test_each_model_knows_its_slope_under_a_harvest(model, size, share):
    near, rates = np.log(size) + np.array([-1e-6, 0, 1e-6]), model.rates(model.example, 1.0)
    later, slope = model.advance_harvested(near, 1.0, rates, share * size)
    assert slope[1] == approx((later[2] - later[0]) / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("model", STEP_MODELS)
@pytest.mark.parametrize(
    "options", [{"noise": "process"}, {"method": "state_space"}, {"noise": "lognormal"}], ids=str
)
def test_every_model_finds_the_truth_through_years_without_a_count(model, options):
    data, truth = hunted(model, sigma=1e-5)
    data.loc[[3, 8, 9, 15], "value"] = np.nan
    found = params(fitkit.fit(data, model=model, interval="wald", **options))["estimate"]
    assert found[list(truth)].tolist() == approx(list(truth.values()), rel=2e-3)


def test_the_lynx_agree_with_r(managed):
    data, known = managed("lynx_harvest.csv", value="count")
    known = known["harvest_then_growth"]
    for options, entry, name in (
        ({"model": "exponential"}, known["exponential"]["r"], "r"),
        ({"method": "ratio"}, known["ricker"]["r"], "r"),
        ({"method": "ratio"}, known["ricker"]["b"], "slope"),
        ({"model": "gompertz"}, known["gompertz"]["a"], "a"),
    ):
        found = params(fitkit.fit(data, **options)).loc[name]
        assert_allclose(found, [entry["estimate"], *entry["ci_95"]], rtol=1e-3)
    assert fitkit.fit(data).summary["K"][0] == approx(known["ricker"]["K"]["estimate"], rel=1e-5)


def test_the_wildebeest_agree_with_r(managed):
    data, known = managed("wildebeest_harvest.csv", value="count", covariates="rain")
    row, known = fitkit.fit(data, model="ricker").summary.iloc[0], known["variance_carried"]
    r = row["r"] + row["b_rain"] * (1.5 - row["mean_rain"])  # R's is at a rain of 1.5
    expected = [known["ricker_rain"][name] for name in ("r", "K", "b_rain")]
    assert [r, row["K"] * r / row["r"], row["b_rain"]] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("options", [{"model": "ricker"}, {"method": "ratio"}], ids=str)
def test_the_moose_agree_with_r(managed, options):
    data, known = managed("isle_royale.csv", value="moose", covariates=["wolves", "summer_temp"])
    found, known = params(fitkit.fit(data, **options)), known["ricker_wolves_temp"]
    for name in ("b_wolves", "b_summer_temp"):
        assert_allclose(
            found.loc[name], [known[name]["estimate"], *known[name]["ci_95"]], rtol=1e-3
        )
    assert_allclose(
        found["estimate"][["r", "K"]], [known["at_mean_covariates"][k] for k in "rK"], 1e-5
    )


def test_the_eagles_agree_with_r(managed):
    data, known = managed("bald_eagle_effort.csv", effort="hours")
    fits = fitkit.fit(data, noise="poisson", interval="profile")
    expected = [known["poisson"]["slope"], *known["poisson"]["profile_95"]]
    assert_allclose(params(fits).loc["r"], expected, rtol=1e-3)
    assert fitkit.fit(data).summary["r"][0] == approx(known["negbin"]["slope"], rel=1e-4)


def test_counts_with_effort_and_a_harvest_get_the_poisson_maximum():
    data, _ = hunted("exponential")
    effort = np.linspace(0.02, 0.06, len(data))
    data = data.assign(value_effort=effort)
    data["value"] = np.random.default_rng(0).poisson(data["value"] * effort).astype(float)
    assert (data["value"] == 0).any()
    rain = data["covariate_rain"] - data["covariate_rain"][:-1].mean()

    def cost(p):
        size = [np.exp(p[2])]
        for t in range(len(data) - 1):
            size.append(
                max(size[-1] - data["value_harvest"][t], 1e-9) * np.exp(p[0] + p[1] * rain[t])
            )
        return -stats.poisson.logpmf(data["value"], np.array(size) * effort).sum()

    peer = optimize.minimize(cost, [0.1, 0.04, 3.8], method="Nelder-Mead", tol=1e-9)
    fits = fitkit.fit(data, model="exponential", noise="poisson")
    row = fits.summary.iloc[0]
    assert [row["r"], row["b_rain"], np.log(row["n0"])] == approx(peer.x, rel=1e-3)
    assert row["log_lik"] == approx(-peer.fun + np.log(effort).sum())
    band = fits.predict([2020]).iloc[0]
    assert band["prediction_lower"] < band["lower"] < band["upper"] < band["prediction_upper"]


@pytest.mark.parametrize("options", [{}, {"noise": "process"}, {"method": "state_space"}], ids=str)
def test_more_watching_is_not_more_birds(counts, options):
    effort = np.linspace(40, 160, 20)
    birds = 3 * np.exp(-0.02 * np.arange(20) + 0.001 * np.sin(np.arange(20) ** 2))
    data = counts(birds * effort).assign(value_effort=effort)
    data.loc[4, "value_effort"] = np.nan
    fits = fitkit.fit(data, **options)
    assert fits.summary["r"][0] == approx(-0.02, abs=3e-4) and fits.summary["n_obs"][0] == 19
    assert any("effort is empty or zero: a at 4" in note for note in fits.notes)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"value_harvest": np.nan}, {}, "harvest of 'a' is empty at 2005.*Write 0"),
        ({"covariate_rain": np.nan}, {}, "covariate 'rain' of 'a' is empty at 2005"),
        ({"value_harvest": 1e5}, {"model": "ricker"}, "at 2005 is 100000, which leaves none"),
        ({}, {"model": "richards"}, "smooth curve cannot allow for the harvest"),
        ({}, {"model": "auto"}, "smooth curve cannot allow for the harvest"),
        ({}, {"noise": "normal"}, "normal noise cannot allow for the harvest"),
        ({}, {"model": "ricker", "fixed": {"n0": "K"}}, "Only the schaefer model"),
        ({}, {"model": "schaefer", "method": "state_space"}, "errors in the index alone"),
    ],
)
def test_nothing_is_dropped_in_silence(change, options, message):
    data = hunted(sigma=0.05)[0]
    for name, value in change.items():
        data.loc[5, name] = value
    with pytest.raises(FitkitError, match=message):
        fitkit.fit(data, **options)


def test_gaps_that_do_no_harm_pass_and_missing_rows_are_named():
    data = hunted(sigma=0.05)[0]
    whole = params(fitkit.fit(data))
    data.loc[24, ["value_harvest", "covariate_rain"]] = np.nan
    assert_frame_equal(params(fitkit.fit(data)), whole)
    assert any("missing (a after 2006)" in note for note in fitkit.fit(data.drop(7)).notes)
    with pytest.raises(FitkitError, match="never changes"):
        fitkit.fit(data.assign(covariate_rain=1.0))


def test_series_of_other_lengths_and_a_saved_file_change_nothing(tmp_path):
    long, short = hunted(sigma=0.05, years=60)[0], hunted(sigma=0.05, years=7, name="b")[0]
    fitkit.fit(pd.concat([long, short]), interval="wald").save(tmp_path / "both.fitkit")
    both, alone = fitkit.load(tmp_path / "both.fitkit"), fitkit.fit(short, interval="wald")
    assert_frame_equal(params(both["b"]), params(alone), rtol=1e-4)
    assert_frame_equal(both["b"].predict([2003, 2010]), alone.predict([2003, 2010]), rtol=1e-4)
    assert_frame_equal(params(fitkit.fit(short, **alone.options)), params(alone))


def test_a_harvest_that_tracks_the_size_is_not_taken_for_regulation(counts):
    rng, size, harvest = np.random.default_rng(3), [500.0], []
    for _ in range(40):
        harvest.append(max(size[-1] - 450, 0))
        size.append((size[-1] - harvest[-1]) * np.exp(rng.normal(0.1, 0.1)))
    data = counts(size)
    assert fitkit.density_dependence(data)["p_value"][0] < 0.01
    assert fitkit.density_dependence(data.assign(value_harvest=[*harvest, 0]))["p_value"][0] > 0.05


@pytest.mark.parametrize("options", [{}, {"method": "state_space"}], ids=str)
def test_select_ranks_models_with_and_without_each_covariate(options):
    data = hunted(sigma=0.03)[0].assign(covariate_moon=np.sin(np.arange(25.0)))
    found = fitkit.select(data, models=["ricker", "exponential"], interval="wald", **options)
    assert found.best == "ricker + rain" and len(found.ranking) == 8
    plain = fitkit.fit(data.drop(columns=["covariate_rain", "covariate_moon"]), **options)
    score = found.ranking.set_index("model")["score"]["ricker"]
    assert score == approx(plain.summary["aicc"][0], abs=1e-3)


def test_select_keeps_apart_what_scores_other_counts(elk):
    ranked = fitkit.select(elk, method="state_space", interval="wald").ranking["model"]
    assert "ricker" in set(ranked) and "gompertz" not in set(ranked)
    with pytest.raises(FitkitError, match="scores the first count"):
        fitkit.select(elk, method="state_space", models=["ricker", "gompertz"])


@pytest.mark.parametrize(
    ("name", "start", "fixed"),
    [
        ("albacore.csv", "starts_at_K", {"n0": "K"}),
        ("albacore.csv", "free_start", {}),
        ("abalone.csv", "free_start", {}),
        ("pink_ling.csv", "free_start", {}),
    ],
)
def test_stocks_agree_with_r(managed, name, start, fixed):
    data, known = managed(name)
    fits, known = fitkit.fit(data, fixed=fixed), known[start]
    theirs = {"n0": "B_first", "msy": "MSY", "depletion": "depletion_last"}
    for name in ("r", "K", "q", *theirs):
        row, key = params(fits).loc[name], theirs.get(name, name)
        assert row["estimate"] == approx(known["estimate"][key], rel=1e-4)
        if key in known["profile_95_F"]:
            assert_allclose(row[["lower", "upper"]], known["profile_95_F"][key], rtol=1e-3)
    assert_allclose(fits.states["size"], known["biomass"], rtol=1e-4)
    assert ("only_falls" in fits.summary["warnings"][0]) == (len(data) == 23)


@np.errstate(all="ignore")
def stock(r, capacity, catch):
    biomass = [capacity]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / capacity)) - taken)
    return np.array(biomass)


def test_the_limits_of_depletion_are_where_the_fit_is_worse_by_the_f_limit():
    data = fitkit.read("albacore")
    fits, catch = fitkit.fit(data, fixed={"n0": "K"}), data["value_harvest"].to_numpy()

    def rss(r, depletion):
        def last(capacity):
            path = stock(r, capacity, catch)
            return path[-1] / capacity - depletion if (path > 0).all() else -1

        capacity = optimize.brentq(last, 100, 2000)
        return 23 * np.var(np.log(data["value"] / stock(r, capacity, catch)))

    for limit in params(fits).loc["depletion", ["lower", "upper"]]:
        least = optimize.minimize_scalar(rss, bounds=(0.05, 0.7), args=(limit,)).fun
        assert (least / fits.summary["rss"][0] - 1) * 20 == approx(
            stats.f.ppf(0.95, 1, 20), rel=0.01
        )


def test_an_unfished_stocks_first_size_has_the_interval_of_its_capacity():
    fits = fitkit.fit("albacore", fixed={"n0": "K"})
    assert_allclose(fits.states.iloc[0, 2:].astype(float), params(fits).loc["K"], rtol=2e-3)


def test_catches_from_before_the_index_start_the_stock():
    catch = np.r_[np.linspace(20, 130, 15), np.full(15, 45.0)]
    index = 0.01 * stock(0.3, 1000, catch) * np.exp(1e-4 * np.sin(np.arange(30.0) ** 2))
    index[:10] = np.nan
    data = pd.DataFrame({"year": np.arange(1970, 2000), "catch": catch, "index": index})
    fits = fitkit.fit(data, fixed={"n0": "K"})
    assert params(fits)["estimate"][["r", "K", "msy"]].tolist() == approx([0.3, 1000, 75], rel=2e-3)
    assert fits.states["time"][0] == 1970 and "only_falls" not in fits.summary["warnings"][0]
    assert fits.predict([1990])["fitted"][0] == approx(index[20], rel=1e-3)


def test_the_posterior_of_a_stock_is_that_of_a_grid():
    data, priors = fitkit.read("albacore"), {"r": stats.lognorm(0.3, scale=0.3)}
    priors["K"] = stats.uniform(100, 600)
    fits = fitkit.fit(data, method="mcmc", fixed={"n0": "K"}, priors=priors)
    r, capacity = np.meshgrid(np.linspace(0.08, 0.7, 200), np.linspace(100, 700, 600))
    with np.errstate(all="ignore"):
        paths = np.log(stock(r, capacity, data["value_harvest"].to_numpy()))
    spread = np.var(np.log(data["value"].to_numpy())[:, None, None] - paths, axis=0)
    # With flat priors on ln q and on sigma, both integrate out in closed form.
    weight = np.nan_to_num(spread ** (-21 / 2) * priors["r"].pdf(r))
    msy = np.quantile(r * capacity / 4, [0.5, 0.025, 0.975], weights=weight, method="inverted_cdf")
    assert_allclose(params(fits).loc["msy"], msy, rtol=0.015)
    assert fits.summary["status"][0] == "ok" and fits.states["size"][0] == approx(
        fits.summary["K"][0]
    )


def test_a_catch_that_leaves_no_trace_gives_no_size_and_no_quota():
    data = fitkit.read("albacore")
    fits = fitkit.fit(data.assign(value=data["value"].to_numpy()[::-1]))
    row = fits.summary.iloc[0]
    assert np.isnan(row["msy"]) and row["msy_upper"] == np.inf and "no_plateau" in row["warnings"]
    assert row["n0_upper"] == np.inf and row["q_lower"] == 0 and np.isnan(row["depletion"])
    with pytest.raises(FitkitError, match="no upper limit on the stock"):
        fits.forecast(harvest=10, threshold=40)
