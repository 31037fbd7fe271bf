"""What happens to readings whatever the model: blanks come off, and dead wells are set aside."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.base import Quantity
from fitkit.estimators.settings import Settings
from fitkit.plates.blanking import apply_blank
from fitkit.plates.growth import highest_missed_rate
from fitkit.plates.prepared import Screened
from fitkit.plates.roles import Roles, group_quantile
from fitkit.plates.survey import Look, survey_series, survey_wells


def screen(
    table: SeriesTable,
    roles: Roles,
    settings: Settings,
    look: Look,
    *,
    needs_growth: bool,
    falls_count: bool = False,
) -> Screened:
    """Unless the model `needs_growth`, only blanks are set aside. See also `survey_wells`."""
    stated = _stated_window(table, settings)
    blanking = apply_blank(table, roles, settings.blank)
    readings = stated & np.isfinite(table.value)
    if roles.on_plate:
        found = survey_wells(table, roles, blanking, readings, look, falls_count)
    else:
        found = survey_series(table, blanking, readings)
    flat = (roles.is_blank & ~blanking.contaminated) | (found.verdict.flat & needs_growth)
    doubtful = found.verdict.doubtful & ~flat & needs_growth
    late = _first_time(table, readings) - _first_time(table, stated)
    return Screened(roles, blanking, found, stated, flat, doubtful, late)


def _stated_window(table: SeriesTable, settings: Settings) -> Array:
    if isinstance(settings.window, tuple):
        return (table.time >= settings.window[0]) & (table.time <= settings.window[1])
    return np.ones(len(table.time), dtype=bool)


def _first_time(table: SeriesTable, chosen: Array) -> Array:
    first = table.offsets[:-1]
    if chosen[first].all():
        return table.time[first]
    return np.fmin.reduceat(np.where(chosen, table.time, np.nan), first)


def with_missed_rates(
    table: SeriesTable, screened: Screened, found: dict[str, Quantity], rate_name: str
) -> dict[str, Quantity]:
    """A well that did not grow has no r, but r has an upper limit."""
    if rate_name != "r" or not screened.roles.on_plate:
        return found
    missing = Quantity.missing(len(table))
    limit = _missed_rates(table, screened, found.get("n0", missing).estimate)
    rate = found.get("r", missing)
    return found | {"r": rate._replace(upper=np.where(np.isfinite(limit), limit, rate.upper))}


def _missed_rates(table: SeriesTable, screened: Screened, inoculum: Array) -> Array:
    """For each culture that did not grow, the highest rate that could have passed
    unseen; NaN for other series. `inoculum` is the first size of those that grew."""
    roles, _, found, *_ = screened
    dead = screened.flat & ~roles.is_blank
    if not dead.any():
        return np.full(len(table), np.nan)
    usual = group_quantile(inoculum, roles.plate, ~roles.is_blank, 0.5)
    last = np.fmax.reduceat(np.where(found.readings, table.time, np.nan), table.offsets[:-1])
    span = last - _first_time(table, found.readings)
    return np.where(dead, highest_missed_rate(found.rise, usual, span), np.nan)
