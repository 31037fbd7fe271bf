import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fitkit
from fitkit import plots
from fitkit.estimators.base import Quantity
from fitkit.fitting.prior_checks import conflicts


@pytest.mark.parametrize(
    ("prior", "code"),
    [
        ("norm(0.3, 0.2)", ""),
        ("norm(0.25, 0.005)", "prior_decides"),
        ("norm(0.5, 0.02)", "prior_conflict"),
        ("uniform(0.4, 0.3)", "prior_conflict"),
    ],
)
def test_a_prior_that_conflicts_or_decides_is_named(prior, code):
    row = fitkit.fit("fox", method="mcmc", priors={"r": prior}).summary.iloc[0]
    assert "".join(x for x in row["warnings"].split(";") if x.startswith("prior")) == code
    assert (row["status"] == "check") == (code == "prior_conflict")


def test_a_true_prior_conflicts_once_in_a_hundred_times():
    rng, prior, error = np.random.default_rng(0), stats.norm(1, 0.3), 0.2
    estimate = prior.rvs(50_000, rng) + rng.normal(0, error, 50_000)
    reach = stats.norm.ppf(0.995) * error
    found = Quantity(estimate, estimate * 0, estimate - reach, estimate + reach, np.inf, "wald")
    assert conflicts(prior, found).mean() == pytest.approx(0.01, abs=0.002)


def test_the_figure_draws_the_stated_priors_and_the_draws():
    fits = fitkit.fit("fox", method="mcmc", priors={"r": "norm(0.3, 0.1)"})
    figure = fits.plot("prior")
    largest = fits.data["value"].max()
    for ax, prior in zip(
        figure.axes, [stats.norm(0.3, 0.1), stats.lognorm(2, 0, largest)], strict=False
    ):
        x, density = ax.lines[0].get_data()
        assert_allclose(density, prior.pdf(x), rtol=1e-3)
    posterior = plots.numbers(figure).query("param == 'r' and part == 'posterior'")
    mean = np.average(posterior["value"], weights=posterior["density"])
    assert mean == pytest.approx(fits.draws["r"].mean(), rel=0.01)
    assert posterior["density"].sum() * np.diff(posterior["value"])[0] == pytest.approx(1, abs=0.01)
