"""The classical way with a named curve: a baseline where there is no blank, and a window."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Quantity
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings
from fitkit.models.curves import find_model
from fitkit.plates import model_free, notes
from fitkit.plates.blank_level import baseline_unknown, starts_below
from fitkit.plates.blanking import Blanking, store, traces
from fitkit.plates.prepared import Prepared, Screened, figure_columns, window_columns
from fitkit.plates.roles import roles_of
from fitkit.plates.rows import crossings
from fitkit.plates.screening import screen
from fitkit.plates.spikes import unsettled_start
from fitkit.plates.survey import Survey
from fitkit.plates.thresholds import EARLY_RISE, NOISE_RISE, OTHER_RATE
from fitkit.plates.trace import Trace
from fitkit.plates.window import find_window


def prepare(table: SeriesTable, settings: Settings) -> Prepared:
    """Apply `blank=` and `window=`, set aside what did not grow, and take model-free figures."""
    if settings.window == "auto" and not settings.follows_curve:
        settings = replace(settings, window=None)
    roles, blanking, found, stated, flat, doubtful, late = screened = _screen(table, settings)
    if _spoils_noise(screened, settings):
        blanking = blanking.undone(table)
    automatic = ~flat & (roles.on_plate and settings.blank == "auto")
    unblanked = automatic & np.isnan(blanking.level)
    overshot = automatic & ~unblanked & starts_below(found.first, found.rise)
    baseline = ((unblanked | overshot) & _takes_baseline(settings)) | (settings.blank == "fit")
    in_window = stated & _automatic_window(table, found, flat)
    # Off a plate, a level series may be a population at K; this warning's remedy fits that.
    wanders = flat & (not roles.on_plate)
    flags = {
        "contaminated_blank": blanking.contaminated,
        "no_blank": unblanked & (not settings.follows_curve),
        "rate_unresolved": doubtful | wanders,
        "outliers": (table.count(found.spikes & in_window) > 0) & ~flat,
        "trimmed": np.isfinite(found.window.end) & ~flat,
        "second_phase": found.window.second_rise & ~flat,
        "poor_shape": found.window.overlaps & ~flat,
    }
    columns = {
        "is_blank": roles.is_blank,
        "blank": blanking.level,
        **window_columns(table, in_window & found.readings, flat),
        **figure_columns(found.figures, late, flat, settings.level),
    }
    unsettled = (table.count(found.unsettled) > 0) & ~flat
    said = [
        *notes.on_contamination(table, blanking),
        *notes.on_blanks(roles, blanking, settings),
        *notes.on_baselines(table, unblanked, overshot & baseline, baseline),
        *notes.on_growth(table, flat & ~roles.is_blank, doubtful),
        *notes.on_stated_window(settings),
        *notes.on_trimming(table, flags, ~flat & ~roles.is_blank, unsettled),
        *notes.on_spikes(found.spikes & in_window, "Marked as outliers, and not removed"),
    ]
    curved_wells = roles.on_plate and settings.follows_curve
    return Prepared(
        blanking.value,
        in_window,
        baseline,
        flags,
        columns,
        said,
        screened,
        curved_wells,
        blanking.error,
    )


def _screen(table: SeriesTable, settings: Settings) -> Screened:
    def look(found: Survey, blanking: Blanking, rows: Array, index: Array, trace: Trace) -> None:
        spikes = found.spikes[index] & trace.used
        if settings.window == "auto":
            store(found.window, rows, find_window(trace))
            found.unsettled[index[unsettled_start(trace, spikes)]] = True
        if settings.blank in ("auto", "fit"):
            # A well with no blank stands on its first readings, until a baseline is fitted.
            trace = trace.less(np.where(np.isnan(blanking.level[rows]), found.first[rows], 0))
        blank_error = None if settings.blank is None else 0.0
        store(found.figures, rows, model_free.figures(trace, blank_error, spikes))

    roles = roles_of(table)
    # A level series is fair data for a fit of steps. With no K, r's interval says all there is.
    needs_growth = settings.follows_curve and (
        (roles.on_plate and len(settings.species) < 2)
        or (not settings.species and "K" in find_model(settings.model).names)
    )
    # Whoever sets a window around a death phase wants the fall fitted.
    falls_count = isinstance(settings.window, tuple)
    return screen(table, roles, settings, look, needs_growth=needs_growth, falls_count=falls_count)


def review(
    table: SeriesTable,
    prepared: Prepared,
    quantities: Mapping[str, Quantity],
    fitted: Array,
    level: float,
) -> Prepared:
    """After the fit: judge baselines and shapes, and take the figures above each baseline."""
    flags, figures = dict(prepared.flags), prepared.screened.survey.figures
    if "baseline" in quantities:
        figures, flags["no_blank"] = _above_baseline(table, prepared, quantities["baseline"])
    if prepared.curved_wells and "r" in quantities:
        mistaken = np.zeros(len(table), dtype=bool)
        series = np.flatnonzero(np.isfinite(quantities["r"].estimate + figures.mu_max))
        chosen = prepared.in_window & np.isfinite(fitted + prepared.value)
        for rows, index, trace in traces(table, prepared.value, chosen, series):
            mistaken[rows] = _rises_at_other_rate(trace, fitted[index])
        flags["poor_shape"] = flags["poor_shape"] | (mistaken & ~flags["no_blank"])
    flat = prepared.screened.flat
    return replace(
        prepared,
        flags=flags,
        columns=prepared.columns | figure_columns(figures, prepared.screened.late, flat, level),
        notes=[*prepared.notes, *notes.on_lags(table, figures.lag_is_limit & ~flat)],
    )


def _rises_at_other_rate(trace: Trace, curve: Array) -> Array:
    """Whether the curve and the readings take plainly different times over the early rise.

    Both are measured from the readings' start, so a baseline cannot hide the difference.
    """
    start, noise = trace.low[:, None], trace.foot_noise
    low = np.maximum(EARLY_RISE[0] * trace.rise, NOISE_RISE * noise)
    high = np.maximum(EARLY_RISE[1] * trace.rise, np.minimum(3 * low, 0.6 * trace.rise))

    def duration(values: Array) -> Array:
        gain = np.where(trace.position <= trace.peak[:, None], values - start, trace.rise[:, None])
        rising = np.log(np.maximum(np.sort(gain), 0.01 * low[:, None]))
        return np.diff(crossings(rising, trace.time, np.log(np.column_stack([low, high]))))[:, 0]

    doubt = 2 * noise / low / np.log(high / low)
    gap = np.abs(np.log(duration(trace.smooth) / duration(curve)))
    return (high > 2 * low) & (gap > np.log(OTHER_RATE) + doubt)


def _above_baseline(
    table: SeriesTable, prepared: Prepared, baseline: Quantity
) -> tuple[model_free.Figures, Array]:
    """The model-free figures less each fitted baseline, and where that baseline is a guess."""
    found = prepared.screened.survey
    figures = model_free.Figures(*(values.copy() for values in found.figures))
    unknown = prepared.flags["no_blank"].copy()
    series = np.flatnonzero(prepared.baseline & np.isfinite(baseline.estimate))
    for rows, index, trace in traces(table, prepared.value, found.readings, series):
        # A medium cannot read below zero, unless a blank has already come off.
        least = np.minimum(trace.low, -np.nan_to_num(prepared.columns["blank"][rows]))
        level, error = baseline.estimate[rows], baseline.std_error[rows]
        unknown[rows] = baseline_unknown(trace, level, error, least)
        cells = trace.less(np.where(unknown[rows], np.maximum(level, least), level))
        store(figures, rows, model_free.figures(cells, error, prepared.spikes[index]))
    return figures, unknown


def _takes_baseline(settings: Settings) -> bool:
    """A user's own curve may have a baseline already."""
    own = () if isinstance(settings.model, str) else find_model(settings.model).names
    return settings.follows_curve and "baseline" not in own


def _spoils_noise(screened: Screened, settings: Settings) -> bool:
    """Whether subtracting the blanks leaves readings that the chosen noise cannot describe.

    One well decides for all, so that their rates stay comparable.
    """
    found, blanked = screened.survey, np.isfinite(screened.blanking.level) & ~screened.flat
    if settings.blank != "auto" or not _takes_baseline(settings) or not blanked.any():
        return False
    noise = NOISES[settings.noise]
    near_zero = (found.lowest < 3 * found.rise.wander)[blanked].any()
    return noise.counts or (bool(near_zero) and not noise.additive)


def _automatic_window(table: SeriesTable, found: Survey, flat: Array) -> Array | bool:
    end = np.where(flat, np.inf, found.window.end)
    if np.isinf(end).all() and not found.unsettled.any():
        return True
    return (table.time <= table.per_reading(end)) & (~found.unsettled | table.per_reading(flat))
