"""The model, noise and loss for a call that names none."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.noise import NOISES
from fitkit.estimators.registry import FIRST_PHASE_METHODS
from fitkit.estimators.settings import FIRST_PHASE, NOT_GIVEN, Settings
from fitkit.plates.roles import roles_of

_READINGS_FOR_FIRST_PHASE = 5


def with_defaults(
    settings: Settings, table: SeriesTable, scale: str | None
) -> tuple[Settings, list[Note]]:
    """Plain series are logistic with normal noise; the way they were recorded may say more."""
    notes = []
    if _takes_first_phase(settings, table):
        settings = replace(settings, model=FIRST_PHASE)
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
    """Wells do, unless something is asked or known that only a named curve can honour."""
    own_noise = NOT_GIVEN if settings.method != "ratio" else "process"
    unnamed = isinstance(settings.model, str) and settings.model == settings.loss == NOT_GIVEN
    if not unnamed or settings.noise != own_noise or settings.fixed or settings.priors:
        return False
    if settings.method not in FIRST_PHASE_METHODS or table.reading_columns or table.logged:
        return False
    roles = roles_of(table)
    return roles.on_plate and _rise_is_asked_for(settings, table, ~roles.is_blank)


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
