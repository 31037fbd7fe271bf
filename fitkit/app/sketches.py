"""Each series' readings in small."""

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array

_SKETCH_POINTS = 48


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
