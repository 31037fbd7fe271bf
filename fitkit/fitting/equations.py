"""What `fit` does for typed equations and shared parameters, before an estimator sees the data."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import NOT_GIVEN, STEPWISE, Settings
from fitkit.loaders import read
from fitkit.models.equations.built_in import SYSTEMS
from fitkit.models.equations.columns import measured_by, with_species
from fitkit.models.equations.system import Equations
from fitkit.plates import named_curves
from fitkit.plates.prepared import Prepared


def checked_model(model: Any, method: str, noise: Any) -> Any:
    """Text and files become `Equations`, once and for all."""
    typed = Equations.of(model)
    if typed and (method in STEPWISE or noise == "process"):
        raise FitkitError(
            "Equations are fitted as one course through the readings, so they take no process "
            "noise. Use the method 'nls' or 'mcmc', with noise 'lognormal' for counts."
        )
    return typed or model


def checked_bounds(given: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    found = {}
    for name, ends in given.items():
        try:
            lower, upper = [ends] if isinstance(ends, str) else ends
            lower, upper = (
                -math.inf if lower is None else lower,
                math.inf if upper is None else upper,
            )
            found[name] = float(lower), float(upper)
        except (TypeError, ValueError):
            found[name] = math.nan, math.nan
        if not found[name][0] < found[name][1]:
            raise FitkitError(
                f"The bounds of {name} must be (lower, upper) in order, with None for an open "
                f"end, not {ends!r}."
            )
    return found


def checked_shared(given: Any) -> bool | tuple[str, ...]:
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    if not isinstance(given, Iterable):
        raise FitkitError(f"shared must be True or the names of parameters, not {given!r}.")
    names = given.split(",") if isinstance(given, str) else map(str, given)
    return tuple(dict.fromkeys(name.strip() for name in names)) or False


def matched(data: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, Settings, list[Note]]:
    """The series that the equations describe, and settings that name what they measure."""
    if not isinstance(settings.model, Equations):
        return data, settings, []
    table = SeriesTable.from_frame(data)
    model, notes = with_species(settings.model, table.labels)
    output, _ = measured_by(model, table.labels, table.header)
    several = len(set(output.tolist()) - {-1}) > 1
    names, empty = table.labels["series"], (table.count(np.abs(table.value) > 0) == 0) & several
    if not ((output >= 0) & ~empty).any():
        raise FitkitError("The columns that the equations name hold only zeros or nothing.")
    species = tuple(list(model.outputs)[i] for i in np.unique(output[(output >= 0) & ~empty]))
    elsewhere = np.isin(output, output[(output >= 0) & ~empty])
    for chosen, level, sentence in (
        (output < 0, Level.WARNING, "Left out, since the equations do not name them: {}."),
        (empty & elsewhere, Level.CHOICE, "Taken as absent, being empty or all zero: {}."),
        (
            empty & ~elsewhere & (output >= 0),
            Level.WARNING,
            "Taken as not measured, being empty or all zero in every culture: {}.",
        ),
    ):
        if chosen.any():
            left = names[chosen].tolist()
            notes.append(Note(sentence.format(text.listing(left)), "not_fitted", level, left))
            data = data[~data["series"].isin(left)].reset_index(drop=True)
    if not model.states and settings.t0 is None and table.time.min() > np.ptp(table.time):
        sentence = (
            "t is the time as it is in the data. To count it from the first reading, give "
            f"t0={table.time.min():g} (--t0 {table.time.min():g})."
        )
        notes.append(Note(sentence, "clock", Level.CHOICE))
    usual = SYSTEMS[model.name].noise if model.name in SYSTEMS else None
    if usual and settings.noise == NOT_GIVEN and table.dilution is None:
        settings = replace(settings, noise=usual)
        sentence = f"The noise is taken as {usual}, since survivors span powers of ten."
        notes.append(Note(sentence, "default_noise", Level.CHOICE))
    return data, replace(settings, model=model.measuring(species)), notes


def matched_all(
    data: pd.DataFrame, settings: Settings, models: Iterable[Any]
) -> tuple[pd.DataFrame, Settings, list[Any], list[Note]]:
    """Models can be ranked only on the series that all of them describe."""
    found: list[Any] = []
    notes: list[Note] = []
    for model in models:
        data, own, said = matched(data, replace(settings, model=model))
        settings, notes = replace(settings, noise=own.noise), notes + said
        found.append(own.model)
    return data, settings, found, list(dict.fromkeys(notes))


def told_apart(models: list[Any]) -> list[Any]:
    """Typed models that have no names of their own are numbered."""
    unnamed = [m for m in models if isinstance(m, Equations) and m.name in ("system", "formula")]
    if len({model.name for model in unnamed}) == len(unnamed):
        return models
    return [
        Equations(model.text, name=f"{model.name}_{number}") if model in unnamed else model
        for number, model in enumerate(models, 1)
    ]


def read_for(models: Iterable[Any], data: Any, n_jobs: int) -> pd.DataFrame:
    typed = [model.read for model in models if isinstance(model, Equations)]
    return (typed[0] if typed else read)(data, n_jobs=n_jobs)


def prepare(table: SeriesTable, settings: Settings) -> Prepared:
    """As for a named curve; then say which series are fitted together, and what each measures."""
    several = len(settings.species) > 1
    if several and table.censored is not None:
        raise FitkitError(
            "Readings beyond a detection limit, such as <100, cannot be used when several species "
            "are fitted. Set a window that leaves them out, or empty those cells."
        )
    # The end of one species' first phase is no end to the equations' course.
    whole = settings.window == "auto" and (several or _has_more_phases(settings.model))
    prepared = named_curves.prepare(table, replace(settings, window=None) if whole else settings)
    culture, known = np.arange(len(table)), {"baseline": prepared.baseline}
    if isinstance(model := settings.model, Equations):
        known["output"], culture = measured_by(model, table.labels, table.header)
        if several:
            seen = np.zeros((culture.max() + 1, len(model.outputs)), dtype=bool)
            seen[culture, known["output"]] = True
            known["absent"] = (seen.any(axis=0) & ~seen)[culture, : len(model.states)]
    if several or settings.shared:
        if table.error is not None and not table.count(table.error > 0).all():
            raise FitkitError(
                "Series that are fitted together must all have known errors, or none. Give the "
                "errors that are missing, or read the data without them."
            )
        known["culture"] = culture
        known["fit"] = np.zeros_like(culture) if settings.shared else culture
    if several:
        columns = prepared.columns | {"fitted_with": _first_of(table, culture)}
        prepared = replace(prepared, columns=columns)
    return replace(prepared, known=known)


def review(table: SeriesTable, prepared: Prepared, *found: Any) -> Prepared:
    """Off a plate, the model-free figures are beside the point, and get no notes."""
    return named_curves.review(table, prepared, *found) if prepared.curved_wells else prepared


def _has_more_phases(model: Any) -> bool:
    return isinstance(model, Equations) and len(model.states) > 1


def _first_of(table: SeriesTable, culture: Array) -> Array:
    names = table.labels["series"]
    return names.groupby(culture).transform("first").to_numpy(dtype=object)


def whole_fits(
    table: SeriesTable, fit: Array, chosen: Array, series: Array, limit: int
) -> Iterator[tuple[Array, Array, Array]]:
    """As `SeriesTable.batches`, but series with one number in `fit` stay together."""
    count, positions = table.count(chosen), np.flatnonzero(chosen)
    starts, numbers = np.cumsum(count) - count, np.unique(fit[series])
    for first in range(0, len(numbers), limit):
        rows = series[np.isin(fit[series], numbers[first : first + limit])]
        columns = np.arange(count[rows].max())
        index = starts[rows, None] + np.minimum(columns, count[rows, None] - 1)
        yield rows, positions[index], columns < count[rows, None]
