"""Which columns of a typed table are a harvest or an effort, though nobody named them."""

from dataclasses import replace

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.loaders import companions, management, names
from fitkit.loaders.cells import MARKER, NUMBER
from fitkit.loaders.context import Context
from fitkit.loaders.tables import label_columns, roles
from fitkit.loaders.tables.finding import Table


def without_effort_as_time(table: Table, context: Context) -> Table:
    """`hours` of watching and `days` of frost are named like times."""
    is_yearly = _is_yearly(table)
    named = companions.named(table.names, table.body, context).values()
    times = [
        j
        for j in table.time
        if not any(j in columns for columns in named)
        and management.meaning(table.names[j], is_yearly=is_yearly) != "effort"
    ]
    return replace(table, time=times) if times and context.options.time is None else table


def _is_yearly(table: Table) -> bool:
    units = {names.time_unit(table.names[j]) for j in table.time}
    return "year" in units and units.isdisjoint({"month", "week", "day"})


def columns(table: Table, free: list[int], moments: np.ndarray, context: Context) -> dict[int, str]:
    """Each with its keyword. A catch with no other count beside it is what was counted."""
    meant = management.unnamed(table.names, free, context, is_yearly=_is_yearly(table))
    meant = {j: keyword for j, keyword in meant.items() if _is_mostly_numbers(table, j)}
    if not meant:
        return meant
    trial = Context(context.name, context.options)
    named = names.find_all("value column", context.options.value, table.names, trial)
    for wanted in (management.KEYWORDS, ["effort"]):
        aside = {j: keyword for j, keyword in meant.items() if keyword in wanted and j not in named}
        try:
            rest = [j for j in free if j not in aside]
            values = roles.value_columns(table, rest, moments, trial)
        except FitkitError as error:
            if error.choices.get("missing") or len(error.choices.get("value", ())) > 1:
                return aside  # there are other counts, and the question about them will be asked
            continue
        if named or not all(names.is_condition(table.names[j]) for j in values):
            return _without_labels(table, aside, free, values, moments, trial)
    return {}


def _is_mostly_numbers(table: Table, column: int) -> bool:
    kind = table.body[:, column].kind
    return bool((kind == NUMBER).sum() > (kind > MARKER).sum())


def _without_labels(
    table: Table,
    aside: dict[int, str],
    free: list[int],
    values: list[int],
    moments: np.ndarray,
    trial: Context,
) -> dict[int, str]:
    """A harvest that each of several series keeps throughout is a treatment."""
    named = names.find_all("series column", trial.options.series, table.names, trial)
    others = sorted({*free, *named} - {*values})
    sizes = table.body[:, values[0]].codes.astype(float)
    rows, kept = label_columns.read(table, others, named, moments, sizes, trial)
    steady = {names.standard(name) for name in kept} if rows else set()
    return {j: key for j, key in aside.items() if names.standard(table.names[j]) not in steady}
