"""From screened wells to what their estimator is told: the medium, the choices, each stretch."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.plates import model_free, notes
from fitkit.plates.blanking import Blanking, store, traces
from fitkit.plates.first_phase import choices, constants, medium, wording
from fitkit.plates.first_phase.noise import noise_of
from fitkit.plates.first_phase.stretch import Found, corrected, find_stretch
from fitkit.plates.prepared import Prepared, Screened, figure_columns
from fitkit.plates.roles import roles_of
from fitkit.plates.screening import screen
from fitkit.plates.survey import Survey
from fitkit.plates.trace import Trace


class Settled(NamedTuple):
    """For each series, and NaN where it did not grow. It travels in `Batch.known`."""

    medium: Array
    medium_error: Array
    floor: Array
    span: Array
    crowding: Array
    crowding_error: Array
    window_start: Array
    window_end: Array
    top: Array
    fullness: Array
    multiplied: Array
    #: The SD of a low reading, and the correlation of the noise of successive ones.
    noise: Array
    correlation: Array

    @classmethod
    def among(cls, known: Mapping[str, Array]) -> "Settled":
        return cls._make(known[name] for name in cls._fields)


class Cultures:
    """The wells that grew, in the batches in which they were surveyed."""

    def __init__(self, survey: Survey, grew: Array) -> None:
        """The survey's batches are parted, so that what is learnt of a trace is kept for all."""
        self.series, number = np.flatnonzero(grew), np.cumsum(grew) - 1
        for _ in range(len(survey.traces)):
            rows, spikes, trace = survey.traces.pop(0)
            for kept in (np.flatnonzero(grew[rows]), np.flatnonzero(~grew[rows])):
                if len(kept):
                    survey.traces.append((rows[kept], spikes[kept], trace.take(kept)))
        #: The wells' numbers among the cultures, which readings are spikes, and their trace.
        self._batches = [
            (number[rows], spikes, trace) for rows, spikes, trace in survey.traces if grew[rows[0]]
        ]

    def each(self, measure: Callable[[Array, Array, Trace], tuple]) -> list[Array]:
        """What `measure` finds in every batch, with a row for each culture."""
        found = [(rows, measure(rows, spikes, trace)) for rows, spikes, trace in self._batches]
        order = np.argsort(np.concatenate([rows for rows, _ in found]))
        columns = zip(*(arrays for _, arrays in found), strict=True)
        return [np.concatenate(column)[order] for column in columns]


def prepare(table: SeriesTable, settings: Settings) -> Prepared:
    roles = replace(roles_of(table), on_plate=True)
    screened = screen(table, roles, settings, _keep, needs_growth=True)
    survey = screened.survey
    grew = ~screened.flat & (table.count(survey.readings) > constants.FEWEST_READINGS)
    known = Settled(*np.full((len(Settled._fields), len(table)), np.nan))
    flags = {
        code: np.zeros(len(table), dtype=bool)
        for code in ("floor_decides", "wide_window", "below_floor")
    }
    said = []
    if grew.any():
        cultures = Cultures(survey, grew)
        settled, found, source = _settle(cultures, screened, settings)
        store(known, cultures.series, settled)
        store(tuple(flags.values()), cultures.series, _doubts(settled, found, cultures))
        said = wording.on_choices(
            table, known, source, grew & np.isnan(screened.blanking.level), settings
        )
    _take_figures(screened, known, settings)
    prepared = _prepared(table, screened, known, flags, said, settings)
    prepared.known.update(_trace_figures(table, prepared))
    survey.traces.clear()
    return prepared


def _keep(found: Survey, blanking: Blanking, rows: Array, index: Array, trace: Trace) -> None:
    found.traces.append((rows, found.spikes[index], trace))


def _settle(
    cultures: Cultures, screened: Screened, settings: Settings
) -> tuple[Settled, Found, str]:
    """Also where the medium of wells without blanks came from."""
    start, rise, noise, jitter, two_apart, early, run = cultures.each(
        lambda _, __, trace: _outline(trace)
    )
    plate = np.unique(screened.roles.plate_and_medium[cultures.series], return_inverse=True)[1]
    floor = settings.floor or choices.choose_floor(start, plate, noise, early, rise)
    (level, error), source = _media(cultures, screened, settings, start, plate, floor)
    well_grown = rise >= constants.WELL_GROWN * choices.good_rise(rise)
    span = settings.span
    if span is None:
        times = cultures.each(lambda rows, _, trace: choices.rise_times(trace, level[rows], floor))
        multiplying, slowing = (each[well_grown] for each in times)
        span = choices.choose_span(multiplying, slowing, float(np.median(run)))
    found = Found(
        *cultures.each(
            lambda rows, spikes, trace: find_stretch(trace, spikes, level[rows], floor, span)
        )
    )
    crowding = (settings.crowding or 0.0, 0.0)
    if settings.crowding is None:
        shown = well_grown & (found.slope > 0)
        crowding = choices.choose_crowding(
            found.bend[shown], found.bend_error[shown], found.most_crowding[shown]
        )
    ends = [np.where(found.slope > 0, end, np.nan) for end in (found.start, found.end)]
    sd, correlation = noise_of(jitter, two_apart, noise)
    shared = [np.full(len(start), x) for x in (floor, span, *crowding)]
    own = [*ends, found.top, found.fullness, found.multiplied, sd, np.full(len(start), correlation)]
    return Settled(level, error, *shared, *own), found, source


def _outline(trace: Trace) -> tuple[Array, ...]:
    start = trace.smooth[:, : constants.FEWEST_READINGS + 1].min(axis=1)
    run = trace.time[:, -1] - trace.time[:, 0]
    two_apart = trace.roughness(np.full_like(trace.count, 2), trace.used)
    # Between sparse readings the rise itself passes for noise, but not in `early_noise`.
    noise = np.minimum(trace.foot_noise, 2.5 * trace.early_noise)
    return start, trace.rise, noise, trace.jitter, two_apart, choices.early_level(trace), run


def _media(
    cultures: Cultures,
    screened: Screened,
    settings: Settings,
    start: Array,
    plate: Array,
    floor: float,
) -> tuple[medium.Medium, str]:
    if settings.blank is None:
        return medium.Medium(*np.zeros((2, len(start)))), ""
    blanking = screened.blanking
    scatter = 0 * start if blanking.error is None else blanking.error[cultures.series, 0]
    found = medium.beside_blanks(start, scatter, floor)
    if not (bare := np.isnan(blanking.level[cultures.series])).any():
        return found, ""
    read = cultures.each(lambda rows, _, trace: medium.read_inoculum(trace, start[rows]))
    inoculum = medium.Inoculum(*(each[bare] for each in read))
    if settings.blank == "fit":
        return medium.without_blanks(start, inoculum, np.arange(len(start)), floor), ""
    rise = screened.survey.rise.size[cultures.series][bare]
    zero = medium.if_blanked_already(start[bare], rise, inoculum, floor)
    store(found, bare, zero or medium.without_blanks(start[bare], inoculum, plate[bare], floor))
    return found, "blanked_already" if zero else "estimated"


def _doubts(settled: Settled, found: Found, cultures: Cultures) -> tuple[Array, Array, Array]:
    """Where the floor decides r, where the window is too wide, and where none clears the floor."""
    rate = corrected(found.slope, found.fullness, settled.crowding)
    others = corrected(found.other_slopes, found.other_fullness, settled.crowding[:, None])
    steady = (np.abs(np.log(others / rate[:, None])) <= np.log(constants.MOVES)).all(axis=1)
    (last,) = cultures.each(lambda _, __, trace: (trace.smooth[:, -1],))
    # A culture that takes off in the last few readings did grow, though it shows no rate.
    late = last - settled.medium > constants.LEAST_FOLD * settled.floor
    steady &= ~(found.rate_below > constants.STEEPER_BELOW * rate)
    in_full = 1 - settled.crowding * found.uncapped_fullness
    too_wide = found.fills_rise | (found.slope > constants.MOVES * rate * in_full)
    return (rate > 0) & ~steady, (rate > 0) & too_wide, ~(rate > 0) & ~late


def _take_figures(screened: Screened, known: Settled, settings: Settings) -> None:
    """The model-free figures, above the same medium as r."""
    survey = screened.survey
    unblanked = np.isnan(screened.blanking.level) & (settings.blank is not None)
    level = np.where(np.isnan(known.medium), np.nan_to_num(survey.first) * unblanked, known.medium)
    for rows, spikes, trace in survey.traces:
        error = None if settings.blank is None else 0.0
        figures = model_free.figures(trace.less(level[rows]), error, spikes)
        store(survey.figures, rows, figures)


def _trace_figures(table: SeriesTable, prepared: Prepared) -> dict[str, Array]:
    """The rise and noise of the readings that the estimator is given, which lack the spikes."""
    screened = prepared.screened
    figures: dict[str, Array] = {}
    spiky = np.flatnonzero((table.count(prepared.spikes) > 0) & ~screened.flat)
    kept = screened.survey.readings & prepared.in_window
    surveyed = (batch for batch in screened.survey.traces if not screened.flat[batch[0]].all())
    for rows, _, trace in chain(surveyed, traces(table, prepared.value, kept, spiky)):
        for name, figure in trace.figures().items():
            figures.setdefault(name, np.zeros(len(table), figure.dtype))[rows] = figure
    return figures


def _prepared(
    table: SeriesTable,
    screened: Screened,
    known: Settled,
    flags: dict[str, Array],
    said: list,
    settings: Settings,
) -> Prepared:
    roles, blanking, survey, stated, unrisen, doubtful, _ = screened
    flat = unrisen | flags["below_floor"]
    doubtful = doubtful & ~flat
    spikes = survey.spikes & stated
    flags |= {
        "contaminated_blank": blanking.contaminated,
        "rate_unresolved": doubtful,
        "outliers": (table.count(spikes) > 0) & ~flat,
    }
    columns = {
        "is_blank": roles.is_blank,
        "blank": blanking.level,
        **{name: getattr(known, name) for name in ("window_start", "window_end")},
        **{
            name: np.full(len(table), np.fmax.reduce(getattr(known, name)))
            for name in ("floor", "span", "crowding")
        },
        **figure_columns(survey.figures, screened.late, flat, settings.level),
    }
    said = [
        *notes.on_contamination(table, blanking),
        *notes.on_blanks(roles, blanking, settings),
        *said,
        *notes.on_growth(table, unrisen & ~roles.is_blank, doubtful),
        *notes.on_floor(table, flags["below_floor"] & ~roles.is_blank),
        *notes.on_stated_window(settings),
        *notes.on_spikes(spikes, "Marked as outliers, and left out"),
        *notes.on_lags(table, survey.figures.lag_is_limit & ~flat),
    ]
    return Prepared(
        blanking.value,
        stated & ~(spikes & table.per_reading(~flat)),
        np.zeros(len(table), dtype=bool),
        flags,
        columns,
        said,
        screened._replace(flat=flat),
        curved_wells=True,
        known=known._asdict(),
    )


def prepare_ratios(table: SeriesTable, settings: Settings) -> Prepared:
    """The ratio method takes sizes, so the medium comes off, and the stretch's readings alone."""
    prepared = prepare(table, settings)
    known = Settled.among(prepared.known)
    level = np.nan_to_num(known.medium)
    start, end = (table.per_reading(each) for each in (known.window_start, known.window_end))
    blank = prepared.columns["blank"]
    return replace(
        prepared,
        value=prepared.value - table.per_reading(level),
        in_window=prepared.in_window & ~(table.time < start) & ~(table.time > end),
        columns=prepared.columns
        | {"blank": np.where(np.isnan(known.medium), blank, np.nan_to_num(blank) + level)},
        known=known._replace(medium=0 * level)._asdict(),
    )
