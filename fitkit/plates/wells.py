"""What happens to readings before and after they are fitted: blanks, dead wells, the window."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Quantity
from fitkit.estimators.settings import Settings
from fitkit.models.curves import find_curve
from fitkit.plates import named_curves
from fitkit.plates.blanking import apply_blank
from fitkit.plates.first_phase import preparation
from fitkit.plates.growth import highest_missed_rate
from fitkit.plates.prepared import Prepared, Screened
from fitkit.plates.roles import group_quantile, roles_of
from fitkit.plates.survey import survey_series, survey_wells

__all__ = ["Prepared", "missed_rates", "prepare", "review"]


def prepare(table: SeriesTable, settings: Settings) -> Prepared:
    """Apply `blank=` and `window=`, set aside what did not grow, and take model-free figures."""
    with np.errstate(all="ignore"):
        if settings.first_phase:
            return preparation.prepare(table, _screen(table, settings), settings)
        if settings.window == "auto" and not settings.follows_curve:
            settings = replace(settings, window=None)
        return named_curves.prepare(table, _screen(table, settings), settings)


def review(
    table: SeriesTable,
    prepared: Prepared,
    quantities: Mapping[str, Quantity],
    fitted: Array,
    settings: Settings,
) -> Prepared:
    if settings.first_phase:
        return prepared
    return named_curves.review(table, prepared, quantities, fitted, settings.level)


def missed_rates(table: SeriesTable, prepared: Prepared, inoculum: Array) -> Array:
    """For each culture on a plate that did not grow, the highest rate that could have passed
    unseen; NaN for other series. `inoculum` is the first size of those that grew."""
    roles, _, found, *_ = screened = prepared.screened
    usual = group_quantile(inoculum, roles.plate, ~roles.is_blank, 0.5)
    span = _span(table, found.readings)
    dead = screened.flat & ~roles.is_blank & roles.on_plate
    return np.where(dead, highest_missed_rate(found.rise, usual, span), np.nan)


def _span(table: SeriesTable, readings: Array) -> Array:
    time, first = np.where(readings, table.time, np.nan), table.offsets[:-1]
    return np.fmax.reduceat(time, first) - np.fmin.reduceat(time, first)


def _screen(table: SeriesTable, settings: Settings) -> Screened:
    roles, stated = roles_of(table), _stated_window(table, settings)
    if settings.first_phase:
        roles = replace(roles, on_plate=True)
    blanking = apply_blank(table, roles, settings.blank)
    readings = stated & np.isfinite(table.value)
    if roles.on_plate:
        found = survey_wells(table, roles, blanking, readings, settings)
    else:
        found = survey_series(table, blanking, readings)
    # A level series is fair data for a fit of steps. With no K, r's interval says all there is.
    screens = settings.first_phase or (
        settings.follows_curve and (roles.on_plate or "K" in find_curve(settings.model).names)
    )
    flat = (roles.is_blank & ~blanking.contaminated) | (found.verdict.flat & screens)
    return Screened(roles, blanking, found, stated, flat, found.verdict.doubtful & ~flat & screens)


def _stated_window(table: SeriesTable, settings: Settings) -> Array:
    if isinstance(settings.window, tuple):
        return (table.time >= settings.window[0]) & (table.time <= settings.window[1])
    return np.ones(len(table.time), dtype=bool)
