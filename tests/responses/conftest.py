import numpy as np
import pandas as pd
import pytest

DOSES = (0, 0.25, 0.5, 1, 2, 4, 8, 16)


def simulated_rates(
    ec50=2.6, slope=2, *, doses=DOSES, wells=3, noise=0.02, seed=0, limit=None, **labels
):
    """From 0.6 down to 0; a well slower than `limit` is not seen to grow."""
    dose = np.repeat(np.array(doses, dtype=float), wells)
    r = 0.6 / (1 + (dose / ec50) ** slope) + np.random.default_rng(seed).normal(0, noise, dose.size)
    table = pd.DataFrame({**labels, "dose": dose, "r": r})
    if limit is None:
        return table
    return table.assign(
        r=np.where(r < limit, np.nan, r),
        r_upper=np.where(r < limit, limit, np.nan),
        status=np.where(r < limit, "no_growth", "ok"),
    )


@pytest.fixture(scope="session")
def rates():
    return simulated_rates


@pytest.fixture(scope="session")
def cultures():
    def stack(ec50s, seed=0, **options):
        each = enumerate(ec50s)
        parts = [simulated_rates(one, seed=seed + i, culture=i, **options) for i, one in each]
        return pd.concat(parts, ignore_index=True)

    return stack
