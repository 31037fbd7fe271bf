"""Picking from, summing along and interpolating in the rows of a batch."""

from itertools import pairwise

import numpy as np

from fitkit.core.arrays import Array


def pick(values: Array, position: Array) -> Array:
    """One entry of each row."""
    return values[np.arange(len(values)), position]


def gather(values: Array, positions: Array) -> Array:
    """Several entries of each row; a faster `take_along_axis`."""
    return values.ravel().take(positions + np.arange(0, values.size, values.shape[1])[:, None])


def first_true(happens: Array, otherwise: Array | int) -> Array:
    """Each row's first position where it happens."""
    position = happens.argmax(axis=1)
    return np.where(pick(happens, position), position, otherwise)


def last_true(happens: Array) -> Array:
    """Each row's last position where it happens; -1 if it never does."""
    position = happens.shape[1] - 1 - happens[:, ::-1].argmax(axis=1)
    return np.where(pick(happens, position), position, -1)


def running(operation: np.ufunc, values: Array, out: Array | None = None) -> Array:
    """The running sum, minimum or maximum along each row."""
    if len(values) < 4 * values.shape[1] or not values.size:
        return operation.accumulate(values, axis=1, out=out)
    # NumPy would take one row at a time. With many rows, a column at a time is twice as fast.
    result = np.empty(values.shape, values.dtype) if out is None else out
    result[:] = values
    for last, column in pairwise(result.T):
        operation(last, column, out=column)
    return result


def running_total(values: Array) -> Array:
    """Entry i is the sum of a row's first i values, so any stretch's sum is one difference."""
    totals = np.empty((len(values), values.shape[1] + 1))
    totals[:, 0] = 0
    running(np.add, values, out=totals[:, 1:])
    return totals


def running_area(time: Array, values: Array) -> Array:
    """The area under each row up to each reading, by the trapezoid rule."""
    return running_total(np.diff(time) / 2 * (values[:, 1:] + values[:, :-1]))


def passes(rising: Array, values: Array, level: Array) -> Array:
    """As `crossings`, and faster, for one level a row."""
    after = first_true(rising > level[:, None], rising.shape[1] - 1)
    before = np.maximum(after - 1, 0)
    low, first = pick(rising, before), pick(values, before)
    share = np.fmax(np.fmin((level - low) / (pick(rising, after) - low), 1), 0)
    return first + share * (pick(values, after) - first)


def crossings(rising: Array, values: Array, levels: Array) -> Array:
    """For rows that never fall: the values, by interpolation, where they pass (rows, levels)."""
    low, span = rising[:, :1], rising[:, -1:] - rising[:, :1] + 1e-300
    shift = 2.0 * np.arange(len(rising))[:, None]
    wanted = np.fmin(np.fmax((levels - low) / span, 0), 1)
    known = np.fmax((rising - low) / span, 0) + shift
    return np.interp(wanted + shift, known.ravel(), values.ravel())
