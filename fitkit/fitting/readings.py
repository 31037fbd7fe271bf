"""What is known of a reading besides its value, made ready for an estimator."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.diagnostics import thresholds
from fitkit.diagnostics.running_totals import looks_cumulative
from fitkit.estimators.base import Estimator
from fitkit.estimators.settings import Settings
from fitkit.plates.prepared import Prepared
from fitkit.plates.roles import roles_of

_MOST_POWERS = 70


def undo_passages(table: SeriesTable, settings: Settings) -> SeriesTable:
    """Each size as it would be had the culture never been split."""
    if table.passage is None:
        return table
    if settings.blank == "fit":
        raise FitkitError(
            "A blank cannot be fitted to a culture that was split. Give the blank as a number."
        )
    series = table.per_reading(np.arange(len(table)))
    # Replicate counts at one time all name the same split.
    new = np.r_[True, (np.diff(table.time) != 0) | (np.diff(series) != 0)]
    splits = pd.Series(np.maximum.reduceat(table.passage, np.flatnonzero(new)))
    factor = (splits.groupby(series[new]).cumprod() / splits).to_numpy()[np.cumsum(new) - 1]
    # The medium is not multiplied with the cells. Its reading comes off later.
    medium = settings.blank if isinstance(settings.blank, float) else 0.0
    return replace(
        table,
        value=(table.value - medium) * factor + medium,
        error=None if table.error is None else table.error * factor,
        dilution=factor if table.dilution is None else table.dilution * factor,
    )


def require_usual_scale(table: SeriesTable) -> None:
    """The tests of residuals take fourth powers of sizes, which must stay within floating point."""
    first = table.offsets[:-1]
    largest = np.fmax(np.fmax.reduceat(table.value, first), -np.fmin.reduceat(table.value, first))
    beyond = np.isfinite(largest) & (largest > 0) & (np.abs(np.log10(largest)) > _MOST_POWERS)
    if beyond.any():
        series = beyond.argmax()
        raise FitkitError(
            f"The largest reading of {table.labels['series'].iloc[series]!r} is "
            f"{largest[series]:.3g}, and fitkit can fit sizes only between 1e-{_MOST_POWERS} and "
            f"1e{_MOST_POWERS}. If that is no slip, give them in another unit; r stays the same."
        )


def complete_errors(table: SeriesTable) -> Array | None:
    """The errors, where one that is empty or zero takes the larger of its neighbours'."""
    if table.error is None:
        return None
    known = pd.Series(np.where(table.error > 0, table.error, np.nan))
    by_series = known.groupby(table.per_reading(np.arange(len(table))))
    return np.fmax(by_series.ffill().to_numpy(), by_series.bfill().to_numpy())


def require_support(table: SeriesTable, estimator: Estimator) -> None:
    """An error or a limit that the fit cannot honour is never ignored."""
    settings = estimator.settings
    fit = f"The {settings.method} method with {settings.noise} noise"
    if settings.loss == "huber" or settings.interval == "bootstrap":
        fit += " and " + ("Huber's loss" if settings.loss == "huber" else "the bootstrap")
    # Crowding between counts depends on the culture's own density, not on all its descendants.
    if table.passage is not None and not (
        settings.follows_curve or estimator.model == "exponential"
    ):
        raise FitkitError(
            f"{fit} cannot find a K in a culture that was split. Fit with --model exponential."
        )
    if table.error is not None and "error" not in estimator.uses:
        raise FitkitError(
            f"{fit} cannot use known errors. Fit with --noise normal or --noise lognormal "
            "(field counts: --method state_space), or read the data without their errors."
        )
    if table.censored is not None and "censored" not in estimator.uses:
        raise FitkitError(
            f"{fit} cannot use readings beyond a detection limit, such as <100. Fit with "
            "--method nls --noise lognormal and the default loss and interval, or set a window "
            "that leaves them out."
        )


def flag_readings(
    flags: dict[str, Array], table: SeriesTable, prepared: Prepared, used: Array, attrs: Mapping
) -> list[Note]:
    """Add the warnings that the readings earn whatever the fit, and say what they look like."""
    fitted = prepared.status == ""
    if {"dilution", "passage"} & set(attrs.get("unused", ())):
        flags["unused_dilution"] = fitted
    if roles_of(table).on_plate:
        return []
    zero = prepared.in_window & ~used & (prepared.value == 0)
    if zero.any():
        flags["zeros_left_out"] = fitted & _telling_zeros(table, zero, used)
    names = table.labels["series"][looks_cumulative(table, attrs)].tolist()
    sentence = (
        f"Looks like a running total: {text.listing(names)}. Each count then carries all the "
        "earlier errors, so the intervals are too narrow. A forecast never falls below the last."
    )
    return [Note(sentence, "running_total", Level.WARNING, names)] if names else []


def _telling_zeros(table: SeriesTable, zero: Array, used: Array) -> Array:
    """Which series have many zeros after they were first seen, or end in one."""
    place, first = np.arange(len(used)), table.offsets[:-1]
    seen = np.minimum.reduceat(np.where(used, place, len(used)), first)
    zero = zero & (place > table.per_reading(seen))
    last_zero, last_used = (
        np.maximum.reduceat(np.where(x, place, -1), first) for x in (zero, used)
    )
    many = table.count(zero) >= np.maximum(thresholds.MANY_ZEROS * table.count(zero | used), 2)
    return many | (last_zero > last_used)


def reading_notes(table: SeriesTable, used: Array) -> list[Note]:
    names, notes = table.labels["series"], []

    def add(chosen: Array, code: str, level: Level, sentence: str) -> None:
        count = table.count(chosen & used)
        if count.any():
            series = names[count > 0].tolist()
            readings = f"{count.sum():,} reading" + "s" * int(count.sum() != 1)
            words = sentence.format(readings=readings, series=text.listing(series))
            notes.append(Note(words, code, level, series))

    if table.passage is not None:
        sentence = (
            "Each count is multiplied by the splits before it, so sizes (and any K) are those of "
            "all the culture's descendants."
        )
        add(table.passage != 1, "passages_undone", Level.METHOD, sentence)
    if table.error is not None:
        sentence = "The known errors weight the fit."
        add(table.error > 0, "weighted", Level.METHOD, sentence)
        weighted = table.per_reading(table.count(table.error > 0) > 0)
        sentence = (
            "The error is empty or zero for {readings} ({series}), so the larger of the "
            "neighbouring errors is used."
        )
        add(weighted & ~(table.error > 0), "errors_filled", Level.WARNING, sentence)
        sentence = "These series have no errors, and are fitted without weights: {series}."
        add(~weighted, "unweighted", Level.WARNING, sentence)
    if table.censored is not None:
        sentence = "The likelihood takes {readings} as censored: known only to lie beyond a limit."
        sentence += " For those series alone, the intervals assume independent noise of this kind."
        add(table.censored != 0, "censored", Level.METHOD, sentence)
    return notes
