"""What each series' readings show before any fit, gathered batch by batch."""

from collections.abc import Callable

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.core.series import SeriesTable
from fitkit.plates import growth, model_free
from fitkit.plates.blanking import Blanking, empty_rise, store, traces
from fitkit.plates.roles import Roles, group_quantile
from fitkit.plates.spikes import find_spikes
from fitkit.plates.trace import Trace
from fitkit.plates.window import Window


class Survey:
    """Starts as if nothing were found."""

    def __init__(self, table: SeriesTable, readings: Array) -> None:
        count = len(table)
        #: For each reading: whether it was looked at, is a spike, or is an unsettled first one.
        self.readings = readings
        self.spikes, self.unsettled = np.zeros((2, len(readings)), dtype=bool)
        #: If they will be needed again, batch by batch: the wells, their spikes and their trace.
        self.traces: list[tuple[Array, Array, Trace]] = []
        #: For each series.
        self.rise = empty_rise(count)
        self.verdict = growth.Verdict(*np.zeros((2, count), dtype=bool))
        self.window = Window(*np.full((2, count), np.inf), *np.zeros((2, count), dtype=bool))
        self.figures = model_free.Figures._make(
            [*np.full((6, count), np.nan), np.zeros(count, bool)]
        )
        #: The level of a well's first readings and the lowest of all, less any blank.
        self.first, self.lowest = np.full((2, count), np.nan)


Look = Callable[[Survey, Blanking, Array, Array, Trace], None]


def survey_series(table: SeriesTable, blanking: Blanking, readings: Array) -> Survey:
    """Series that are not plate wells keep all their readings, so little is asked of them."""
    found = Survey(table, readings)
    blank_error = 0.0 if np.isfinite(blanking.level).any() else None
    for rows, _, trace in traces(table, blanking.value, readings, np.arange(len(table))):
        store(found.verdict, rows, growth.judge_series(trace))
        store(found.figures, rows, model_free.figures(trace, blank_error))
    return found


def survey_wells(
    table: SeriesTable,
    roles: Roles,
    blanking: Blanking,
    readings: Array,
    look: Look,
    falls_count: bool,
) -> Survey:
    """`look` notes what else a model needs. With `falls_count`, a fall is a change too."""
    found = Survey(table, readings)
    for rows, index, trace in traces(table, blanking.value, readings, np.arange(len(table))):
        blank = np.nan_to_num(blanking.level[rows])
        store(found.rise, rows, growth.measure_rise(trace, blank, falls_count))
        found.spikes[index[find_spikes(trace)]] = True
        found.first[rows] = row_median(trace.value[:, :5], trace.used[:, :5])
        found.lowest[rows] = trace.value.min(axis=1)
        look(found, blanking, rows, index, trace)
    clean_blank = roles.is_blank & ~blanking.contaminated
    plate_rise = group_quantile(found.rise.size, roles.plate, ~roles.is_blank, 0.9)
    blank_rise = group_quantile(found.rise.size, roles.plate, clean_blank, 0.5)
    # A well that is said to be empty has to rise like a culture to be taken for one.
    least = np.where(roles.said_empty, np.maximum(0.2 * plate_rise, blank_rise), 1.5 * blank_rise)
    found.verdict = growth.judge_wells(found.rise, found.window.rise, plate_rise, least)
    return found
