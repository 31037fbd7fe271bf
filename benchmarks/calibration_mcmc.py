"""Coverage of credible intervals. The usual recipe is Wald's interval with normal noise."""

import numpy as np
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


def coverage(summary, name):
    """A failed fit counts as a miss."""
    truth = TRUTH[name]
    return ((summary[f"{name}_lower"] <= truth) & (truth <= summary[f"{name}_upper"])).mean()
