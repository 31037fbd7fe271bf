"""Where the page draws each series, and its curve in small."""

from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.plots.plate_map import Plate, plates_of

_HONEYCOMB = 10
_SKETCH_POINTS = 48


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


def sketches(data: pd.DataFrame, names: list[str], one_scale: bool) -> list[list[list[int]]]:
    """Each series' readings as points: percent across, and percent up."""
    time, value = data["time"].to_numpy(), data["value"].to_numpy()
    rows = data.groupby("series", sort=False).indices
    thinned = [_thinned(time[rows[name]], value[rows[name]]) for name in names]
    shared = _box(np.hstack(thinned)) if one_scale else None
    return [_percent(points, _own_box(points) if shared is None else shared) for points in thinned]


def _thinned(time: Array, value: Array) -> Array:
    points = np.array([time, value])[:, np.isfinite(value)]
    points = points[:, np.argsort(points[0], kind="stable")]
    count = points.shape[1]
    return points[:, np.linspace(0, count - 1, min(count, _SKETCH_POINTS)).round().astype(int)]


def _box(points: Array) -> Array:
    """The lowest and highest time and value. One spike must not flatten a whole plate."""
    if not points.size:
        return np.zeros((2, 2))
    return np.quantile(points, [0, 0.999], axis=1, method="higher")


def _own_box(points: Array) -> Array:
    """From zero, or a series that hardly changed would look like one that grew."""
    box = _box(points)
    box[0, 1] = min(box[0, 1], 0)
    return box


def _percent(points: Array, box: Array) -> list[list[int]]:
    low, high = box[:, :, None]
    shares = np.clip((points - low) / np.where(high > low, high - low, 1), 0, 1)
    return (100 * shares.T).round().astype(int).tolist()
