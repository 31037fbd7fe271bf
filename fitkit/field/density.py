"""`fitkit.density_dependence`: is the population regulated, or could it be a random walk?"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.notes import Level, Note
from fitkit.core.parallel import report_progress, run_all
from fitkit.core.seeds import series_seeds
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Batch
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import slope_test
from fitkit.estimators.steps.census import Census
from fitkit.field import likelihood_ratio
from fitkit.fitting.drivers import Schedules, check_drivers, effort_notes, per_effort
from fitkit.fitting.options import choice
from fitkit.fitting.readings import complete_errors
from fitkit.fitting.result import Fits
from fitkit.loaders import read
from fitkit.models.population import checked_count


class _Test(NamedTuple):
    run: Callable[[Census, Array, tuple[int, ...]], slope_test.DensityTest]
    stages: tuple[int, ...]
    fewest_times: int
    #: Otherwise counts are taken as exact, and those at one time are averaged.
    allows_for_error: bool
    batch_limit: int
    note: str


_TESTS = {
    "bootstrap": _Test(
        slope_test.slope_test,
        slope_test.STAGES,
        fewest_times=4,
        allows_for_error=False,
        batch_limit=100,
        note=(
            "Dennis and Taper's (1994) test: `statistic` is the t of the slope of growth rate on "
            "size, and `p_value` the share of simulated random walks with one as low. Counting "
            "error looks like density dependence, and makes this p-value too small. Unless the "
            "counts are near exact, use the method state_space."
        ),
    ),
    "state_space": _Test(
        likelihood_ratio.likelihood_ratio_test,
        likelihood_ratio.STAGES,
        fewest_times=likelihood_ratio.MIN_POINTS,
        allows_for_error=True,
        batch_limit=1,
        note=(
            "`statistic` is twice the log-likelihood ratio of the Gompertz to the exponential "
            "state-space model, and `p_value` the share of simulated random walks, counted with "
            "error, with one as high. It allows for counting error, but has little power on short "
            "series."
        ),
    ),
}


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
    choice("method", method, _TESTS)
    test = _TESTS[method]
    stages = test.stages if runs is None else (checked_count("runs", runs),)
    checked_count("seed", seed, least=0)
    data = data.data if isinstance(data, Fits) else read(data, n_jobs=n_jobs)
    as_read = SeriesTable.from_frame(data)
    table = per_effort(as_read)
    _require_support(table, test)
    used = np.isfinite(table.value) & (table.value > 0)
    notes = effort_notes(as_read) + _on_drivers(table, used)
    found, done = np.full((3, len(table)), np.nan), 0
    batches = list(_batches(table, used, test, seed))
    total = sum(len(rows) for rows, _ in batches)
    for rows, tested in run_all(partial(_test, test, stages), batches, n_jobs):
        found[:, rows], done = tested, done + len(rows)
        report_progress("Testing", done, total)
    result = table.labels.assign(
        statistic=found[0],
        p_value=found[1],
        method=method,
        n_obs=table.count(used),
        runs=np.nan_to_num(found[2]).astype(int),
    )
    left_out = _left_out(result, table.count(np.isfinite(table.value) & ~used), test)
    for sentence in left_out:
        warnings.warn(sentence, FitkitWarning, stacklevel=2)
    result.attrs = {"notes": [Note(test.note, "density_test", Level.METHOD), *notes, *left_out]}
    result.attrs |= {"origin": data.attrs["origin"]} if "origin" in data.attrs else {}
    return result


def _require_support(table: SeriesTable, test: _Test) -> None:
    if table.passage is not None:
        raise FitkitError(
            "A culture that was split is no random walk, so its density dependence cannot be "
            "tested. For its growth rate, use fit with --model exponential."
        )
    if table.censored is not None:
        raise FitkitError(
            "The test cannot use counts beyond a detection limit, such as <100. Test a stretch of "
            "the series that has none."
        )
    if table.drivers and test.allows_for_error:
        raise FitkitError(
            "The state_space test cannot allow for a harvest or covariates. Use the bootstrap "
            "test, or rank the models with select and --method state_space."
        )
    if table.error is not None and not test.allows_for_error:
        raise FitkitError(
            "The bootstrap test takes counts as exact, and these have known errors. "
            "Use --method state_space."
        )


def _on_drivers(table: SeriesTable, used: Array) -> list[Note]:
    if not table.drivers:
        return []
    settings = Settings(noise="process", drivers=table.drivers)
    found = check_drivers(table, np.ones(len(used), dtype=bool), used, settings)
    sentence = "The random walks lose the same shares to any harvest, and feel the same covariates."
    return [
        Note(sentence, "drivers", Level.METHOD),
        *(n for n in found if n.level == Level.WARNING),
    ]


def _batches(
    table: SeriesTable, used: Array, test: _Test, seed: int
) -> Iterator[tuple[Array, Batch]]:
    seeds, errors = series_seeds(table.labels["series"], seed), complete_errors(table)
    schedules = Schedules.of(table, np.ones(len(used), dtype=bool))
    for rows, index, real in table.batches(used, np.arange(len(table)), test.batch_limit):
        time, error = table.time[index], None if errors is None else errors[index]
        enough = 1 + (np.diff(time) > 0).sum(axis=1) >= test.fewest_times
        if enough.any():
            batch = Batch(time, table.value[index], real, time[:, 0], seeds[rows], error=error)
            if schedules is not None:
                batch = replace(batch, drivers=schedules.padded(rows))
            yield rows[enough], batch.take(enough)


def _test(
    test: _Test, stages: tuple[int, ...], task: tuple[Array, Batch]
) -> tuple[Array, slope_test.DensityTest]:
    rows, batch = task
    with np.errstate(all="ignore"):
        census = Census.from_batch(batch, merge=not test.allows_for_error)
        return rows, test.run(census, batch.seed, stages)


def _left_out(result: pd.DataFrame, not_positive: Array, test: _Test) -> list[Note]:
    untested, notes = result["series"][result["p_value"].isna()], []
    needs = (
        f"The test needs counts above zero at {test.fewest_times} or more times, which do not "
        "all change at the same rate."
    )
    if len(untested) == len(result):
        raise FitkitError(f"No series can be tested ({text.listing(untested)}). {needs}")
    if len(untested):
        sentence = f"Not tested: {text.listing(untested)}. {needs}"
        notes.append(Note(sentence, "not_tested", Level.WARNING, untested))
    if len(with_zeros := result["series"][not_positive > 0]):
        sentence = (
            f"Counts of zero or less have no logarithm and were left out: {not_positive.sum():,} "
            f"in {text.listing(with_zeros)}."
        )
        notes.append(Note(sentence, "zeros_left_out", Level.WARNING, with_zeros))
    return notes
