"""Wells that show little of their curve, so that the sizes trade off against a fitted baseline."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitkit

TIME = np.linspace(0, 12, 49)


def fitted(means, sigma, seed):
    values = means + np.random.default_rng(seed).normal(0, sigma, means.shape)
    series = np.repeat([f"s{i}" for i in range(len(values))], len(TIME))
    data = pd.DataFrame(
        {"series": series, "time": np.tile(TIME, len(values)), "value": values.ravel()}
    )
    return values, fitkit.fit(data, model="logistic", blank="fit", interval="profile").summary


def least_rss_at(rate, y):
    """By brute force: K and the baseline enter linearly, which leaves one parameter to scan."""
    shapes = 1 / (1 + np.exp(np.linspace(-12, 30, 8000))[:, None] * np.exp(-rate * TIME))
    shapes -= shapes.mean(axis=1, keepdims=True)
    y = y - y.mean()
    return y @ y - np.max((shapes @ y) ** 2 / (shapes**2).sum(axis=1))


@pytest.mark.parametrize("seed", [0, 1])
def test_the_upper_end_of_r_is_where_a_brute_force_profile_meets_its_limit(seed):
    rate, start = np.meshgrid(np.linspace(0.05, 0.4, 10), np.linspace(0.2, 0.8, 10))
    means = 0.4 + 0.3 / (1 + (1 / start.reshape(-1, 1) - 1) * np.exp(-rate.reshape(-1, 1) * TIME))
    values, summary = fitted(means, 0.002, seed)
    df = len(TIME) - 4
    closed = summary[np.isfinite(summary["r_upper"])]
    rise = [least_rss_at(row.r_upper, values[row.Index]) - row.rss for row in closed.itertuples()]
    assert len(closed) > 80
    limit = closed["rss"].to_numpy() * stats.f.ppf(0.95, 1, df) / df
    # The search is local, and on these ridges misses a better valley once in some hundred series.
    assert np.mean(rise / limit > 0.9) >= 0.98
    assert np.all(rise / limit < 1.1)


def test_a_baseline_that_sinks_without_end_leaves_the_sizes_open():
    # The logistic comes ever closer to this curve as K and n0 grow and the baseline falls.
    rate = np.linspace(0.05, 0.4, 60)[:, None]
    _, summary = fitted(0.7 - 0.2 * np.exp(-rate * TIME), 0.001, seed=0)
    sunk = summary[summary["baseline"] < -4]
    assert len(sunk) > 10
    assert (sunk[["n0_upper", "K_upper"]] == np.inf).all(axis=None)
    assert sunk[["n0", "K", "auc", "t_mid"]].isna().all(axis=None)
    assert (sunk["status"] == "check").all()
    assert (sunk["baseline_lower"] == -np.inf).all()
