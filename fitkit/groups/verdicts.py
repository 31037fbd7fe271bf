"""The rule that turns a contrast into a verdict, for `compare` and `response` alike."""

from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array


def verdicts(pairs: pd.DataFrame, level: float) -> Array:
    """A difference that is shown comes first, however small it is."""
    shown = [pairs["p_adjusted"] < 1 - level, within_margin(pairs)]
    return np.select(shown, ["different", "equivalent"], "inconclusive")


def within_margin(pairs: Any) -> Any:
    """Whether the whole interval lies inside the margin: of a table of contrasts, or of one row."""
    return (pairs.margin_lower < pairs.lower) & (pairs.upper < pairs.margin_upper)
