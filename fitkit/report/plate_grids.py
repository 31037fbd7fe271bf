"""Each plate as a grid that a page can draw."""

from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.plots.plate_map import Plate, plates_of

_HONEYCOMB = 10


def plates(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Each plate as a grid of series' numbers, with None where no well was read."""
    if lettered := plates_of(rows, tuple(rows.columns[1:])):
        return [_lettered(plate) for plate in lettered]
    wells = rows["well"].astype(str) if "well" in rows else None
    if wells is None or not wells.str.fullmatch(r"[1-9]\d{0,2}").all():
        return []
    return _honeycombs(wells.astype(int).tolist(), rows.get("plate", [""] * len(rows)))


def _lettered(plate: Plate) -> dict[str, Any]:
    grid = np.full(plate.shape, None)
    grid[plate.row, plate.column] = plate.series.tolist()
    columns = [str(number + 1) for number in range(plate.shape[1])]
    return {"name": plate.name, "rows": plate.row_names, "columns": columns, "grid": grid.tolist()}


def _honeycombs(numbers: list[int], files: Any) -> list[dict[str, Any]]:
    """Bioscreen numbers its wells down columns of ten, a hundred to a plate."""
    grids: dict[tuple[str, int], Array] = {}
    for series, (number, file) in enumerate(zip(numbers, files, strict=True)):
        hundred, place = divmod(number - 1, _HONEYCOMB**2)
        grid = grids.setdefault((str(file), hundred), np.full((_HONEYCOMB,) * 2, None))
        if grid.T.flat[place] is not None:
            return []
        grid.T.flat[place] = series
    return [
        {
            "name": f"{file} wells {100 * hundred + 1} to {100 * hundred + 100}".strip(),
            "rows": [f"+{row}" for row in range(_HONEYCOMB)],
            "columns": [str(100 * hundred + _HONEYCOMB * j + 1) for j in range(_HONEYCOMB)],
            "grid": grid.tolist(),
        }
        for (file, hundred), grid in grids.items()
    ]
