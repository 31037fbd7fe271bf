"""The model, noise and loss for a call that names none."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import FIRST_PHASE, NOT_GIVEN, Settings
from fitkit.fitting.drivers import with_drivers
from fitkit.fitting.registry import FIRST_PHASE_METHODS
from fitkit.plates.densities import are_densities, could_be_densities
from fitkit.plates.roles import roles_of

_READINGS_FOR_FIRST_PHASE = 5
#: The options that only the first phase takes.
_RULER = ("floor", "span", "crowding")


def with_defaults(
    settings: Settings, table: SeriesTable, attrs: Mapping
) -> tuple[Settings, list[Note]]:
    """Cultures get their first phase, and other series the logistic with normal noise, unless the
    way they were recorded says more."""
    settings, for_field = with_drivers(settings, table)
    settings, notes = _with_first_phase(settings, table, attrs)
    notes += for_field
    if not settings.first_phase and (idle := _given(settings, _RULER)):
        sentence = f"Not used, since only the {FIRST_PHASE} model takes it: {text.listing(idle)}."
        notes.append(Note(sentence, "unused_option", Level.WARNING))
    if settings.loss == NOT_GIVEN:
        settings = replace(settings, loss="squares")
    if isinstance(settings.model, str) and settings.model == NOT_GIVEN:
        settings = replace(settings, model="logistic" if table.passage is None else "exponential")
        if table.passage is not None:
            sentence = "The exponential model is used, since the culture was split as it grew."
            notes.append(Note(sentence, "default_model", Level.CHOICE))
    if settings.noise == NOT_GIVEN:
        noise, reason = _noise(settings, table, attrs.get("scale"))
        settings = replace(settings, noise=noise)
        if reason:
            sentence = f"The noise is taken as {noise}, since {reason}."
            notes.append(Note(sentence, "default_noise", Level.CHOICE))
    return settings, notes


def _with_first_phase(
    settings: Settings, table: SeriesTable, attrs: Mapping
) -> tuple[Settings, list[Note]]:
    unnamed = isinstance(settings.model, str) and settings.model == NOT_GIVEN
    if (
        not unnamed
        or settings.method not in FIRST_PHASE_METHODS
        or table.reading_columns
        or table.logged
    ):
        return settings, []
    roles = roles_of(table)
    evident = roles.on_plate or _given(settings, _RULER)
    if not (evident or are_densities(table, attrs)):
        sentence = (
            "No wells are named, so the logistic is fitted to the readings as they are. If they "
            f"are optical densities of cultures, the model {FIRST_PHASE} gives a truer r."
        )
        offer = could_be_densities(table, attrs) and not settings.curve_options
        return settings, [Note(sentence, "default_model", Level.CHOICE)] * offer
    if not _rise_is_asked_for(settings, table, ~roles.is_blank):
        return settings, []
    if asked := settings.curve_options:
        sentence = f"The logistic is fitted, since {FIRST_PHASE} takes no {text.listing(asked)}."
        return settings, [Note(sentence, "default_model", Level.CHOICE)]
    sentence = (
        "The readings look like optical densities of cultures, so they are fitted as wells are. If "
        "they are not, name a model, such as the logistic."
    )
    notes = [] if evident else [Note(sentence, "default_model", Level.CHOICE)]
    return replace(settings, model=FIRST_PHASE), notes


def _given(settings: Settings, options: tuple[str, ...]) -> list[str]:
    return [name for name in options if getattr(settings, name) is not None]


def _rise_is_asked_for(settings: Settings, table: SeriesTable, cultures: Array) -> bool:
    """Not if the wells have too few readings, or the window is set around their fall."""
    start, end = settings.window if isinstance(settings.window, tuple) else (-np.inf, np.inf)
    kept = np.isfinite(table.value) & (table.time >= start) & (table.time <= end)
    count = table.count(kept)
    if count.max() < _READINGS_FOR_FIRST_PHASE:
        return False
    if start <= table.time.min():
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
    if table.effort is not None:
        counts = table.value[np.isfinite(table.value)]
        if (
            table.error is None
            and settings.loss == "squares"
            and NOISES["negbin"].could_produce(counts)
        ):
            return "negbin", "the counts were made with a known effort"
        return "lognormal", "the readings are divided by their effort"
    if table.passage is not None:
        return "lognormal", "the culture was split"
    return "normal", ""
