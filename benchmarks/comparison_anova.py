"""Why `compare` has a two-way analysis of variance of its own: statsmodels, on a screen.

    python benchmarks/comparison_anova.py

statsmodels gives each strain a column, so its time grows with the cube of their number and its
memory with the square. fitkit absorbs the strains, and solves only for the plates.
"""

import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
from findings import Row, markdown
from statsmodels.formula.api import ols

from fitkit.groups.statistics.blocks import fit_additive

PLATES = 4


def measured(work):
    """The result, the CPU time, and the most memory that it held."""
    started = time.process_time()
    result = work()
    seconds = time.process_time() - started
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, seconds, peak


def screen(strains):
    strain, plate = np.indices((strains, PLATES)).reshape(2, -1)
    value = 0.1 * plate + np.random.default_rng(0).normal(0, 0.05, strain.size)
    table = pd.DataFrame({"value": value, "strain": strain, "plate": plate})
    ours, *cost = measured(lambda: fit_additive(value, strain, plate))
    theirs, *usual = measured(lambda: ols("value ~ C(strain) + C(plate)", table).fit())
    assert np.allclose([ours.rss, ours.df], [theirs.ssr, theirs.df_resid]), "different fits"
    for what, mine, other in zip(("time", "memory"), cost, usual, strict=True):
        claim = f"two-way analysis: statsmodels' {what}, over fitkit's"
        yield Row(
            claim, f"{strains:,} strains on {PLATES} plates", other / mine, None, (10, None), ",.0f"
        )


def rows():
    for strains in (96, 1000):
        yield from screen(strains)


if __name__ == "__main__":
    found = list(rows())
    print(markdown(found))
    sys.exit(any(row.missed for row in found))
