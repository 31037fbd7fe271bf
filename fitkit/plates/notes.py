"""The sentences that say what was done to the wells."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.plates.blanking import Blanking
from fitkit.plates.roles import Roles

_MOST_NAMED = 6


def on_contamination(table: SeriesTable, blanking: Blanking) -> list[str]:
    blanks = _named(table, blanking.contaminated, "blank")
    sentence = f"Left out as contaminated, for growing or for a turbid start: {blanks}."
    return _if_any(blanking.contaminated, sentence)


def on_blanks(roles: Roles, blanking: Blanking, settings: Settings) -> list[str]:
    if settings.blank is None:
        return ["No blank was subtracted, as asked."] if roles.on_plate else []
    if settings.blank == "fit":
        return ["Each series' baseline was fitted as a parameter, as asked."]
    if settings.blank != "auto":
        return [f"A blank of {settings.blank:g} was subtracted from every reading, as asked."]
    if not blanking.pooled.any():
        return []
    if np.isnan(blanking.level).all():
        return [
            f"The blanks were not subtracted, since {settings.noise} noise cannot describe the "
            "readings that this would leave."
        ]
    return [_subtraction(roles, blanking), *_on_scatter(blanking.scatter)]


def _subtraction(roles: Roles, blanking: Blanking) -> str:
    low, high = (f"{level:.3g}" for level in np.nanquantile(blanking.level, [0, 1]))
    level = low if low == high else f"{low} to {high}"
    return (
        f"The median of {_counted(blanking.pooled, 'blank')} was subtracted"
        + (f" by {' and '.join(roles.split_by)}" if roles.split_by else "")
        + (f", time by time (on average {level})" if blanking.drifts else f" ({level})")
        + ". Readings below zero are kept."
    )


def _on_scatter(scatter: float) -> list[str]:
    sentence = (
        f"The blanks differ among themselves (SD {scatter:.2g}). The automatic least-squares "
        "interval and a comparison of replicates allow for that."
    )
    return [sentence] if scatter else []


def on_baselines(table: SeriesTable, unblanked: Array, overshot: Array, fitted: Array) -> list[str]:
    outcome = "the baseline was fitted" if fitted.any() else "the readings were used as they are"
    return [
        *_if_any(unblanked, f"With no blank to subtract, {outcome} for {_counted(unblanked)}."),
        *_if_any(
            overshot,
            f"A baseline was fitted as well for {_named(table, overshot)} that started clearly "
            "below the blank.",
        ),
    ]


def on_growth(table: SeriesTable, flat: Array, doubtful: Array) -> list[str]:
    return [
        *_if_any(
            flat,
            f"No growth beyond noise and drift, so no fit, in {_named(table, flat, 'series')}.",
        ),
        *_if_any(
            doubtful,
            f"The change may be only noise or drift in {_named(table, doubtful, 'series')}.",
        ),
    ]


def on_window(
    flags: dict[str, Array], cultures: Array, unsettled: Array, settings: Settings
) -> list[str]:
    if isinstance(settings.window, tuple):
        start, end = settings.window
        return [f"Only readings from time {start:g} to {end:g} were used, as asked."]
    second = flags["second_phase"]
    decline = flags["trimmed"] & ~second
    reasons = [
        *_if_any(decline, f"a decline follows in {_counted(decline)}"),
        *_if_any(second, f"a second rise follows in {_counted(second)}"),
    ]
    sentence = f"Only the first growth phase was fitted where {' and '.join(reasons)}."
    if (second & cultures).any() and (~second & cultures).any():
        sentence += " Where replicates differ in this, so will their rates: set one window for all."
    opening = f"A large spike in the first reading was left out in {_counted(unsettled)}."
    return [*_if_any(flags["trimmed"], sentence), *_if_any(unsettled, opening)]


def on_spikes(spikes: Array) -> list[str]:
    return _if_any(spikes, f"Marked as outliers, and not removed: {_counted(spikes, 'spike')}.")


def on_lags(is_limit: Array) -> list[str]:
    return _if_any(
        is_limit,
        f"The starting size is lost in the noise in {_counted(is_limit, 'series')}, so the "
        "model-free lag there is an upper limit.",
    )


def _if_any(chosen: Array, sentence: str) -> list[str]:
    return [sentence] if chosen.any() else []


def _counted(chosen: Array, noun: str = "well") -> str:
    count = np.count_nonzero(chosen)
    return f"{count:,} {noun}" + ("" if count == 1 or noun == "series" else "s")


def _named(table: SeriesTable, chosen: Array, noun: str = "well") -> str:
    series = np.flatnonzero(chosen)
    names = [str(name) for name in table.labels["series"].iloc[series[:_MOST_NAMED]]]
    more = ", ..." if len(series) > _MOST_NAMED else ""
    return f"{_counted(chosen, noun)} ({', '.join(names)}{more})"
