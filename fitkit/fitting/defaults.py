"""The model, noise and loss for a call that names none."""

from dataclasses import replace

import numpy as np

from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import NOT_GIVEN, Settings


def with_defaults(
    settings: Settings, table: SeriesTable, scale: str | None
) -> tuple[Settings, list[Note]]:
    """Plain series are logistic with normal noise; the way they were recorded may say more."""
    notes = []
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
