"""Fit a screened table's plates, and hand each well its share."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.plates import model_free, notes
from fitkit.plates.blanking import store
from fitkit.plates.first_phase.background import OtherWells
from fitkit.plates.first_phase.estimator import FirstPhaseFit, WellFits
from fitkit.plates.first_phase.plate import Solved, solve
from fitkit.plates.first_phase.whole_run import whole_run
from fitkit.plates.phases import find_phases
from fitkit.plates.prepared import Prepared, Screened, figure_columns, window_columns
from fitkit.plates.roles import group_quantile
from fitkit.plates.row_arrays import gathered, take
from fitkit.plates.trace import Trace

#: The ratio of two readings says something from this many SDs of noise and background,
_CLEAR_FOR_RATIOS = 12.0
#: or from this share of the rise. It is used while this much of its weight is left.
_HIGHEST_FLOOR, _LEAST_SHARE = 0.12, 0.95


def prepare(table: SeriesTable, screened: Screened, settings: Settings) -> Prepared:
    roles, blanking, found, stated, flat, doubtful = screened
    enough = table.count(found.readings) >= FirstPhaseFit.min_points
    growing = np.flatnonzero(~flat & enough)
    value, in_window, blank = blanking.value, stated, blanking.level
    figures, background, weight, fits = found.figures, found.first.copy(), None, None
    background_error, said = np.zeros(len(table)), []
    background[np.isfinite(blank) | (settings.blank is None)] = 0
    if len(growing):
        solved, fits = _fit(table, screened, growing, settings)
        weight = solved.weight
        background[growing] = solved.wells.baseline
        background_error[growing] = solved.wells.baseline_error
        unblanked = growing[fits.unblanked[growing]]
        said = notes.on_medium(table, unblanked, fits.first.medium[unblanked], settings)
        if not settings.follows_curve:
            own = np.where(flat, 0, np.nan_to_num(background))
            value, blank = value - table.per_reading(own), np.nan_to_num(blank) + own
            in_window = stated & (_for_ratios(table, value, solved, fits) | table.per_reading(flat))
    for rows, index, trace in found.traces:
        error = None if settings.blank is None else background_error[rows]
        cells = trace.less(np.nan_to_num(background[rows]))
        store(figures, rows, model_free.figures(cells, error, found.spikes[index]))
    flags = {
        "contaminated_blank": blanking.contaminated,
        "rate_unresolved": doubtful,
        "outliers": (table.count(found.spikes & in_window) > 0) & ~flat,
    }
    columns = {
        "is_blank": roles.is_blank,
        "blank": blank,
        **window_columns(table, in_window & found.readings, flat),
        **figure_columns(figures, flat, settings.level),
    }
    said = [
        *notes.on_contamination(table, blanking),
        *notes.on_blanks(roles, blanking, settings),
        *said,
        *notes.on_growth(table, flat & ~roles.is_blank, doubtful),
        *notes.on_stated_window(settings),
        *notes.on_spikes(found.spikes & in_window, "Marked as outliers, and given no weight"),
        *notes.on_lags(table, figures.lag_is_limit & ~flat),
    ]
    nobody = np.zeros(len(table), dtype=bool)
    return Prepared(
        value, in_window, nobody, flags, columns, said, screened, weight=weight, plate=fits
    )


def _fit(
    table: SeriesTable, screened: Screened, growing: Array, settings: Settings
) -> tuple[Solved, WellFits]:
    """The second has a row for every series of the table, NaN where it is not `growing`."""
    roles, blanking, found, *_ = screened
    blanked = np.isfinite(blanking.level[growing])
    scatter = 0.0 if blanking.error is None else blanking.error[growing, 0]
    # A blank that grew is a culture of something else.
    kinds = roles.plate, roles.medium, roles.is_blank, np.isfinite(blanking.level)
    plate = np.unique(np.column_stack(kinds)[growing], axis=0, return_inverse=True)[1].ravel()
    traces = list(_traces_of(found.traces, growing, len(table)))
    flat = screened.flat & ~roles.is_blank & ~roles.said_empty & np.isfinite(found.first)
    medium = roles.plate_and_medium
    others = OtherWells(
        np.where(blanked, scatter, np.nan),
        group_quantile(found.first, medium, flat, 0.5)[growing],
        np.bincount(medium, flat)[medium[growing]],
    )
    solved = solve(traces, found.spikes, plate, others, settings)
    unblanked = ~blanked & (settings.blank is not None)
    parts = []
    for rows, index, trace in traces:
        wells = take(solved.wells, rows)
        phases = find_phases(trace, wells.baseline, wells.baseline_error)
        run = whole_run(trace, wells, solved.share[index])
        parts.append((growing[rows], WellFits(wells, run, phases, unblanked[rows])))
    return solved, gathered(len(table), parts)


def _traces_of(
    traces: list[tuple[Array, Array, Trace]], series: Array, count: int
) -> Iterator[tuple[Array, Array, Trace]]:
    """Those of some series, numbered from 0."""
    number = np.full(count, -1)
    number[series] = np.arange(len(series))
    for rows, index, trace in traces:
        if len(kept := np.flatnonzero(number[rows] >= 0)):
            yield number[rows[kept]], index[kept], trace.take(kept)


def _for_ratios(table: SeriesTable, size: Array, solved: Solved, fits: WellFits) -> Array:
    """The readings of the first phase from where they have cleared the floor for good."""
    first = fits.first
    floor = _CLEAR_FOR_RATIOS * np.hypot(first.outline.noise, first.baseline_error)
    floor = table.per_reading(np.minimum(floor, _HIGHEST_FLOOR * first.units.rise))
    kept = (solved.weight > 0) & (solved.share > _LEAST_SHARE)
    kept &= table.time >= table.per_reading(fits.run.start)
    last_low = np.fmax.reduceat(
        np.where(kept & (size < floor), table.time, -np.inf), table.offsets[:-1]
    )
    return kept & (table.time > table.per_reading(last_low))
