"""The model, noise and loss for a call that names none."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.noise import NOISES
from fitkit.estimators.registry import FIRST_PHASE_METHODS
from fitkit.estimators.settings import FIRST_PHASE, NOT_GIVEN, STEPWISE, Settings
from fitkit.plates.roles import roles_of

_READINGS_FOR_FIRST_PHASE = 5
_READINGS_OF_A_READER, _HIGHEST_DENSITY = 12, 5.0


def with_defaults(
    settings: Settings, table: SeriesTable, scale: str | None
) -> tuple[Settings, list[Note]]:
    """Plain series are logistic with normal noise; the way they were recorded may say more."""
    notes = []
    if _takes_first_phase(settings, table):
        settings = replace(settings, model=FIRST_PHASE)
    elif _asks_nothing(settings, table) and _look_like_densities(table):
        sentence = (
            "No wells are named, so the logistic is fitted to the readings as they are. If they "
            f"are optical densities of cultures, the model {FIRST_PHASE} gives a truer r."
        )
        notes.append(Note(sentence, "default_model", Level.CHOICE))
    if settings.loss == NOT_GIVEN:
        settings = replace(settings, loss="squares")
    if isinstance(settings.model, str) and settings.model == NOT_GIVEN:
        settings = replace(settings, model="logistic" if table.passage is None else "exponential")
        if table.passage is not None:
            sentence = "The exponential model is used, since the culture was split as it grew."
            notes.append(Note(sentence, "default_model", Level.CHOICE))
    if settings.noise == NOT_GIVEN:
        noise, reason = _noise(settings, table, scale)
        settings = replace(settings, noise=noise)
        if reason:
            sentence = f"The noise is taken as {noise}, since {reason}."
            notes.append(Note(sentence, "default_noise", Level.CHOICE))
    return settings, notes


def _takes_first_phase(settings: Settings, table: SeriesTable) -> bool:
    if not _asks_nothing(settings, table):
        return False
    roles = roles_of(table)
    return roles.on_plate and _rise_is_asked_for(settings, table, ~roles.is_blank)


def _asks_nothing(settings: Settings, table: SeriesTable) -> bool:
    """Whether nothing is asked or known that only a named curve can honour."""
    own_noise = "process" if settings.method in STEPWISE else NOT_GIVEN
    unnamed = isinstance(settings.model, str) and settings.model == settings.loss == NOT_GIVEN
    if not unnamed or settings.noise != own_noise or settings.fixed or settings.priors:
        return False
    return settings.method in FIRST_PHASE_METHODS and not (table.reading_columns or table.logged)


def _look_like_densities(table: SeriesTable) -> bool:
    often_read = len(table.value) >= _READINGS_OF_A_READER * len(table)
    small = not (table.value > _HIGHEST_DENSITY).any() and (table.value % 1 > 0).any()
    return bool(often_read and small) and not roles_of(table).on_plate


def _rise_is_asked_for(settings: Settings, table: SeriesTable, cultures: Array) -> bool:
    """Not if the wells have too few readings, or the window is set around their fall."""
    start, end = settings.window if isinstance(settings.window, tuple) else (-np.inf, np.inf)
    kept = np.isfinite(table.value) & (table.time >= start) & (table.time <= end)
    count = table.count(kept)
    if count.max() < _READINGS_FOR_FIRST_PHASE:
        return False
    if np.isinf(start):
        return True
    value, ends = table.value[kept], np.cumsum(count)[cultures & (count > 0)]
    change = value[ends - 1] - value[ends - count[cultures & (count > 0)]]
    return bool(change.sum() >= 0)


def _noise(settings: Settings, table: SeriesTable, scale: str | None) -> tuple[str, str]:
    if scale:
        return "lognormal", "the readings were logarithms"
    if table.dilution is not None:
        colonies = (table.value / table.dilution)[np.isfinite(table.value)]
        plain = table.error is None and settings.loss == "squares"
        if plain and NOISES["negbin"].could_produce(colonies):
            return "negbin", "colonies were counted in diluted samples"
        return "lognormal", "the samples were diluted"
    if table.passage is not None:
        return "lognormal", "the culture was split"
    return "normal", ""
