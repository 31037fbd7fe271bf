"""Run an estimator over a table batch by batch, and gather what it finds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import cast

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.parallel import progress_listener, report_progress, run_all
from fitkit.core.seeds import series_seeds
from fitkit.core.series import SeriesTable
from fitkit.diagnostics.judging import Judgement
from fitkit.estimators.base import Batch, Estimates, Estimator, Quantity
from fitkit.fitting.drivers import Schedules
from fitkit.fitting.equations import whole_fits
from fitkit.fitting.readings import complete_errors
from fitkit.fitting.worker import fit_batch
from fitkit.plates.prepared import Prepared


@dataclass
class Outcome:
    """Filled in as batches finish. A series with no fit keeps NaN."""

    #: For each reading.
    used: Array
    fitted: Array
    scaled_residual: Array
    outlier: Array
    influence: Array
    #: For each series.
    t0: Array
    too_short: Array
    constant: Array
    has_fit: Array
    undermined: Array
    quantities: dict[str, Quantity] = field(default_factory=dict)
    state: dict[str, Array] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)
    flags: dict[str, Array] = field(default_factory=dict)

    def doubt(self, code: str, series: Array) -> None:
        """Give these series a warning that makes their status `check`."""
        self.flags[code] = series
        self.undermined |= series


def run(table: SeriesTable, prepared: Prepared, estimator: Estimator, n_jobs: int = 1) -> Outcome:
    outcome = _screen(table, prepared, estimator)
    ready = (prepared.status == "") & ~outcome.too_short & ~outcome.constant
    tasks = _batches(table, prepared, outcome, ready, estimator)
    with _counting(int(ready.sum())) as count:
        for rows, index, real, estimates, judgement in run_all(
            partial(fit_batch, estimator), tasks, n_jobs
        ):
            _store_series(outcome, rows, estimates, judgement)
            _store_readings(outcome, index, real & ~estimates.failed[:, None], estimates, judgement)
            count(len(rows))
    _fill_unused(table, outcome, estimator)
    return outcome


@contextmanager
def _counting(total: int) -> Iterator[Callable[[int], None]]:
    """A sampler shows its own count until the first series are done. Later it would flicker."""
    listener, done = progress_listener.get(), 0

    def count(more: int) -> None:
        nonlocal done
        done += more
        progress_listener.set(None)
        if listener:
            listener("Fitting", done, total)

    report_progress("Fitting", 0, total)
    try:
        yield count
    finally:
        progress_listener.set(listener)


def require_readings(data: pd.DataFrame, table: SeriesTable, outcome: Outcome, needed: int) -> None:
    """One short series never stops the rest, but with nothing to fit there is no result."""
    if not outcome.too_short.all():
        return
    source = ", ".join(source["name"] for source in data.attrs.get("sources", [])) or "The data"
    count = table.count(outcome.used & table.measured)
    remedy = "Add readings, fix a parameter"
    if 3 <= count.max() < needed:
        remedy = "Fit with --model exponential, which needs 3; or add readings, fix a parameter"
    raise FitkitError(
        f"{source}: too few points to fit. The longest series, "
        f"{table.labels['series'].iloc[count.argmax()]!r}, has {count.max()} usable readings, and "
        f"this model needs {needed} at different times. {remedy}, or check "
        "the window and that the right columns were read."
    )


def _screen(table: SeriesTable, prepared: Prepared, estimator: Estimator) -> Outcome:
    """Choose the readings, and find the series that are too short or never change."""
    n, first = len(table), table.offsets[:-1]
    used = prepared.in_window & np.isfinite(prepared.value) & estimator.admits(prepared.value)
    kept = prepared.value if used.all() else np.where(used, prepared.value, np.nan)
    wanted, t0 = prepared.status == "", estimator.settings.t0
    too_short = wanted & (_distinct_times(table, used & table.measured) < estimator.min_points)
    return Outcome(
        used=used,
        fitted=np.full(len(used), np.nan),
        scaled_residual=np.full(len(used), np.nan),
        outlier=prepared.spikes.copy(),
        influence=np.full(len(used), np.nan),
        t0=table.time[first] if t0 is None else np.full(n, t0),
        too_short=too_short,
        constant=wanted
        & ~too_short
        & (np.fmin.reduceat(kept, first) == np.fmax.reduceat(kept, first)),
        has_fit=np.zeros(n, dtype=bool),
        undermined=np.zeros(n, dtype=bool),
        flags={
            "few_points": too_short.copy(),
            "dropped_values": table.count(prepared.in_window & ~used) > 0,
        },
    )


def _fill_unused(table: SeriesTable, outcome: Outcome, estimator: Estimator) -> None:
    """The curve at the readings that the fit left out."""
    if outcome.used.all():
        return
    fitted = np.flatnonzero(outcome.has_fit)
    for rows, index, _ in table.batches(~outcome.used, fitted, estimator.batch_limit):
        state = {name: array[rows] for name, array in outcome.state.items()}
        outcome.fitted[index] = estimator.curve_at(state, table.time[index])


def _distinct_times(table: SeriesTable, used: Array) -> Array:
    new = np.concatenate([[True], table.time[1:] != table.time[:-1]])
    new[table.offsets[:-1]] = True
    if not new.all():
        starts = np.flatnonzero(new)
        new[starts] = np.logical_or.reduceat(used, starts)
        return table.count(new)
    return table.count(used)


def _batches(
    table: SeriesTable, prepared: Prepared, outcome: Outcome, ready: Array, estimator: Estimator
) -> Iterator[tuple[Array, Array, Batch]]:
    seeds = series_seeds(table.labels["series"].tolist(), estimator.settings.seed)
    errors, none = complete_errors(table), np.zeros(len(table), dtype=bool)
    has_errors = none if errors is None else table.count(errors > 0) > 0
    has_limits = none if table.censored is None else table.count(outcome.used & ~table.measured) > 0
    schedules = Schedules.of(table, prepared.in_window)
    batches: Callable[..., Iterator[tuple[Array, Array, Array]]] = table.batches
    if "fit" in prepared.known:
        batches = partial(whole_fits, table, prepared.known["fit"])
        has_errors, has_limits = none | (errors is not None), none | has_limits.any()
    with_baseline = none if "fit" in prepared.known else prepared.baseline
    # Series that are fitted in different ways go in different batches.
    for baseline, weighted, censored in product((False, True), repeat=3):
        alike = (with_baseline == baseline) & (has_errors == weighted) & (has_limits == censored)
        if not len(series := np.flatnonzero(ready & alike)):
            continue
        recorded = (
            errors if weighted else None,
            table.count_unit,
            table.censored if censored else None,
        )
        for rows, index, real in batches(outcome.used, series, estimator.batch_limit):
            error, dilution, side = (
                None if column is None else column[index] for column in recorded
            )
            blanked = None if baseline else prepared.blank_error
            batch = Batch(
                *(table.time[index], prepared.value[index], real, outcome.t0[rows], seeds[rows]),
                baseline=baseline,
                blank_error=None if blanked is None else blanked[rows],
                error=error,
                dilution=dilution,
                censored=side,
                drivers=None if schedules is None else schedules.padded(rows),
                wells=prepared.curved_wells,
                known={name: each[rows] for name, each in prepared.known.items()},
            )
            yield rows, index, batch


def _store_series(
    outcome: Outcome, rows: Array, estimates: Estimates, judgement: Judgement
) -> None:
    n, good = len(outcome.t0), ~estimates.failed
    outcome.has_fit[rows], outcome.undermined[rows] = good, judgement.undermined
    for code, flag in judgement.flags.items():
        outcome.flags.setdefault(code, np.zeros(n, dtype=bool))[rows] |= flag
    rows, kept = rows[good], _selection(good)
    for name, quantity in estimates.quantities.items():
        if name not in outcome.quantities:
            outcome.quantities[name] = Quantity.missing(n)
        for whole, part in zip(outcome.quantities[name], quantity, strict=True):
            cast(Array, whole)[rows] = part if np.ndim(part) == 0 else np.asarray(part)[kept]
    _store_arrays(outcome.state, estimates.state, rows, kept, n)
    _store_arrays(outcome.columns, judgement.quality._asdict() | estimates.columns, rows, kept, n)


def _store_arrays(
    whole: dict[str, Array], parts: dict[str, Array], rows: Array, kept: Array | slice, n: int
) -> None:
    for name, part in parts.items():
        if name not in whole:
            empty = np.array("", dtype=object) if part.dtype.kind in "OU" else np.nan
            whole[name] = np.full((n, *part.shape[1:]), empty)
        if whole[name].shape[1:] != part.shape[1:]:
            width = max(whole[name].shape[1], part.shape[1])
            whole[name], part = _widened(whole[name], width), _widened(part, width)
        whole[name][rows] = part[kept]


def _widened(array: Array, width: int) -> Array:
    extra = np.full((len(array), width - array.shape[1], *array.shape[2:]), np.nan)
    return np.concatenate([array, extra], axis=1)


def _store_readings(
    outcome: Outcome, index: Array, real: Array, estimates: Estimates, judgement: Judgement
) -> None:
    pick = _selection(real)
    index = index[pick]
    outcome.fitted[index] = estimates.fitted[pick]
    outcome.scaled_residual[index] = judgement.scaled_residual[pick]
    outcome.influence[index] = judgement.influence[pick]
    outcome.outlier[index[judgement.outlier[pick]]] = True


def _selection(chosen: Array) -> Array | slice:
    """An index that copies nothing if all are chosen."""
    return slice(None) if chosen.all() else chosen
