"""A doubling time as the measure of growth.

It rises without limit as growth stops, and the wells that matter most have none. Every response
curve describes a rate, so the rate ln 2 / doubling time is fitted instead.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.core.notes import Level, Note
from fitkit.groups.estimates import EstimateTable, table_of_estimates

_NAMES = re.compile(r"(doubling|generation)[ _.-]?times?\b", re.IGNORECASE)
_LEVELS = {"top", "bottom", "floor"}


def is_meant(param: str, fixed: Any) -> bool:
    """Whoever holds or frees a plateau describes the doubling time's own levels."""
    own_levels = isinstance(fixed, Mapping) and _LEVELS & fixed.keys()
    return bool(_NAMES.match(param.replace("_", " "))) and not own_levels


def as_rates(table: EstimateTable, source: Any) -> EstimateTable:
    if table.records:
        return table_of_estimates(source, "r")
    others = [name for name in table.labels if not re.fullmatch(r"r(_.*)?", str(name))]
    rates = table.labels[others].assign(
        r=np.log(2) / np.where(table.value == 0, np.nan, table.value),
        status=table.status,
        warnings=table.warnings,
    )
    return table_of_estimates(rates, "r")


def note(param: str) -> Note:
    return Note(
        f"A culture that does not grow has no {param}, so the curve was fitted to the rate "
        f"r = ln 2 / {param}. Where r is halved, doubling takes twice as long.",
        "doubling_as_rate",
        Level.CHOICE,
    )
