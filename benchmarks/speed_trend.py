"""CPU time of `trend` against statsmodels' GLM with dummies: python benchmarks/speed_trend.py"""

import time

import numpy as np
import pandas as pd
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import fitkit

YEARS = 30


def counts(sites, species=1):
    rng = np.random.default_rng(0)
    series, year = np.divmod(np.arange(species * sites * YEARS), YEARS)
    level, shared = rng.normal(2, 1, species * sites), rng.normal(0, 0.2, (species, YEARS))
    count = rng.poisson(np.exp(level[series] - 0.02 * year + shared[series // sites, year]))
    table = pd.DataFrame({"site": series % sites, "year": 1990 + year, "count": count})
    table["site"] = "s" + table["site"].astype(str)
    if species > 1:
        table["species"] = [f"bird{number}" for number in series // sites]
    return table[rng.random(len(table)) > 0.2]


def with_dummies(table):
    years = pd.get_dummies(table["year"], drop_first=True)
    design = np.column_stack([years, pd.get_dummies(table["site"])]).astype(float)
    return GLM(table["count"].to_numpy(), design, Poisson()).fit()


def seconds(work, *arguments, repeats=3, **options):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    ours = {sites: seconds(fitkit.trend, counts(sites)) for sites in (500, 2000, 8000)}
    for sites, taken in ours.items():
        print(f"{sites:>5} sites: {taken:.3f} s, {1e6 * taken / sites:.0f} µs a site")
    theirs = seconds(with_dummies, counts(500), repeats=1)
    print(f"statsmodels on 500 sites: {theirs:.1f} s; trend takes {ours[500] / theirs:.3f} of that")
    many = seconds(fitkit.trend, counts(50, 300), repeats=1, by="species")
    print(f"300 species at 50 sites: {many:.1f} s")
