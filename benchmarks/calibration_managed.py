"""Harvests, covariates, stocks and smoothed sizes, against simulated populations of known truth.

The populations are simulated here from each model's equation, not by the package.
"""

import numpy as np
import pandas as pd
from findings import Row

import fitkit

HONEST, UNPROMISED = (0.92, 0.98), (None, None)
YEARS, K, RAIN = 30, 1000.0, 0.05
STOCK_R = 0.4


def table(**columns):
    runs, years = columns["value"].shape
    keys = {"series": np.repeat(np.arange(runs).astype(str), years)}
    keys["time"] = np.tile(np.arange(years), runs)
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def hunted(runs, rng, r, capacity=K, error=0.0, sigma=0.1, start=100.0, shocks=None):
    """A Ricker population with rain, of which hunters take up to a fifth. Also its true sizes."""
    rain = rng.standard_normal((runs, YEARS))
    rain -= rain[:, :-1].mean(axis=1, keepdims=True)
    shocks = rng.standard_normal((runs, YEARS)) if shocks is None else shocks
    size, harvest = np.full((runs, YEARS), start), np.zeros((runs, YEARS))
    for t in range(YEARS - 1):
        harvest[:, t] = rng.uniform(0, 0.2, runs) * size[:, t]
        left = size[:, t] - harvest[:, t]
        growth = r * (1 - left / capacity) + RAIN * rain[:, t] + sigma * shocks[:, t]
        size[:, t + 1] = left * np.exp(growth)
    counts = size * np.exp(error * rng.standard_normal(size.shape))
    return table(value=counts, value_harvest=harvest, covariate_rain=rain), size


def fished(runs, rng, recovers=True, sigma=0.0):
    """An unfished stock is fished down for 15 years, and then lightly or as hard for 15 more."""
    rate = np.r_[np.linspace(0.05, 0.4, 15), np.full(15, 0.08)]
    rate = rate if recovers else np.linspace(0.03, 0.3, YEARS)
    stock, catch = np.full((runs, YEARS), K), np.zeros((runs, YEARS))
    for t in range(YEARS):
        catch[:, t] = rate[t] * np.exp(0.1 * rng.standard_normal(runs)) * stock[:, t]
        if t + 1 < YEARS:
            later = stock[:, t] * (1 + STOCK_R * (1 - stock[:, t] / K)) - catch[:, t]
            stock[:, t + 1] = later * np.exp(sigma * rng.standard_normal(runs))
    index = 0.01 * stock * np.exp(0.15 * rng.standard_normal(stock.shape))
    return table(value=index, value_harvest=catch), stock


def covered(fits, name, truth):
    found = fits.summary
    return np.mean((found[f"{name}_lower"] <= truth) & (truth <= found[f"{name}_upper"]))


def states_covered(fits, sizes):
    found = fits.states
    truth = sizes[found["series"].astype(int), found["time"].astype(int)]
    return np.mean((found["lower"] <= truth) & (truth <= found["upper"]))


def rows(runs, seed):
    rng = np.random.default_rng(seed)
    yield from _harvest_and_rain(runs, rng)
    yield from _stocks(runs // 2, rng)
    yield from _smoothing(runs // 4, rng)


def _harvest_and_rain(runs, rng):
    heavy = rng.standard_t(4, (runs, YEARS)) / np.sqrt(2)
    steady = {"r": 0.12, "capacity": np.inf}
    for name, truth, options, share in (
        ("exponential", steady, {"model": "exponential"}, 1),
        ("Ricker from K/10", {"r": 0.4}, {"model": "ricker"}, 1),
        ("the same, heavy-tailed years", {"r": 0.4, "shocks": heavy}, {"model": "ricker"}, 1),
        ("the same, ratio method", {"r": 0.4}, {"method": "ratio"}, 1),
        ("the same, counting error 0.1", {"r": 0.4, "error": 0.1}, {"method": "state_space"}, 4),
    ):
        data = hunted(runs // share, rng, **truth)[0]
        fits = fitkit.fit(data, **options)
        plain = {"model": "ricker", "noise": "process"} if "model" not in options else options
        usual = fitkit.fit(data[["series", "time", "value"]], **plain | {"noise": "process"})
        ignored = covered(usual, "r", truth["r"])
        yield Row("r covered, under harvest", name, covered(fits, "r", truth["r"]), ignored, HONEST)
        yield Row("b_rain covered", name, covered(fits, "b_rain", RAIN), None, HONEST)
    data = hunted(runs // 4, rng, **steady, sigma=0.0)[0]
    data["value"] = rng.poisson(data["value"]).astype(float)
    fits, name = (
        fitkit.fit(data, model="exponential", noise="poisson"),
        "exponential, Poisson counts",
    )
    yield Row("r covered, under harvest", name, covered(fits, "r", steady["r"]), None, HONEST)
    yield Row("b_rain covered", name, covered(fits, "b_rain", RAIN), None, HONEST)
    walks = hunted(runs, rng, **steady)[0]
    p_value = fitkit.density_dependence(walks)["p_value"]
    yield Row(
        "false density dependence", "hunted walks", np.mean(p_value < 0.05), None, (None, 0.065)
    )


def _stocks(runs, rng):
    for name, design, fixed, target in (
        ("falls and recovers", {}, {}, HONEST),
        ("the same, started at K", {}, {"n0": "K"}, HONEST),
        ("only falls, started at K", {"recovers": False}, {"n0": "K"}, UNPROMISED),
        ("falls and recovers, process noise 0.05", {"sigma": 0.05}, {"n0": "K"}, UNPROMISED),
    ):
        data, stock = fished(runs, rng, **design)
        fits = fitkit.fit(data, model="schaefer", fixed=fixed)
        yield Row("msy covered", name, covered(fits, "msy", STOCK_R * K / 4), None, target)
        yield Row("depletion covered", name, covered(fits, "depletion", stock[:, -1] / K))
        if target is HONEST or "recovers" in design:
            # A profile for every year is slow, and slowest along a ridge.
            some = fits[list(fits)[: runs // (4 if target is HONEST else 20)]]
            yield Row("biomass covered", name, states_covered(some, stock))
        yield Row(
            "called only_falls", name, fits.summary["warnings"].str.contains("only_falls").mean()
        )


def _smoothing(runs, rng):
    for error in (0.1, 0.3):
        name = f"hunted Ricker, counting error {error}"
        data, size = hunted(runs, rng, 0.4, error=error)
        data = data[data["series"].astype(int) < runs // 2]
        options = {"model": "ricker", "method": "state_space", "interval": "wald"}
        yield Row("size covered", name, states_covered(fitkit.fit(data, **options), size))
        known = fitkit.fit(data.assign(value_error=error * data["value"]), **options)
        yield Row("size covered, errors known", name, states_covered(known, size))
    few = data[data["series"].astype(int) < runs // 8]
    sampled = fitkit.fit(few, model="ricker", method="mcmc", noise="state_space")
    yield Row("size covered, by mcmc", name, states_covered(sampled, size))
