"""The options `random` and `covariates`, as labels of the table of estimates."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.groups.estimates import EstimateTable, Labels
from fitkit.groups.positions import outer_wells

EDGE = "edge"
#: A label with more levels than this is a grouping, and would take a slope for each.
_MOST_LEVELS = 200


def _listed(table: EstimateTable, given: Labels) -> list:
    if isinstance(given, str):
        return [given] if given in table.labels else [part.strip() for part in given.split(",")]
    return [] if given is None else list(given) if isinstance(given, Iterable) else [given]


def parts_of(table: EstimateTable, name: str) -> tuple[str, ...]:
    """The labels of a grouping: one, or several joined by colons, as in "day:plate"."""
    return table.named("random", [name] if name in table.labels else str(name).split(":"))


def random_names(table: EstimateTable, given: Labels) -> tuple[str, ...]:
    return tuple(dict.fromkeys(":".join(parts_of(table, name)) for name in _listed(table, given)))


def covariate_names(table: EstimateTable, given: Labels) -> tuple[str, ...]:
    names = _listed(table, given)
    table = with_covariates(table, names)
    found = table.named("covariates", names)
    for name in found:
        column = table.labels[name]
        if column.dtype.kind not in "iuf" and column.nunique() > _MOST_LEVELS:
            raise FitkitError(
                f"The covariate {name!r} holds {column.nunique():,} different words, and at most "
                f"{_MOST_LEVELS} can be adjusted for. Give it as random={name!r} (--random)."
            )
    return found


def with_covariates(table: EstimateTable, names: Iterable[str]) -> EstimateTable:
    """The table with a column for the plate's edge, or a figure of the fits, if one is named."""
    added = {}
    for name in (name for name in names if name not in table.labels):
        if name == table.param:
            raise FitkitError(f"{name!r} is what is compared, so it cannot be a covariate.")
        if name == EDGE:
            if (outer := outer_wells(table)) is None:
                raise FitkitError(
                    "The covariate 'edge' needs a column `well` with positions such as A1. "
                    "Add that, or a column `edge` that says which series were at the edge."
                )
            added[name] = np.where(outer, "outer", "inner")
        elif table.records and all(name in one.summary for one in table.records):
            columns = [one.summary[name].to_numpy() for one in table.records]
            added[name] = np.array(
                [columns[i][row] for i, row in zip(table.source, table.row, strict=True)]
            )
    return replace(table, labels=table.labels.assign(**added)) if added else table
