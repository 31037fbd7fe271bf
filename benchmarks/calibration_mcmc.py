"""Coverage of credible intervals. The usual recipe is Wald's interval with normal noise."""

import numpy as np
import pandas as pd
from findings import Row

import fitkit

TRUTH = {"r": 0.5, "K": 500.0, "n0": 5.0}
HONEST = (0.92, 0.98)
NOISES = {
    "normal, SD 15": {"noise": "normal", "sigma": 15},
    "lognormal, 10%": {"noise": "lognormal", "sigma": 0.1},
    "Poisson": {"noise": "poisson"},
    "negative binomial, 15% extra": {"noise": "negbin", "sigma": 0.15},
}
#: (name, points, how the data are made, target)
CELLS = [
    *((name, points, made, HONEST) for name, made in NOISES.items() for points in (12, 49)),
    (
        "normal, correlated at 0.8",
        97,
        {"noise": "normal", "sigma": 10, "correlation": 0.8},
        (0.9, None),
    ),
    ("normal, correlated at 0.4", 49, {"noise": "normal", "sigma": 10, "correlation": 0.4}, None),
]


def with_errors(size, rng):
    error = (2 + 0.03 * size) * np.exp(rng.uniform(-1, 1, len(size)))
    return size + error * rng.standard_normal(len(size)), {"value_error": error}


def with_a_third_censored(size, rng, sigma=0.3):
    value = size * np.exp(sigma * rng.standard_normal(len(size)))
    limit = np.quantile(value, 1 / 3)
    return np.maximum(value, limit), {"value_censored": -1.0 * (value < limit)}


def diluted(size, rng):
    dilution = 10 ** np.floor(np.log10(size / 20))
    return dilution * rng.poisson(size / dilution), {"value_dilution": dilution}


HOURS = np.linspace(0, 24, 24)
LOGISTIC, DEATH = 500 / (1 + 99 * np.exp(-0.5 * HOURS)), 1e8 * np.exp(-0.5 * HOURS)
ON_LOGS = {"model": "exponential", "noise": "lognormal"}
#: By name: the times, the true sizes, how they are recorded, and the options of the fit.
RECORDED = {
    "known errors": (HOURS, LOGISTIC, with_errors, {}),
    "death, a third censored": (HOURS, DEATH, with_a_third_censored, ON_LOGS),
    "growth, a third censored": (
        HOURS,
        LOGISTIC,
        lambda size, rng: with_a_third_censored(size, rng, sigma=0.05),
        {"noise": "lognormal"},
    ),
    "death, colonies of diluted samples": (HOURS, DEATH, diluted, ON_LOGS | {"noise": "poisson"}),
}


def rows(runs, seed):
    unsettled = []
    for number, (name, points, made, target) in enumerate(CELLS):
        time, own_seed = np.linspace(0, 24, points), seed * len(CELLS) + number
        data = fitkit.simulate(time=time, replicates=runs, seed=own_seed, **made, **TRUTH)
        ours = fitkit.fit(data, method="mcmc", noise=made["noise"], seed=own_seed).summary
        usual = fitkit.fit(data, interval="wald").summary
        unsettled.extend(ours["warnings"].str.contains("not_converged"))
        for parameter in ("r", "K"):
            yield Row(
                f"95% credible interval covers {parameter}",
                f"{name}; {points} points",
                coverage(ours, parameter),
                coverage(usual, parameter),
                target or (None, None),
            )
    yield Row("`not_converged`", "all of the above", np.mean(unsettled))
    yield from recorded_rows(runs, seed)


def recorded_rows(runs, seed):
    """The usual recipe ignores the errors, and takes each limit for a reading."""
    rng = np.random.default_rng([seed, 1])
    for name, (time, size, made, options) in RECORDED.items():
        value, known = made(np.tile(size, runs), rng)
        series = np.repeat(np.arange(runs), len(time)).astype(str)
        plain = pd.DataFrame({"series": series, "time": np.tile(time, runs), "value": value})
        ours = fitkit.fit(plain.assign(**known), method="mcmc", seed=seed, **options).summary
        usual = fitkit.fit(plain, interval="wald", **options).summary
        truth = -0.5 if size[-1] < size[0] else 0.5
        shares = (coverage(summary, "r", truth) for summary in (ours, usual))
        yield Row("95% credible interval covers r", f"{name}; {len(time)} points", *shares, HONEST)


def coverage(summary, name, truth=None):
    """A failed fit counts as a miss."""
    truth = TRUTH[name] if truth is None else truth
    return ((summary[f"{name}_lower"] <= truth) & (truth <= summary[f"{name}_upper"])).mean()
