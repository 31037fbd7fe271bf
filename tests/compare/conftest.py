import numpy as np
import pandas as pd
import pytest

import fitkit

TIME = np.arange(25.0)


@pytest.fixture(scope="session")
def cultures():
    """Builds the tidy table of logistic cultures with these rates; a rate of 0 stays flat."""

    def build(rates, *, sigma=0.002, seed=0, **labels):
        strain = [name for name, values in rates.items() for _ in values]
        r = np.concatenate(list(rates.values()))
        size = 1 / (1 + 99 * np.exp(-np.outer(r, TIME)))
        size += sigma * np.random.default_rng(seed).normal(size=size.shape)
        wells = pd.DataFrame(
            {"series": [f"s{i}" for i in range(len(r))], "strain": strain, **labels}
        )
        data = wells.take(wells.index.repeat(len(TIME))).reset_index(drop=True)
        data.insert(1, "time", np.tile(TIME, len(r)))
        data.insert(2, "value", size.ravel())
        return data

    return build


@pytest.fixture(scope="session")
def fitted(cultures):
    return lambda rates, **options: fitkit.fit(cultures(rates, **options))


@pytest.fixture(scope="session")
def three(fitted):
    return fitted(
        {
            "WT": [0.50, 0.52, 0.49, 0.51],
            "slow": [0.40, 0.38, 0.41, 0.42],
            "twin": [0.51, 0.50, 0.52, 0.495],
        }
    )


@pytest.fixture(scope="session")
def yeast():
    return fitkit.fit("yeast")


@pytest.fixture(scope="session")
def plate():
    return fitkit.fit("plate_simulated")


@pytest.fixture(scope="session")
def log_rates():
    return lambda fits, strain: np.log(fits.summary.query("strain == @strain")["r"].to_numpy())


@pytest.fixture(scope="session")
def rates():
    """Builds a table of estimates, in which a missing rate did not grow."""

    def build(groups, **columns):
        strain = [name for name, values in groups.items() for _ in values]
        r = np.concatenate(list(groups.values()))
        status = np.where(np.isnan(r), "no_growth", "ok")
        return pd.DataFrame({"strain": strain, "status": status, "r": r, **columns})

    return build
