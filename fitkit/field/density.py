"""`fitkit.density_dependence`: is the population regulated, or could it be a random walk?"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.parallel import report_progress, run_all
from fitkit.core.seeds import series_seeds
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Batch
from fitkit.estimators.steps import noisy_walk, random_walk
from fitkit.estimators.steps.census import Census
from fitkit.fitting.options import choice
from fitkit.fitting.result import Fits
from fitkit.loaders import read
from fitkit.models.population import checked_count

_NOTES = {
    "bootstrap": (
        "Dennis and Taper's (1994) test: `statistic` is the t of the slope of growth rate on size, "
        "and `p_value` the share of simulated random walks with one as low. Counting error looks "
        "like density dependence, and makes this p-value too small. Unless the counts are near "
        "exact, use the method state_space."
    ),
    "state_space": (
        "`statistic` is twice the log-likelihood ratio of the Gompertz to the exponential "
        "state-space model, and `p_value` the share of simulated random walks, counted with error, "
        "with one as high. It allows for counting error, but has little power on short series."
    ),
}
_FEWEST_TIMES = {"bootstrap": 4, "state_space": noisy_walk.MIN_POINTS}


def density_dependence(
    data: Any, *, method: str = "bootstrap", runs: int | None = None, seed: int = 0, n_jobs: int = 1
) -> pd.DataFrame:
    """Test each series against a random walk with drift. A small `p_value` speaks for regulation.

    method: "bootstrap" (Dennis and Taper 1994) takes the counts as exact, so counting error
        inflates its evidence. "state_space" is a likelihood-ratio test that allows for that error.
    runs: how many random walks to simulate; by default, more where the result is a close call.

    Returns one row a series: `series`, labels, `statistic`, `p_value`, `method`, `n_obs`, `runs`.
    `attrs["notes"]` says how to read it.
    """
    choice("method", method, _NOTES)
    stages = () if runs is None else (checked_count("runs", runs),)
    checked_count("seed", seed, least=0)
    data = data.data if isinstance(data, Fits) else read(data, n_jobs=n_jobs)
    table = SeriesTable.from_frame(data)
    used = np.isfinite(table.value) & (table.value > 0)
    found, done = np.full((3, len(table)), np.nan), 0
    batches = list(_batches(table, used, method, seed))
    total = sum(len(rows) for rows, _ in batches)
    for rows, tested in run_all(partial(_test, method, stages), batches, n_jobs):
        found[:, rows], done = tested, done + len(rows)
        report_progress("Testing", done, total)
    result = table.labels.assign(
        statistic=found[0],
        p_value=found[1],
        method=method,
        n_obs=table.count(used),
        runs=np.nan_to_num(found[2]).astype(int),
    )
    left_out = _left_out(result, table.count(np.isfinite(table.value) & ~used), method)
    for sentence in left_out:
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    result.attrs = {"notes": [_NOTES[method], *left_out]}
    result.attrs |= {"origin": data.attrs["origin"]} if "origin" in data.attrs else {}
    return result


def _batches(
    table: SeriesTable, used: Array, method: str, seed: int
) -> Iterator[tuple[Array, Batch]]:
    seeds = series_seeds(table.labels["series"], seed)
    each = 100 if method == "bootstrap" else 1
    for rows, index, real in table.blocks(used, np.arange(len(table)), each):
        time = table.time[index]
        enough = 1 + (np.diff(time) > 0).sum(axis=1) >= _FEWEST_TIMES[method]
        if enough.any():
            batch = Batch(time, table.value[index], real, time[:, 0], seeds[rows])
            yield rows[enough], batch.take(enough)


def _test(
    method: str, stages: tuple[int, ...], task: tuple[Array, Batch]
) -> tuple[Array, random_walk.Tested]:
    rows, batch = task
    with np.errstate(all="ignore"):
        census = Census.from_batch(batch, merge=method == "bootstrap")
        if method == "bootstrap":
            return rows, random_walk.slope_test(census, batch.seed, stages or random_walk.STAGES)
        return rows, noisy_walk.likelihood_ratio_test(
            census, batch.seed, stages or noisy_walk.STAGES
        )


def _left_out(result: pd.DataFrame, not_positive: Array, method: str) -> list[str]:
    untested = result["series"][result["p_value"].isna()]
    needs = (
        f"The test needs counts above zero at {_FEWEST_TIMES[method]} or more times, which do not "
        "all change at the same rate."
    )
    if len(untested) == len(result):
        raise FitkitError(f"No series can be tested ({text.listing(untested)}). {needs}")
    sentences = [f"Not tested: {text.listing(untested)}. {needs}"] if len(untested) else []
    if not_positive.any():
        sentences.append(
            f"Counts of zero or less have no logarithm and were left out: {not_positive.sum():,} "
            f"in {text.listing(result['series'][not_positive > 0])}."
        )
    return sentences
