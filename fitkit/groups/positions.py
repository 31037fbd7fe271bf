"""Where on its plate each series was."""

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.groups.estimates import EstimateTable

#: Rows and columns of the plates of 6 to 1,536 wells.
_PLATES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))


def outer_wells(table: EstimateTable) -> Array | None:
    """Whether each series is in the first or last row or column; None without such positions."""
    if not table.wells:
        return None
    found = pd.Series(table.wells).str.upper().str.extract(r"^(A?[A-Z]) ?0*(\d+)$")
    if found.isna().any(axis=None):
        return None
    row = found[0].map(lambda letters: 26 * (len(letters) - 1) + ord(letters[-1]) - 64)
    column = found[1].astype(int)
    # A corner of a 96-well plate is commoner than a smaller plate that is not full.
    fits = [
        (rows, columns)
        for rows, columns in _PLATES
        if row.max() <= rows
        and column.max() <= columns
        and rows * columns in (len(row), 96, 384, 1536)
    ]
    if not fits:
        return None
    outer = row.isin([1, fits[0][0]]) | column.isin([1, fits[0][1]])
    return table.labels["well"].astype(str).isin(np.array(table.wells)[outer]).to_numpy()
