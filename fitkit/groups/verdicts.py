"""The rule for a verdict, and the caution that goes with it, for `compare` and `response` alike."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.groups.wording import joined


def verdicts(pairs: pd.DataFrame, level: float) -> Array:
    """A difference that is shown comes first, however small it is."""
    shown = [pairs["p_adjusted"] < 1 - level, within_margin(pairs)]
    return np.select(shown, ["different", "equivalent"], "inconclusive")


def within_margin(pairs: Any) -> Any:
    """Whether the whole interval lies inside the margin: of a table of contrasts, or of one row."""
    return (pairs.margin_lower < pairs.lower) & (pairs.upper < pairs.margin_upper)


def mostly_check(
    doubted: Array, grew: Array, overall: str, name: Callable[[int], str]
) -> list[Note]:
    """A caution for the groups in which over half of the series that grew have the status check.

    The arrays hold each group's counts, and `name` names a group. `overall` counts all the
    doubted series, as in "5 of the 60 wells".
    """
    parts = [
        f"{name(i)} ({doubted[i]:,} of {grew[i]:,})"
        for i in np.flatnonzero(2 * doubted > grew).tolist()
    ]
    sentence = (
        f"Take care: the status is check for {overall} used, and "
        f"for most of those in {joined(parts)}."
    )
    return [Note(sentence, "mostly_check", Level.WARNING)] * bool(parts)
