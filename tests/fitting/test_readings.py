"""Known errors, dilutions, passages and limits, against statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import fitkit

TIME = np.arange(14.0)
DESIGN = sm.add_constant(TIME)
LINE = {"model": "exponential", "noise": "lognormal"}
pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def table(value, time=TIME, **known):
    known = {f"value_{name}": column for name, column in known.items()}
    return pd.DataFrame({"series": "a", "time": time, "value": value, **known})


def scatter(sd, seed=0):
    return np.exp(sd * np.random.default_rng(seed).standard_normal(len(TIME)))


def rate(fits):
    return list(fits.params.loc[0, ["estimate", "std_error"]])


CV = np.where(TIME % 3 == 0, 0.4, 0.05)
SURVEY = 100 * np.exp(0.1 * TIME) * scatter(CV)


def test_known_errors_weight_a_line_on_the_log_scale():
    fits = fitkit.fit(table(SURVEY, error=CV * SURVEY), interval="wald", **LINE)
    peer = sm.WLS(np.log(SURVEY), DESIGN, weights=CV**-2).fit()
    assert rate(fits) == approx([peer.params[1], peer.bse[1]])
    assert fits.summary["error_factor"][0] == approx(np.sqrt(peer.scale))
    assert fits.summary["log_lik"][0] == approx(peer.llf - np.log(SURVEY).sum())


def test_known_errors_weight_a_curve():
    fits = fitkit.fit(table(SURVEY, error=CV * SURVEY), interval="wald", model="exponential")
    best, covariance = optimize.curve_fit(
        lambda t, r, n0: n0 * np.exp(r * t), TIME, SURVEY, [0.1, 100], sigma=CV * SURVEY
    )
    assert rate(fits) == approx([best[0], covariance[0, 0] ** 0.5], rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"loss": "huber"}, {"interval": "bootstrap"}])
def test_equal_errors_change_no_estimate(options):
    options = {"model": "exponential", "interval": "wald"} | options
    plain, weighted = (
        fitkit.fit(table(SURVEY, **known), **options).summary for known in ({}, {"error": 7.0})
    )
    assert weighted["r"][0] == approx(plain["r"][0], rel=1e-4)
    assert weighted["r_upper"][0] == approx(plain["r_upper"][0], rel=0.03)


def test_a_missing_error_takes_the_larger_neighbours_and_says_so():
    error = CV * SURVEY
    gaps, filled = error.copy(), error.copy()
    gaps[[4, 13]], filled[[4, 13]] = [0, np.nan], error[[3, 12]]
    fits = fitkit.fit(table(SURVEY, error=gaps), **LINE)
    assert rate(fits) == approx(rate(fitkit.fit(table(SURVEY, error=filled), **LINE)))
    assert "errors_filled" in [note.code for note in fits.notes]


def test_a_series_is_not_changed_by_its_neighbours_errors_and_limits():
    others = [table(SURVEY, error=CV * SURVEY), table(SURVEY, censored=-1.0 * (TIME < 2))]
    data = pd.concat([table(SURVEY), *(x.assign(series=f"b{i}") for i, x in enumerate(others))])
    together = fitkit.fit(data, **LINE)
    assert rate(together) == approx(rate(fitkit.fit(table(SURVEY), **LINE)))
    assert np.isfinite(together.predict([3.0]).drop(columns="series").to_numpy()).all()


def test_count_noise_applies_to_the_colonies():
    mean = 300 * np.exp(0.8 * TIME)
    dilution = 10 ** np.floor(np.log10(mean / 20))
    colonies = np.random.default_rng(0).poisson(mean / dilution)
    data = table(colonies * dilution, dilution=dilution)
    fits = fitkit.fit(data, model="exponential", noise="poisson", interval="wald")
    peer = sm.GLM(colonies, DESIGN, sm.families.Poisson(), offset=-np.log(dilution)).fit()
    assert rate(fits) == approx([peer.params[1], peer.bse[1]], rel=1e-5)
    assert fitkit.fit(data, model="exponential").summary["noise"][0] == "negbin"


@settings(max_examples=8)
@given(
    splits=st.lists(st.sampled_from([1.0, 2.0, 10.0]), min_size=14, max_size=14),
    blank=st.sampled_from([None, 30.0]),
)
def test_passages_are_undone(splits, blank):
    value = 100 * np.exp(0.7 * TIME) / np.r_[1, np.cumprod(splits)[:-1]] + (blank or 0)
    # Each count is made twice, and the culture is split once.
    data = table(value.repeat(2), TIME.repeat(2), passage=np.repeat(splits, 2))
    row = fitkit.fit(data, blank=blank, **LINE).summary.iloc[0]
    assert [row.r, row.n0] == approx([0.7, 100], rel=1e-5)


LAWS = {
    "normal": lambda mean, s: stats.norm(mean, s),
    "lognormal": lambda mean, s: stats.lognorm(s, scale=mean),
    "poisson": lambda mean, s: stats.poisson(mean),
    "negbin": lambda mean, s: stats.nbinom(s**-2, 1 / (1 + mean * s**2)),
}


@pytest.mark.parametrize("noise", LAWS)
def test_censored_fits_maximise_the_likelihood(noise):
    value = np.round(900 * np.exp(-0.35 * TIME) * scatter(0.4, seed=3))
    side = 1.0 * (value > 800) - (value < 25)
    value, whole = value.clip(25, 800), noise in ("poisson", "negbin")
    assert set(side) == {-1, 0, 1}

    def cost(x):
        law = LAWS[noise](np.exp(x[1] + x[0] * TIME), np.exp(x[2]))
        exact = law.logpmf(value) if whole else law.logpdf(value)
        return -np.choose(
            side.astype(int) + 1, [law.logcdf(value - whole), exact, law.logsf(value)]
        ).sum()

    start = [-0.35, np.log(900), 4 if noise == "normal" else -1]
    peer = optimize.minimize(cost, start, method="Powell", options={"ftol": 1e-10})
    fits = fitkit.fit(table(value, censored=side), model="exponential", noise=noise)
    assert fits.summary["r"][0] == approx(peer.x[0], rel=1e-3)
    assert fits.summary["log_lik"][0] == approx(-peer.fun, abs=1e-3)
    assert fits.params["interval"][0] in ("wald", "profile")
    assert list(fits.residuals["residual"].isna()) == list(side != 0)


def test_limits_alone_are_no_readings():
    data = pd.concat([table(SURVEY, censored=-1.0 * (TIME > 1)), table(SURVEY).assign(series="b")])
    assert list(fitkit.fit(data, **LINE).summary["status"]) == ["failed", "ok"]


@pytest.mark.parametrize(
    ("known", "options", "words"),
    [
        ({"error": 5.0}, {"noise": "poisson"}, "cannot use known errors"),
        ({"censored": -1.0 * (TIME < 2)}, {"loss": "huber"}, "detection limit"),
        ({"censored": -1.0 * (TIME < 2)}, {"interval": "bootstrap"}, "detection limit"),
        ({"passage": 2.0}, {"blank": "fit"}, "was split"),
        ({"passage": 2.0}, {"model": "ricker"}, "was split"),
    ],
)
def test_what_cannot_be_honoured_is_refused(known, options, words):
    with pytest.raises(fitkit.FitkitError, match=words):
        fitkit.fit(table(SURVEY, **known), **options)


def test_the_columns_and_the_notes_codes_survive_saving(tmp_path):
    known = {"error": CV * SURVEY, "dilution": 10.0, "passage": 2.0, "censored": -1.0 * (TIME < 2)}
    fits = fitkit.fit(table(SURVEY, **known))
    fits.save(tmp_path / "kept.fitkit")
    loaded = fitkit.load(tmp_path / "kept.fitkit")
    for name in ("data", "residuals"):
        assert {f"value_{column}" for column in known} <= set(getattr(loaded, name))
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(fits, name))
    pd.testing.assert_frame_equal(loaded.predict([1, 20]), fits.predict([1, 20]))
    assert [vars(note) for note in loaded.notes] == [vars(note) for note in fits.notes]
    assert {"weighted", "censored", "passages_undone"} <= {note.code for note in loaded.notes}
