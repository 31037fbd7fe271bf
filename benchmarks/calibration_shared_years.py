"""`compare` on two regions of equal trend: python benchmarks/calibration_shared_years.py [runs]"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

import fitkit

R, YEARS = -0.02, 20


def regions(rng, sites, shared, process):
    """Each region has its own years, or both have the same, or the sites share none."""
    years = rng.normal(0, 0.2 * (shared != "none"), (1 if shared == "both" else 2, 1, YEARS))
    noise = years + rng.normal(0, 0.1, (2, sites, YEARS))
    noise = np.cumsum(noise, axis=2) if process else noise
    region, site, year = np.indices(noise.shape).reshape(3, -1)
    count = 500 * np.exp(R * year + noise.ravel())
    return pd.DataFrame({"region": region, "site": site, "time": 2000 + year, "value": count})


def rates(runs, sites, shared, process):
    rng = np.random.default_rng(1)
    data = pd.concat(regions(rng, sites, shared, process).assign(run=run) for run in range(runs))
    data["series"] = data.groupby(["run", "region", "site"]).ngroup().astype(str)
    noise = "process" if process else "lognormal"
    fits = fitkit.fit(fitkit.read(data, time_unit="year"), model="exponential", noise=noise)
    found = fitkit.compare(fits, "region", within="run", adjust="none")
    covered = (found.groups["lower"] <= R) & (found.groups["upper"] >= R)
    return covered.mean(), np.mean(found.pairs["p_value"] < 0.05)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("noise      sites  shared by  covered  false differences")
    for process, sites, shared in product((False, True), (3, 10), ("region", "both", "none")):
        covered, false = rates(runs, sites, shared, process)
        noise = "process" if process else "lognormal"
        print(f"{noise:11}{sites:5}  {shared:9}{covered:9.1%}{false:9.1%}", flush=True)
