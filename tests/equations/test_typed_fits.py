"""Typed equations and shared parameters, against closed forms, SciPy and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import fitkit
from fitkit import FitkitError

LOGISTIC = "dN/dt = r*N*(1 - N/K)"
CYCLE = {"a": 0.6, "b": 3e-5, "d": 2e-5, "c": 0.8, "prey0": 3e4, "predator0": 5e3}
FIGURES = ["estimate", "lower", "upper"]


def estimates(fits):
    return fits.params.dropna(subset="estimate").drop_duplicates("param").set_index("param")


@pytest.fixture(scope="module")
def gause():
    return fitkit.fit("gause", model="competition", shared=True)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("carlson_yeast", {}),
        ("fox", {}),
        ("fox", {"noise": "negbin", "interval": "profile"}),
        ("carlson_yeast", {"loss": "huber"}),
        ("plate_simulated", {}),
    ],
)
def test_the_typed_logistic_is_the_built_in_one(data, options):
    typed, named = (fitkit.fit(data, model=model, **options) for model in (LOGISTIC, "logistic"))
    for own, theirs in (("r", "r"), ("K", "K"), ("N0", "n0")):
        for end in ("", "_lower", "_upper"):
            grew = named.summary["status"] != "no_growth"
            found, known = typed.summary[own + end][grew], named.summary[theirs + end][grew]
            np.testing.assert_allclose(found, known, rtol=2e-3)
    np.testing.assert_allclose(typed.summary["aicc"], named.summary["aicc"], atol=0.01)
    time = named.data["time"].quantile([0.3, 0.9]).to_numpy()
    bands = (fits.predict(time).iloc[:, 2:] for fits in (typed, named))
    np.testing.assert_allclose(*bands, rtol=5e-3)


def test_a_forced_system_is_solved_as_scipy_solves_it():
    time = np.linspace(3, 15, 25)
    text = "dN/dt = N*(r*(1 + sin(t)) - P); dP/dt = m - P + N/10"
    data = fitkit.simulate(text, time=time, r=0.7, m=0.1, N0=2, P0=0)
    exact = solve_ivp(
        lambda t, y: [y[0] * (0.7 * (1 + np.sin(t)) - y[1]), 0.1 - y[1] + y[0] / 10],
        *((3, 15), [2, 0], "DOP853", time),
        rtol=1e-11,
        atol=1e-13,
    )
    np.testing.assert_allclose(data["value"], exact.y.ravel(), rtol=1e-6)


def test_t0_may_lie_among_the_readings():
    typed, named = (
        fitkit.fit("carlson_yeast", model=m, t0=6).summary for m in (LOGISTIC, "logistic")
    )
    assert typed["N0"][0] == pytest.approx(named["n0"][0], rel=1e-4)


@pytest.mark.parametrize("seen", [["prey", "predator"], ["prey"]])
def test_five_cycles_are_found_with_no_starts(seen):
    data = fitkit.simulate("predator_prey", time=range(50), noise="lognormal", sigma=0.2, **CYCLE)
    data, fixed = data[data["species"].isin(seen)], {} if len(seen) == 2 else {"b": CYCLE["b"]}
    fits = fitkit.fit(data, model="predator_prey", noise="lognormal", fixed=fixed, interval="wald")
    assert fits.summary["sigma"].max() < 0.25
    assert fits.summary["a"][0] * fits.summary["c"][0] == pytest.approx(0.48, rel=0.1)


def test_an_allee_threshold_is_recovered():
    truth = {"g": 1.5, "K": 500, "A": 60, "N0": 70}
    data = fitkit.simulate("allee", time=range(25), sigma=0.3, **truth)
    assert estimates(fitkit.fit(data, model="allee"))["estimate"].to_dict() == pytest.approx(
        truth, rel=0.05
    )


def test_parameters_that_trade_off_are_open_and_named():
    truth = {"mu": 0.5, "Ks": 2, "Y": 0.45, "biomass0": 0.05, "substrate0": 10}
    data = fitkit.simulate("substrate", time=np.arange(0, 14, 0.5), sigma=0.05, **truth)
    fits = fitkit.fit(data[data["species"] == "biomass"], model="substrate")
    found = estimates(fits)
    assert found.index[np.isinf(found["upper"])].tolist() == ["Ks", "Y", "substrate0"]
    assert "Ks, Y and substrate0 trade off" in fits.warnings[0]
    assert fits.summary["status"][0] == "check"


@pytest.mark.parametrize("model", ["N' = 1e3*N^2 + abs(r); N0 = 9", "a*log(-1 - t)"])
def test_equations_with_no_solution_fail(model):
    row = fitkit.fit("carlson_yeast", model=model).summary.iloc[0]
    assert (row["status"], row["warnings"]) == ("failed", "no_solution")


def test_a_shared_parameter_is_scipy_s_global_fit():
    fits = fitkit.fit("yeast", model="logistic", shared="r")
    read = fits.residuals[fits.residuals["used"]]
    second, time = (read["series"] == "diploid").to_numpy(dtype=int), read["time"].to_numpy()

    def residual(x):
        k, n0 = np.exp(x[1 + second]), np.exp(x[3 + second])
        return (k / (1 + (k / n0 - 1) * np.exp(-x[0] * time)) - read["value"]) / 1e7

    known = least_squares(residual, [0.6, 19.6, 19.1, 12, 12], xtol=1e-13, ftol=1e-13)
    assert fits.summary["r"].tolist() == pytest.approx([known.x[0]] * 2, rel=1e-5)
    assert fits.summary["K"].tolist() == pytest.approx(np.exp(known.x[1:3]), rel=1e-5)
    n, variance = len(read), 2e14 * known.cost / len(read)
    assert fits.summary["aic"].sum() == pytest.approx(n * np.log(2 * np.pi * variance) + n + 12)
    with pytest.raises(FitkitError, match="share one r"):
        fitkit.compare(fits, by="series")


@pytest.mark.parametrize("model", ["logistic", LOGISTIC])
def test_a_bound_that_binds_is_a_fixed_value(model):
    bounded = estimates(fitkit.fit("carlson_yeast", model=model, bounds={"K": (None, 650)}))
    held = estimates(fitkit.fit("carlson_yeast", model="logistic", fixed={"K": 650}))
    assert bounded.loc["K", "upper"] == pytest.approx(650)
    assert bounded.loc["r", "estimate"] == pytest.approx(held.loc["r", "estimate"], rel=1e-4)


def test_a_start_chooses_between_equal_fits():
    text = "a*exp(-j*t) + b*exp(-k*t)"
    data = fitkit.simulate(text, time=range(20), a=5, j=1, b=2, k=0.1, sigma=0.001)
    for j in (1, 0.1):
        fits = fitkit.fit(data, model=text, start={"j": 1.3 * j}, interval="wald")
        assert fits.summary["j"][0] == pytest.approx(j, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": LOGISTIC, "start": {"k": 1}}, "Did you mean 'K'"),
        ({"model": LOGISTIC, "bounds": {"K": (5, 1)}}, "in order"),
        ({"model": LOGISTIC, "start": {"r": 9}, "bounds": {"r": (0, 1)}}, "must lie between"),
        ({"model": LOGISTIC, "noise": "process"}, "no process noise"),
        ({"model": "ricker", "shared": True}, "go with a curve"),
        ({"model": "S' = -k*S; R' = k*S"}, r"count = S \+ R"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(FitkitError, match=words):
        fitkit.fit("fox", **options)


def test_a_species_grown_alone_follows_its_own_logistic(gause):
    row = gause.summary.set_index("series").loc["caudatum_alone/caudatum"]
    k, n0, r = row[["K_caudatum", "caudatum0", "r_caudatum"]]
    fitted = gause["caudatum_alone/caudatum"].predict([7])["fitted"][0]
    assert fitted == pytest.approx(k / (1 + (k / n0 - 1) * np.exp(-7 * r)), rel=1e-5)
    assert np.isnan(row["alpha"])


def test_gause_s_counts_do_not_settle_the_outcome(gause):
    assert "do not settle it" in gause.notes[0]
    assert "aurelia wins" in gause.notes[0]


@pytest.mark.parametrize(
    ("alpha", "beta", "words"),
    [(0.5, 0.4, "they coexist"), (0.5, 1.2, "A wins"), (2, 0.4, "B wins")],
)
def test_the_outcome_of_competition(alpha, beta, words):
    truth = {"r_A": 0.8, "r_B": 0.6, "K_A": 100, "K_B": 80, "A0": 2, "B0": 3}
    data = fitkit.simulate(
        "competition", time=range(40), sigma=0.1, alpha=alpha, beta=beta, **truth
    )
    fits = fitkit.fit(data, model="competition", interval="wald")
    assert f"{words}. Its probability is over 99%" in fits.notes[0]


def test_the_phase_plane_has_the_isoclines_of_the_estimates(gause):
    row = gause.summary.set_index("series").loc["together/aurelia"]
    ax = gause.plot("phase").axes[0]
    aurelia, caudatum = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(aurelia + row["alpha"] * caudatum, row["K_aurelia"], rtol=0.01)
    with pytest.raises(FitkitError, match="two differential equations"):
        fitkit.fit("fox").plot("phase")


def test_a_saved_fit_needs_no_model_and_can_be_redone(gause, tmp_path):
    gause.save(tmp_path / "gause.fitkit")
    loaded = fitkit.load(tmp_path / "gause.fitkit")
    pd.testing.assert_frame_equal(loaded.predict([3, 30]), gause.predict([3, 30]))
    again = fitkit.fit(loaded.data, **loaded.options | {"interval": "wald"})
    pd.testing.assert_series_equal(again.summary["alpha"], gause.summary["alpha"])


def test_compare_counts_each_culture_once():
    truth = CYCLE | {"a": {"slow": 0.5, "fast": 0.7}}
    data = fitkit.simulate(
        "predator_prey", time=range(16), noise="lognormal", sigma=0.05, replicates=3, **truth
    )
    fits = fitkit.fit(data, model="predator_prey", noise="lognormal", interval="wald")
    assert len(fits) == 12
    assert fitkit.compare(fits, by="group", param="a").groups["n"].tolist() == [3, 3]


def test_select_ranks_typed_models_with_named_ones():
    ranking = fitkit.select("fox", models=["logistic", LOGISTIC, "N' = r*N"]).ranking
    delta = ranking.set_index("model")["delta"]
    assert delta["system_2"] == pytest.approx(delta["logistic"], abs=1e-3)
    assert delta["system_3"] > 10


def test_the_posterior_of_a_line_is_student_s():
    data = fitkit.simulate("a + b*t", time=range(15), a=20, b=-1.5, sigma=0.5)
    exact = estimates(fitkit.fit(data, model="a + b*t", interval="wald"))
    sampled = estimates(fitkit.fit(data, model="a + b*t", method="mcmc"))
    gap = (sampled.loc[["a", "b"], FIGURES] - exact[FIGURES]).div(exact["std_error"], axis=0)
    assert gap.abs().max(axis=None) < 0.25
    firm = fitkit.fit(data, model="a + b*t", method="mcmc", priors={"b": "norm(-1.4, 0.0001)"})
    assert firm.summary["b"][0] == pytest.approx(-1.4, abs=1e-4)


def test_a_posterior_has_a_sigma_for_each_species():
    text = "A' = -k*A; B' = k*A"
    data = fitkit.simulate(text, time=range(25), k=0.2, A0=100, B0=10)
    sd = np.where(data["species"] == "A", 0.3, 3.0)
    data["value"] += sd * np.random.default_rng(0).standard_normal(len(data))
    summary = fitkit.fit(data, model=text, method="mcmc").summary
    assert summary["sigma"].tolist() == pytest.approx([0.3, 3.0], rel=0.35)
    assert summary["k_lower"][0] < 0.2 < summary["k_upper"][0]
    assert summary["r_hat"].max() < 1.01


def test_zeros_mark_an_absent_species_as_empty_cells_do(gause):
    wide = gause.data.pivot_table("value", ["culture", "time"], "species", fill_value=0)
    fits = fitkit.fit(wide.reset_index(), model="competition", shared=True, interval="wald")
    assert fits.summary["alpha"].max() == pytest.approx(gause.summary["alpha"].max(), rel=1e-4)
    assert any("Taken as absent" in note for note in fits.notes)


def test_the_report_has_the_phase_plane_and_says_how_the_fit_was_made(gause, tmp_path):
    fitkit.report(gause, tmp_path / "out")
    page = next((tmp_path / "out").glob("*.html")).read_text("utf-8")
    assert "phase.png" in page
    assert "all the series at once" in page
    assert "expected outcome of competition" in page
    assert "For all the series, with 95% intervals, r_aurelia is 0.776" in page
