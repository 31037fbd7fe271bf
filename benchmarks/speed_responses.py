"""`response` on many groups, against a loop of SciPy's `curve_fit` over the same curves.

    python benchmarks/speed_responses.py

The loop gives only estimates and their covariances. fitkit also gives profile intervals, tests of
each curve, and all 11,175 contrasts.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from calibration_responses import Assay, usual_fit
from findings import Row, markdown

import fitkit

GROUPS, REPEATS = 150, 3


def seconds(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def against_the_loop(assay, description, most):
    rng = np.random.default_rng(0)
    each = [
        replace(assay, ic50=2 * rng.lognormal(0, 0.4)).rates(rng, f"s{i}") for i in range(GROUPS)
    ]
    table, unit = pd.concat(each), "culture" if assay.cultures > 1 else None
    curves = [rates for one in each for _, rates in one.groupby("culture")]
    fitkit.response(pd.concat(each[:3]), "dose", by="strain", unit=unit)  # imports are not timed
    times = []
    for _ in range(REPEATS):
        ours, result = seconds(lambda: fitkit.response(table, "dose", by="strain", unit=unit))
        theirs, fits = seconds(lambda: [usual_fit(rates)[0] for rates in curves])
        times.append((ours, theirs))
    usual = np.reshape(fits, (GROUPS, -1)).mean(axis=1)
    assert np.median(np.abs(np.log(result.groups["estimate"]) - usual)) < 1e-4, "different fits"
    ours, theirs = np.min(times, axis=0)
    print(f"{description}: fitkit {ours:.2f} s, the loop {theirs:.2f} s of CPU time.")
    claim = "`response` with all pairs: time, over that of the `curve_fit` loop"
    return Row(claim, f"{GROUPS} groups, {description}", ours / theirs, None, (None, most), ".1f")


def rows():
    yield against_the_loop(Assay(), "one curve each", 12)
    yield against_the_loop(Assay(2, 1, 0.2), "two cultures each", 6)
    yield against_the_loop(Assay(3, 1, 0.2), "three cultures each", 4)


if __name__ == "__main__":
    found = list(rows())
    print(markdown(found))
    sys.exit(any(row.missed for row in found))
