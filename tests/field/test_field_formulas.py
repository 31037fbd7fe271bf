"""The statistics of step fits against their definitions."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, optimize, stats

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def walk(**options):
    return fitkit.simulate(
        "exponential", time=range(25), noise="process", sigma=0.1, r=0.03, n0=80, **options
    )


def test_sigma_has_the_error_and_limits_of_a_standard_deviation():
    data = walk()
    sigma = fitkit.fit(data, model="exponential", noise="process").params
    sigma = sigma.set_index("param").loc["sigma"]
    sd, shape = np.diff(np.log(data["value"])).std(ddof=1), stats.chi(23, scale=23**-0.5)
    assert sigma.estimate == approx(sd)
    assert sigma.std_error == approx(sd * shape.std(), rel=0.01)
    assert [sigma.lower, sigma.upper] == approx(sd / shape.ppf([0.975, 0.025]))


def test_the_state_space_interval_reaches_the_penalised_profiles_limit():
    data = walk(observation_variance=0.03)
    change = np.diff(np.log(data["value"]))
    n, differenced = len(change), linalg.toeplitz([2, -1, *np.zeros(len(change) - 2)])

    def deviance(rate, logs):
        process, counting = np.exp(logs)
        normal = stats.multivariate_normal(cov=process * np.eye(n) + counting * differenced)
        return -2 * normal.logpdf(change - rate) - np.log(process / (process + counting))

    def least(cost, start):
        return optimize.minimize(cost, start, method="Nelder-Mead").fun

    best = least(lambda p: deviance(p[0], p[1:]), [0.03, -4, -4])
    rise = n * np.log1p(stats.f.ppf(0.95, 1, n - 2) / (n - 2))
    row = fitkit.fit(data, model="exponential", method="state_space").summary.iloc[0]
    for limit in (row.r_lower, row.r_upper):
        held = least(lambda logs, rate=limit: deviance(rate, logs), [-4, -4])
        assert held - best == approx(rise, rel=0.01)


@pytest.mark.parametrize("name", ["v1_state_space", "v2_state_space", "v2_process"])
def test_a_released_file_forecasts_as_a_new_fit_of_its_counts_does(name):
    old = fitkit.load(Path(__file__).parents[1] / "saved" / f"{name}.fitkit")
    new = fitkit.fit(old.data, method=old.summary["method"][0], noise="process")
    columns = ["median", "lower", "upper", "prediction_upper"]
    before, now = (fits.forecast(2).table[columns].to_numpy() for fits in (old, new))
    assert before == approx(now, rel=0.01)
