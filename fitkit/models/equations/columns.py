"""Which of a table's series measures which part of some equations, and in which culture."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.notes import Level, Note
from fitkit.loaders import read
from fitkit.models.equations.built_in import SYSTEMS, BuiltIn
from fitkit.models.equations.system import Equations


class Measured(NamedTuple):
    """For each series: its number among the model's `outputs`, or -1; and its culture's."""

    output: Array
    culture: Array


def read_measured(model: Equations, source: Any, options: Mapping[str, Any]) -> pd.DataFrame:
    """Where a file offers several columns of values, the equations say which are meant."""
    # A stream can be read only once.
    once = hasattr(source, "read") or (isinstance(source, str) and source == "-")
    if options.get("value") or (once and not isinstance(source, pd.DataFrame)):
        return read(source, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitkitWarning)
        try:
            data = read(source, **options)
            offered = data.attrs.get("choices", {}).get("value", {}).get("values", ())
            if not data.attrs.get("warnings") and not offered:
                return data
        except FitkitError as error:
            offered = error.choices.get("value", ())
    if isinstance(source, pd.DataFrame) and {"series", "value"} <= set(source):
        offered = ()
    named = [column for column in offered if _output_named(model, column) >= 0]
    if _unbound(model) and len(offered) == 2:
        named = list(offered)
    return read(source, **{**options, "value": named or None})


def _unbound(model: Equations) -> BuiltIn | None:
    """The built-in system of two species, if they still have its own names."""
    system = SYSTEMS.get(model.name)
    return system if system and system.species and model.text == system.text else None


def _as_name(label: object) -> str:
    return re.sub(r"\W+", "_", str(label)).strip("_")


def _output_named(model: Equations, label: object) -> int:
    """Spaces stand for underscores. Case counts only where it tells two names apart, and a unit
    in brackets does not."""
    spellings = [_as_name(label), _as_name(re.split(r"[(\[]", str(label))[0])]
    for fold in (str, str.lower):
        names = [fold(name) for name in model.outputs]
        for spelling in map(fold, spellings):
            if names.count(spelling) == 1:
                return names.index(spelling)
    return -1


def _label_columns(labels: pd.DataFrame) -> list[str]:
    first = [name for name in ("species", "group") if name in labels]
    return list(dict.fromkeys([*first, *labels.columns[1:], "series"]))


def with_species(model: Equations, labels: pd.DataFrame) -> tuple[Equations, list[Note]]:
    """A built-in system of two species takes the data's names for them, in the data's order."""
    system = _unbound(model)
    if system is None:
        return model, []
    pairs = [labels[name].unique().tolist() for name in _label_columns(labels)]
    pairs = [pair for pair in pairs if len(pair) == 2]
    if not pairs:
        return model, []
    pair = max(pairs, key=lambda pair: sum(_output_named(model, one) >= 0 for one in pair))
    if _output_named(model, pair[0]) == 1 or _output_named(model, pair[1]) == 0:
        pair.reverse()
    try:
        bound = Equations(system.template.format(*map(_as_name, pair)), name=model.name)
    except FitkitError:
        bound = None
    if bound is None or len(bound.names) != len(model.names):
        raise FitkitError(
            f"{text.listing(pair)} cannot serve as names in the {model.name} model. Call the "
            f"columns {' and '.join(system.species)}, or type the equations: {system.text}"
        )
    if bound.states == system.species:
        return bound, []
    sentence = f"{pair[0]} is taken as {system.roles[0]}, and {pair[1]} as {system.roles[1]}."
    return bound, [Note(sentence, "species", Level.CHOICE)]


def measured_by(model: Equations, labels: pd.DataFrame, header: str) -> Measured:
    """`labels` has a row a series, and `header` is that of a lone column of values."""
    each_alone = np.arange(len(labels))
    if len(model.outputs) > 1 and _output_named(model, header) >= 0:
        return Measured(np.full(len(labels), _output_named(model, header)), each_alone)
    best, column = np.full(len(labels), -1), ""
    for name in _label_columns(labels):
        numbers = {label: _output_named(model, label) for label in labels[name].astype(str)}
        found = labels[name].astype(str).map(numbers).fillna(-1).to_numpy(dtype=int)
        if _distinct(found) > _distinct(best):
            best, column = found, name
    if _distinct(best) > 1:
        return Measured(best, _cultures(labels, column, best))
    # A flask may be called N, or c, by chance: one name alone must be exact.
    exact = column and labels[column].astype(str).isin(list(model.outputs)).any()
    if exact or (column and (best >= 0).all()):
        return Measured(best, each_alone)
    return Measured(np.full(len(labels), _lone_output(model, labels["series"])), each_alone)


def _distinct(outputs: Array) -> int:
    return len(set(outputs.tolist()) - {-1})


def _lone_output(model: Equations, series: Iterable[str]) -> int:
    if len(model.results) == 1:
        return list(model.outputs).index(model.results[0])
    if len(model.states) == 1 or (model.name == "substrate" and _unbound(model)):
        return 0
    raise FitkitError(
        f"None of the model's {text.listing(model.outputs)} is named like a column of the data "
        f"({text.listing(series)}). Use the columns' names in the equations, or say what was "
        f"measured with one more equation, such as count = {' + '.join(list(model.outputs)[:2])}."
    )


def _cultures(labels: pd.DataFrame, column: str, output: Array) -> Array:
    """Series are of one culture if their other labels agree, or else their names but for the
    species'."""
    others = labels.drop(columns=list({"series", column})).astype(str)
    pairs = zip(labels["series"], labels[column].astype(str), strict=True)
    for keys in (
        [str(row) for row in others.to_numpy().tolist()],
        ["".join(series.rsplit(species, 1)) for series, species in pairs],
    ):
        culture = pd.factorize(np.array(keys, dtype=object))[0]
        seen = list(zip(culture[output >= 0], output[output >= 0], strict=True))
        if len(set(seen)) == len(seen) > len({number for number, _ in seen}):
            return culture
    raise FitkitError(
        f"Cannot tell which of the series {text.listing(labels['series'])} grew together. Give "
        "each species a column, and name the culture in another."
    )
