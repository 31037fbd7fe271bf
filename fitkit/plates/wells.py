"""What happens to readings before they are fitted: blanks, wells that never grew, the window."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Quantity
from fitkit.estimators.settings import Settings
from fitkit.models.curves import find_curve
from fitkit.plates import model_free
from fitkit.plates import notes as well_notes
from fitkit.plates.blanking import Blanking, apply_blank, store, traces
from fitkit.plates.blanks import baseline_unknown, starts_below
from fitkit.plates.roles import find_roles
from fitkit.plates.survey import Survey, survey_series, survey_wells


@dataclass(frozen=True)
class Prepared:
    #: For each reading: its value less the blank, and whether it lies in the window.
    value: Array
    in_window: Array
    #: For each series: the status of one that is not to be fitted, or "".
    status: Array
    #: For each series: whether to fit the medium's reading as a parameter.
    baseline: Array
    #: See `Batch.blank_error`.
    blank_error: Array | None
    #: For each reading: whether it is a spike. Spikes join the residuals' `outlier` column.
    spikes: Array
    #: For each series: warning codes, and further columns of the summary.
    flags: dict[str, Array]
    columns: dict[str, Array]
    notes: list[str]
    #: What `review` builds on.
    survey: Survey
    #: Whether these are plate wells with a growth curve through them.
    curved_wells: bool


def prepare(table: SeriesTable, settings: Settings) -> Prepared:
    """Apply `blank=` and `window=`, set aside what did not grow, and take model-free figures."""
    curved = _fits_curve(settings)
    if settings.window == "auto" and not curved:
        settings = replace(settings, window=None)
    roles, stated = find_roles(table.labels), _stated_window(table, settings)
    with np.errstate(all="ignore"):
        blanking = apply_blank(table, roles, settings.blank)
        readings = stated & np.isfinite(table.value)
        if roles.on_plate:
            found = survey_wells(table, roles, blanking, readings, settings)
        else:
            found = survey_series(table, blanking, readings)
    # With no K, the interval of r says all there is to say of a level series.
    screened = curved and (roles.on_plate or "K" in find_curve(settings.model).names)
    flat = (roles.is_blank | (found.verdict.flat & screened)) & ~blanking.contaminated
    if _spoils_noise(found, blanking, flat, settings):
        blanking = blanking.undone(table)

    automatic = ~flat & (roles.on_plate and settings.blank == "auto")
    unblanked = automatic & np.isnan(blanking.level)
    overshot = automatic & ~unblanked & starts_below(found.first, found.rise)
    baseline = ((unblanked | overshot) & _takes_baseline(settings)) | (settings.blank == "fit")
    in_window = stated & _automatic_window(table, found, flat)
    doubtful = found.verdict.doubtful & ~flat & screened
    # Off a plate, a level series may be a population at K; this warning's remedy fits that.
    wanders = flat & (not roles.on_plate)
    flags = {
        "contaminated_blank": blanking.contaminated,
        "no_blank": unblanked & (not curved),
        "rate_unresolved": doubtful | wanders,
        "outliers": (table.count(found.spikes & in_window) > 0) & ~flat,
        "trimmed": np.isfinite(found.phase.end) & ~flat,
        "second_phase": found.phase.second_rise & ~flat,
        "poor_shape": found.phase.overlaps & ~flat,
    }
    columns = {
        "is_blank": roles.is_blank,
        "blank": blanking.level,
        **_window_columns(table, in_window & readings, flat),
        **_figure_columns(found.figures, flat),
    }
    notes = [
        *well_notes.on_contamination(table, blanking),
        *well_notes.on_blanks(roles, blanking, settings),
        *well_notes.on_baselines(table, unblanked, overshot & baseline, baseline),
        *well_notes.on_growth(table, flat & ~roles.is_blank, doubtful),
        *well_notes.on_window(
            flags, ~flat & ~roles.is_blank, (table.count(found.unsettled) > 0) & ~flat, settings
        ),
        *well_notes.on_spikes(found.spikes & in_window),
    ]
    return Prepared(
        value=blanking.value,
        in_window=in_window,
        status=np.where(flat, "no_growth", "").astype(object),
        baseline=baseline,
        blank_error=blanking.error,
        spikes=found.spikes,
        flags=flags,
        columns=columns,
        notes=notes,
        survey=found,
        curved_wells=roles.on_plate and curved,
    )


def review(table: SeriesTable, prepared: Prepared, quantities: Mapping[str, Quantity]) -> Prepared:
    """After the fit: judge baselines and shapes, and take the figures above each baseline."""
    flags, figures, flat = dict(prepared.flags), prepared.survey.figures, prepared.status != ""
    if "baseline" in quantities:
        figures, flags["no_blank"] = _above_baseline(table, prepared, quantities["baseline"])
    if prepared.curved_wells and "r" in quantities:
        outpaced = model_free.outpaces(figures.mu_max, quantities["r"].upper)
        flags["poor_shape"] = flags["poor_shape"] | (outpaced & ~flags["no_blank"])
    limits = figures.lag_is_limit & ~flat
    return replace(
        prepared,
        flags=flags,
        columns=prepared.columns | _figure_columns(figures, flat),
        notes=[*prepared.notes, *well_notes.on_lags(limits)],
    )


def _above_baseline(
    table: SeriesTable, prepared: Prepared, baseline: Quantity
) -> tuple[model_free.Figures, Array]:
    """The model-free figures less each fitted baseline, and where that baseline is a guess."""
    figures = model_free.Figures(*(values.copy() for values in prepared.survey.figures))
    unknown = prepared.flags["no_blank"].copy()
    series = np.flatnonzero(prepared.baseline & np.isfinite(baseline.estimate))
    with np.errstate(all="ignore"):
        for rows, index, trace in traces(table, prepared.value, prepared.survey.readings, series):
            # A medium cannot read below zero, unless a blank has already come off.
            least = np.minimum(trace.low, -np.nan_to_num(prepared.columns["blank"][rows]))
            level, error = baseline.estimate[rows], baseline.std_error[rows]
            unknown[rows] = baseline_unknown(trace, level, error, least)
            cells = trace.less(np.where(unknown[rows], np.maximum(level, least), level))
            store(figures, rows, model_free.figures(cells, error, prepared.spikes[index]))
    return figures, unknown


def _fits_curve(settings: Settings) -> bool:
    """The other fits describe steps between counts, for which a level series is fair data."""
    return settings.method in ("nls", "mcmc") and settings.noise != "process"


def _takes_baseline(settings: Settings) -> bool:
    """A user's own curve may have a baseline already."""
    own = () if isinstance(settings.model, str) else find_curve(settings.model).names
    return _fits_curve(settings) and "baseline" not in own


def _spoils_noise(found: Survey, blanking: Blanking, flat: Array, settings: Settings) -> bool:
    """Whether subtracting the blanks leaves readings that the chosen noise cannot describe.

    One well decides for all, so that their rates stay comparable.
    """
    blanked = np.isfinite(blanking.level) & ~flat
    if settings.blank != "auto" or not _takes_baseline(settings) or not blanked.any():
        return False
    if settings.noise == "lognormal":
        return bool((found.lowest < 3 * found.rise.wander)[blanked].any())
    return settings.noise in ("poisson", "negbin")


def _stated_window(table: SeriesTable, settings: Settings) -> Array:
    if isinstance(settings.window, tuple):
        return (table.time >= settings.window[0]) & (table.time <= settings.window[1])
    return np.ones(len(table.time), dtype=bool)


def _automatic_window(table: SeriesTable, found: Survey, flat: Array) -> Array | bool:
    end = np.where(flat, np.inf, found.phase.end)
    if np.isinf(end).all() and not found.unsettled.any():
        return True
    return (table.time <= table.per_reading(end)) & (~found.unsettled | table.per_reading(flat))


def _window_columns(table: SeriesTable, kept: Array, flat: Array) -> dict[str, Array]:
    """The times of the first and last readings in each window."""
    count = table.count(kept)
    time = table.time if kept.all() else np.append(table.time[kept], np.nan)
    ends = np.cumsum(count)
    fitted = (count > 0) & ~flat
    return {
        "window_start": np.where(fitted, time[ends - count], np.nan),
        "window_end": np.where(fitted, time[ends - 1], np.nan),
    }


def _figure_columns(figures: model_free.Figures, flat: Array) -> dict[str, Array]:
    return {
        "mu_max": np.where(flat, np.nan, figures.mu_max),
        "lag": np.where(flat, np.nan, figures.lag),
        "max_value": figures.max_value,
        "auc_data": figures.auc_data,
    }
