"""The result object, the options and simulated data, as a user meets them."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import fitkit
from fitkit.core import text


@pytest.fixture(scope="module")
def fits():
    return fitkit.fit("yeast")


def test_the_tables_have_the_promised_columns(fits):
    summary = """series ploidy status r r_lower r_upper K K_lower K_upper n0 doubling_time t_mid auc
        model method noise t0 n_obs rss rmse r_squared log_lik aic aicc warnings"""
    assert set(summary.split()) <= set(fits.summary)
    assert list(fits.params)[:8] == [
        *("series", "ploidy", "param", "estimate", "std_error", "lower", "upper", "interval")
    ]
    assert list(fits.residuals)[:6] == ["series", "time", "value", "fitted", "residual", "used"]
    assert len(fits.residuals) == len(fits.data)


def test_derived_figures_follow_from_the_curve(fits):
    one = fits["haploid"]
    row = one.summary.iloc[0]
    assert one.predict([0, row["t_mid"]])["fitted"].tolist() == pytest.approx(
        [row["n0"], row["K"] / 2]
    )
    assert row["doubling_time"] == pytest.approx(np.log(2) / row["r"])
    time = np.linspace(6, 96, 2001)
    assert row["auc"] == pytest.approx(integrate.simpson(one.predict(time)["fitted"], x=time))
    assert row["aicc"] == pytest.approx(row["aic"] + 2 * 4 * 5 / (10 - 4 - 1))


def test_fits_cannot_be_changed():
    data = fitkit.datasets.load("fox")
    fits = fitkit.fit(data)
    before = fits.summary, fits.residuals, fits.data
    copy = fits.summary
    copy.loc[0, "r"] = 9
    data.loc[0, "value"] = -1
    with pytest.raises(AttributeError):
        fits.summary = None
    for old, new in zip(before, (fits.summary, fits.residuals, fits.data), strict=True):
        pd.testing.assert_frame_equal(old, new)


def test_fits_can_be_sent_to_another_process(fits):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fits)).predict([9]), fits.predict([9]))


def test_a_misspelt_series_gets_a_suggestion(fits):
    with pytest.raises(fitkit.FitkitError, match="Did you mean 'haploid'"):
        fits["haploide"]


def test_labels_stay_text_and_never_replace_a_result():
    data = fitkit.datasets.load("fox").assign(series="<b>\x1b[31m", status="wild")
    fits = fitkit.fit(data)
    assert "\x1b" not in str(fits)
    assert "<b>" not in fits._repr_html_()
    assert fits.summary.loc[0, ["status", "status_label"]].tolist() == ["ok", "wild"]


def test_the_printout_gives_estimates_units_and_origin(fits):
    assert all(part in str(fits) for part in ("0.6380", "3.561e8", "per h", "Digitised"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "nsl"}, "Did you mean 'nls'"),
        ({"model": "logistc"}, "Did you mean 'logistic'"),
        ({"noise": "lognorm"}, "Did you mean 'lognormal'"),
        ({"interval": "profil"}, "Did you mean 'profile'"),
        ({"fixed": {"k": 1}}, "Did you mean 'K'"),
        ({"fixed": {"K": -1}}, "positive"),
        ({"level": 95}, "between 0 and 1"),
        ({"window": (5, 1)}, "start first"),
        ({"window": "10"}, "window must be"),
        ({"window": (1900, 1901)}, "too few points"),
        ({"blank": "none"}, "or None"),
        ({"priors": {"r": 1}}, "mcmc"),
        ({"noise": "poisson", "loss": "huber"}, "huber"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        fitkit.fit("fox", **options)


def test_simulated_data_have_the_stated_structure():
    options = {"time": np.arange(400), "r": 0.5, "K": {"a": 10, "b": 20}, "n0": 1, "sigma": 0.1}
    data = fitkit.simulate(**options, correlation=0.6, replicates=30, variation=0.1)
    late = data[data["time"] > 100]
    assert late.groupby("group")["value"].mean().tolist() == pytest.approx([10, 20], rel=0.01)
    noise = late["value"] - late["group"].map(options["K"]).astype(float)
    assert [noise.std(), noise.autocorr()] == pytest.approx([0.1, 0.6], rel=0.05)
    assert np.log(fitkit.fit(data).summary["r"]).std() == pytest.approx(0.1, rel=0.3)
    assert "Simulated" in data.attrs["origin"]
    assert fitkit.simulate(**options).equals(fitkit.simulate(**options))
    assert not fitkit.simulate(**options).equals(fitkit.simulate(**options, seed=1))


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.27321, "0.2732"),
        (2133.03, "2133"),
        (3.5607e8, "3.561e8"),
        (999.96, "1000"),
        (np.nan, "-"),
    ],
)
def test_numbers_have_sensible_digits(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import fitkit", {"numpy", "pandas", "scipy", "matplotlib"}),
        (
            "import fitkit; str(fitkit.fit('plate_simulated'))",
            {"scipy.stats", "scipy.optimize", "statsmodels", "lmfit", "emcee", "matplotlib"},
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    script = f"{code}; import sys; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not absent & set(done.stdout.split())
