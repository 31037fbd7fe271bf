"""How often a prior is said to conflict with the data, or to decide, on simulated counts."""

import numpy as np
import pandas as pd

import fitkit

RUNS, TIME = 150, np.arange(25.0)


def counts(rates, rng):
    sizes = 1000 / (1 + 49 * np.exp(-np.outer(rates, TIME)))
    table = pd.DataFrame(sizes + rng.normal(0, 40, sizes.shape), columns=TIME)
    return table.rename_axis(index="series", columns="time").stack().rename("value").reset_index()


def main():
    rng = np.random.default_rng(0)
    cases = {
        "right and wide": (0.4, 0.08, "norm(0.4, 0.08)"),
        "right and narrow": (0.4, 0.005, "norm(0.4, 0.005)"),
        "50% too high": (0.4, 0.0, "norm(0.6, 0.03)"),
    }
    for name, (mean, spread, prior) in cases.items():
        data = counts(rng.normal(mean, spread, RUNS), rng)
        codes = fitkit.fit(data, method="mcmc", priors={"r": prior}).summary["warnings"]
        shares = {x: f"{codes.str.contains(x).mean():.1%}" for x in ("conflict", "decides")}
        print(f"{name}, {prior}: {shares}", flush=True)


if __name__ == "__main__":
    main()
