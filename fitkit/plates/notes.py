"""The notes that say what was done to the wells."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.plates.blanking import Blanking
from fitkit.plates.roles import Roles

_MOST_NAMED = 6


def on_contamination(table: SeriesTable, blanking: Blanking) -> list[Note]:
    spoilt = blanking.contaminated
    blanks = _named(table, spoilt, "blank")
    sentence = f"Left out as contaminated, for growing or for a turbid start: {blanks}."
    return _about(table, spoilt, sentence, "contaminated_blank", Level.WARNING)


def on_blanks(roles: Roles, blanking: Blanking, settings: Settings) -> list[Note]:
    sentence = _on_background(roles, blanking, settings)
    found = [Note(sentence, "background", Level.CHOICE)] if sentence else []
    if blanking.scatter and settings.blank == "auto" and np.isfinite(blanking.level).any():
        sentence = (
            f"The blanks differ among themselves (SD {blanking.scatter:.2g}). The automatic "
            "least-squares interval and a comparison of replicates allow for that."
        )
        found.append(Note(sentence, "blank_scatter", Level.METHOD))
    return found


def _on_background(roles: Roles, blanking: Blanking, settings: Settings) -> str:
    if settings.blank is None:
        return "No blank was subtracted, as asked." if roles.on_plate else ""
    if settings.blank == "fit":
        return "Each series' baseline was estimated from its own readings, as asked."
    if settings.blank != "auto":
        return f"A blank of {settings.blank:g} was subtracted from every reading, as asked."
    if not blanking.pooled.any():
        return ""
    if np.isnan(blanking.level).all():
        return (
            f"The blanks were not subtracted, since {settings.noise} noise cannot describe the "
            "readings that this would leave."
        )
    level = _range(blanking.level)
    return (
        f"The median of {_counted(blanking.pooled, 'blank')} was subtracted"
        + (f" by {' and '.join(roles.split_by)}" if roles.split_by else "")
        + (f", time by time (on average {level})" if blanking.drifts else f" ({level})")
        + ". Readings below zero are kept."
    )


def on_medium(table: SeriesTable, unblanked: Array, medium: Array) -> list[Note]:
    if not unblanked.any():
        return []
    sentence = (
        f"With no blank to subtract, the medium's reading was estimated from the first readings of "
        f"{_counted(unblanked)} ({_range(medium)}). If some wells hold medium alone, label them "
        "blank; if the blank is already off, give --blank none."
    )
    return _about(table, unblanked, sentence, "background")


def on_blanked_already(table: SeriesTable, unblanked: Array) -> list[Note]:
    sentence = (
        "The readings rise exponentially from the start, so they were taken as blanked already. If "
        "they are not, give the medium's reading with --blank."
    )
    return _about(table, unblanked, sentence, "blanked_already")


def on_floor(table: SeriesTable, below: Array) -> list[Note]:
    sentence = (
        f"No growth above the floor, so no fit, in {_named(table, below, 'series')}. To measure "
        "cultures with so small a yield, give a lower --floor."
    )
    return _about(table, below, sentence, "below_floor", Level.WARNING)


def on_baselines(
    table: SeriesTable, unblanked: Array, overshot: Array, fitted: Array
) -> list[Note]:
    outcome = "the baseline was fitted" if fitted.any() else "the readings were used as they are"
    without = f"With no blank to subtract, {outcome} for {_counted(unblanked)}."
    below = (
        f"A baseline was fitted as well for {_named(table, overshot)} that started clearly below "
        "the blank."
    )
    return [
        *_about(table, unblanked, without, "background"),
        *_about(table, overshot, below, "below_blank"),
    ]


def on_growth(table: SeriesTable, flat: Array, doubtful: Array) -> list[Note]:
    dead = f"No growth beyond noise and drift, so no fit, in {_named(table, flat, 'series')}."
    drift = f"The change may be only noise or drift in {_named(table, doubtful, 'series')}."
    return [
        *_about(table, flat, dead, "no_growth"),
        *_about(table, doubtful, drift, "drift", Level.WARNING),
    ]


def on_stated_window(settings: Settings) -> list[Note]:
    if not isinstance(settings.window, tuple):
        return []
    start, end = settings.window
    return [Note(f"Only readings from time {start:g} to {end:g} were used, as asked.", "window")]


def on_trimming(
    table: SeriesTable, flags: dict[str, Array], cultures: Array, unsettled: Array
) -> list[Note]:
    second = flags["second_phase"]
    decline = flags["trimmed"] & ~second
    reasons = [
        f"{what} follows in {_counted(chosen)}"
        for what, chosen in (("a decline", decline), ("a second rise", second))
        if chosen.any()
    ]
    sentence = f"Only the first growth phase was fitted where {' and '.join(reasons)}."
    if (second & cultures).any() and (~second & cultures).any():
        sentence += " Where replicates differ in this, so will their rates: set one window for all."
    opening = f"A large spike in the first reading was left out in {_counted(unsettled)}."
    return [
        *_about(table, flags["trimmed"], sentence, "window"),
        *_about(table, unsettled, opening, "first_reading"),
    ]


def on_spikes(spikes: Array, treatment: str) -> list[Note]:
    return [Note(f"{treatment}: {_counted(spikes, 'spike')}.", "spikes")] if spikes.any() else []


def on_lags(table: SeriesTable, is_limit: Array) -> list[Note]:
    sentence = (
        f"The starting size is lost in the noise in {_counted(is_limit, 'series')}, so the "
        "model-free lag there is an upper limit."
    )
    return _about(table, is_limit, sentence, "lag_is_limit", Level.METHOD)


def _about(
    table: SeriesTable, chosen: Array, sentence: str, code: str, level: Level = Level.CHOICE
) -> list[Note]:
    """One note of the chosen series, if there are any."""
    if not chosen.any():
        return []
    return [Note(sentence, code, level, table.labels["series"][chosen].tolist())]


def _range(values: Array) -> str:
    low, high = (f"{level:.3g}" for level in (np.nanmin(values), np.nanmax(values)))
    return low if low == high else f"{low} to {high}"


def _counted(chosen: Array, noun: str = "well") -> str:
    count = np.count_nonzero(chosen)
    return f"{count:,} {noun}" + ("" if count == 1 or noun == "series" else "s")


def _named(table: SeriesTable, chosen: Array, noun: str = "well") -> str:
    series = np.flatnonzero(chosen)
    names = [str(name) for name in table.labels["series"].iloc[series[:_MOST_NAMED]]]
    more = ", ..." if len(series) > _MOST_NAMED else ""
    return f"{_counted(chosen, noun)} ({', '.join(names)}{more})"
