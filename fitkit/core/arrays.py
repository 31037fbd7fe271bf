"""Small operations on stacks of series: one row a series, one column a reading."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def row_dot(a: Array, b: Array) -> Array:
    """The sum of a * b along the last axis, without a temporary."""
    return np.vecdot(a, b)


def columns_of(chosen: Array) -> slice:
    """The shortest run of columns that holds all that is chosen; the first, if nothing is."""
    columns = np.flatnonzero(chosen.any(axis=0))
    return slice(columns[0], columns[-1] + 1) if len(columns) else slice(0, 1)


def row_median(values: Array, used: Array) -> Array:
    """The median of each row's used entries; NaN where there are none."""
    if used.all():
        ordered, count = np.sort(values, axis=1), used.shape[1]
    else:
        part = np.s_[:, columns_of(used)]
        ordered, count = np.where(used[part], values[part], np.inf), used[part].sum(axis=1)
        ordered.sort(axis=1)
    rows = np.arange(len(values))
    middle = ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2]
    return np.where(count > 0, middle / 2, np.nan)


def row_line(x: Array, y: Array, weight: Array) -> tuple[Array, Array]:
    """Intercept and slope of each row's weighted regression of y on x."""
    total = weight.sum(axis=1)
    x_mean = row_dot(weight, x) / total
    centred = x - x_mean[:, None]
    weighted = weight * centred
    slope = row_dot(weighted, y) / row_dot(weighted, centred)
    return row_dot(weight, y) / total - slope * x_mean, slope
