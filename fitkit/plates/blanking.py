"""`blank=`: which blanks can be trusted, and what is subtracted from each well."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.plates.blank_level import pooled_blank
from fitkit.plates.growth import Rise, blank_grew, measure_rise, turbid
from fitkit.plates.roles import Roles, group_quantile, members
from fitkit.plates.trace import Trace

#: From this many blanks on, their median drops a spike by itself.
_ENOUGH_FOR_MEDIAN = 3
#: Taken strictly, the scatter of two blanks would leave every rate on the plate unresolved.
_LEAST_DF = 3


@dataclass(frozen=True)
class Blanking:
    #: For each reading: its value less the blank.
    value: Array
    #: For each series: the mean level subtracted, or NaN if none was.
    level: Array
    contaminated: Array
    #: For each series: whether it is a blank that went into a level.
    pooled: Array
    drifts: bool = False
    #: The greatest SD between the backgrounds of blanks that were pooled.
    scatter: float = 0.0
    #: See `Batch.blank_error`.
    error: Array | None = None

    def undone(self, table: SeriesTable) -> "Blanking":
        return replace(self, value=table.value, level=np.full(len(table), np.nan), error=None)


def traces(
    table: SeriesTable, value: Array, chosen: Array, series: Array
) -> Iterator[tuple[Array, Array, Trace]]:
    """Batches of the chosen readings: the series' numbers, the readings' places, and the trace."""
    for rows, index, used in table.batches(chosen, series):
        yield rows, index, Trace(table.time[index], value[index], used)


def empty_rise(count: int) -> Rise:
    size, wander, start = np.full((3, count), np.nan)
    lasts, straight = np.zeros((2, count), dtype=bool)
    return Rise(size, wander, start, np.zeros(count, dtype=int), lasts, straight)


def store(whole: tuple, rows: Array | tuple, part: tuple) -> None:
    """Put one batch's results among those of every series."""
    for target, values in zip(whole, part, strict=True):
        target[rows] = values


def apply_blank(table: SeriesTable, roles: Roles, blank: str | float | None) -> Blanking:
    nobody, unknown = np.zeros(len(table), dtype=bool), np.full(len(table), np.nan)
    spoilt = nobody
    if roles.is_blank.any():
        rise, despiked, noise = _survey(table, roles)
        spoilt = _contaminated(rise, roles)
        if blank == "auto":
            clean = roles.is_blank & ~spoilt & (rise.readings > 0)
            return _subtract(table, roles, clean, spoilt, despiked, noise)
    if blank is None or isinstance(blank, str):
        return Blanking(table.value, unknown, spoilt, nobody)
    return Blanking(table.value - blank, np.full(len(table), float(blank)), spoilt, nobody)


def _contaminated(rise: Rise, roles: Roles) -> Array:
    cultures = ~roles.is_blank
    plate_rise = group_quantile(rise.size, roles.plate, cultures, 0.9)
    quiet_rise = group_quantile(rise.size, roles.plate, roles.is_blank, 0.25)
    same_medium = roles.plate_and_medium
    culture_start = np.where(
        roles.medium == -1,
        group_quantile(rise.start, roles.plate, cultures, 0.75),
        group_quantile(rise.start, same_medium, cultures, 0.75),
    )
    spoilt = blank_grew(rise, quiet_rise, plate_rise) | turbid(rise, culture_start, plate_rise)
    return roles.is_blank & spoilt


def _survey(table: SeriesTable, roles: Roles) -> tuple[Rise, Array, Array]:
    """Every well's rise as it was read, and the blanks' smoothed readings and noise."""
    rise, noise = empty_rise(len(table)), np.zeros(len(table))
    despiked, finite = table.value.copy(), np.isfinite(table.value)
    for rows, _, trace in traces(table, table.value, finite, np.flatnonzero(~roles.is_blank)):
        rise.size[rows], rise.start[rows] = trace.rise, trace.low
    for rows, index, trace in traces(table, table.value, finite, np.flatnonzero(roles.is_blank)):
        store(rise, rows, measure_rise(trace))
        noise[rows] = np.nan_to_num(trace.noise(np.ones_like(rows), trace.used))
        despiked[index] = trace.smooth
    return rise, despiked, noise


def _subtract(
    table: SeriesTable, roles: Roles, clean: Array, spoilt: Array, despiked: Array, noise: Array
) -> Blanking:
    value, level = table.value.copy(), np.full(len(table), np.nan)
    pooled, drifts, scatter = np.zeros(len(table), dtype=bool), False, 0.0
    error = np.tile([0.0, np.inf], (len(table), 1))
    for wells, blanks in _served(roles, clean):
        source = table.value if len(blanks) >= _ENOUGH_FOR_MEDIAN else despiked
        readings = [_readings(table, source, well) for well in blanks]
        blank = pooled_blank(readings, float(np.median(noise[blanks])))
        sizes = table.offsets[wells + 1] - table.offsets[wells]
        starts = np.cumsum(sizes) - sizes
        places = np.repeat(table.offsets[wells] - starts, sizes) + np.arange(sizes.sum())
        medium = blank.at(table.time[places])
        value[places] -= medium
        level[wells] = np.add.reduceat(medium, starts) / sizes
        pooled[blanks], drifts, scatter = True, drifts or blank.drifts, max(scatter, blank.scatter)
        # A well differs from the blanks' median by its own offset and by the median's error.
        spread = blank.scatter * np.sqrt(1 + np.pi / 2 / len(blanks))
        error[wells] = spread, max(len(blanks) - 1, _LEAST_DF)
    return Blanking(value, level, spoilt, pooled, drifts, scatter, error if scatter else None)


def _served(roles: Roles, clean: Array) -> Iterator[tuple[Array, Array]]:
    """The wells of each plate and medium that has clean blanks, and those blanks."""
    for wells in members(roles.plate, np.ones_like(clean)).values():
        media, blanks = roles.medium[wells], wells[clean[wells]]
        for medium in np.unique(media):
            own = blanks[roles.medium[blanks] == medium]
            if not len(own):
                # With one medium on the plate, a well that names none is in it too.
                one_medium = medium == -1 and len(np.unique(media)) <= 2
                own = blanks if one_medium else blanks[roles.medium[blanks] == -1]
            if len(own):
                yield wells[media == medium], own


def _readings(table: SeriesTable, value: Array, well: int) -> tuple[Array, Array]:
    span = slice(table.offsets[well], table.offsets[well + 1])
    finite = np.isfinite(value[span])
    return table.time[span][finite], value[span][finite]
