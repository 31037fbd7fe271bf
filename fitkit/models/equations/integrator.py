"""Dormand and Prince's Runge-Kutta pair of orders 5 and 4, for many systems at once.

Each row has its own step size, so its answer does not depend on the others. A row's *variants*
(the same system with one parameter nudged) take its steps, which makes their differences smooth.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array

#: Takes the time (rows) and the states (states, variants, rows), and fills in their rates.
Rates = Callable[[Array, Array, Array], None]


class Effort(NamedTuple):
    #: The relative error allowed in one step.
    tolerance: float
    #: A row that needs more steps, being stiff or blowing up, is NaN from there on.
    steps: int


ROUGH, FINE = Effort(3e-4, 100), Effort(1e-7, 1000)


@cache
def _tableau() -> tuple[Array, ...]:
    """The stages' weights and times, the error's weights, and Shampine's quartic interpolant."""
    from scipy.integrate import RK45

    weights = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
    return weights, np.append(RK45.C, 1.0), RK45.E, RK45.P.T


def integrate(
    rates_of: Callable[[Array], Rates], start: Array, times: Array, logged: Array, effort: Effort
) -> Array:
    """The states at `times` (rows, readings), as (states, variants, rows, readings).

    `start` is (states, variants, rows), at time 0; times before it give the start. `rates_of` gives
    the rates of some rows. The error of a `logged` state is absolute, since it is a logarithm.
    """
    weights, nodes, error_weights, interpolant = _tableau()
    found = np.where(times <= 0, start[..., None], np.nan)
    rows = np.flatnonzero((times.max(axis=1) > 0) & np.isfinite(start).all(axis=(0, 1)))
    y, times, logged = start[:, :, rows], times[rows], logged[:, None]
    end, rates = times.max(axis=1), rates_of(rows)
    now, step, first, peak = np.zeros(len(rows)), end / 30, y[:, 0], np.abs(y[:, 0])
    slopes = np.empty((7, *y.shape))
    rates(now, y, slopes[0])
    for _ in range(effort.steps if len(rows) else 0):
        step = np.minimum(step, end - now)
        flat, moments = slopes.reshape(7, -1), now + nodes[:, None] * step
        for stage in range(1, 7):
            trial = (weights[stage, :stage] @ flat[:stage]).reshape(y.shape)
            trial *= step
            trial += y
            rates(moments[stage], trial, slopes[stage])
        # A size that has fallen by many powers of ten need not be known as closely.
        allowed = 1 + 0.1 * np.abs(y[:, 0] - first)
        if not logged.all():
            size = np.maximum(np.abs(y[:, 0]), np.abs(trial[:, 0]))
            allowed = np.where(logged, allowed, size + 1e-6 * peak + 1e-100)
        error = np.abs((error_weights @ flat).reshape(y.shape)[:, 0] / allowed).max(axis=0)
        error *= step / effort.tolerance
        accepted = error <= 1
        later = np.where(accepted, np.where(step >= end - now, end, now + step), now)
        row, reading = np.nonzero((times > now[:, None]) & (times <= later[:, None]))
        if len(row):
            share = (times[row, reading] - now[row]) / step[row]
            a, b, c, d = ((interpolant @ flat).reshape(4, *y.shape) * step).take(row, axis=3)
            gain = share * (a + share * (b + share * (c + share * d)))
            found[:, :, rows[row], reading] = y.take(row, axis=2) + gain
        now, y = later, np.where(accepted, trial, y)
        np.copyto(slopes[0], slopes[6], where=accepted)
        peak = np.maximum(peak, np.abs(y[:, 0]))
        step = step * np.minimum(np.fmax(0.9 * error**-0.2, 0.2), 5)
        going = (now < end) & (step > 1e-11 * end)
        if not going.any():
            break
        if 2 * going.sum() <= len(rows):
            rows, times, end, now, step = (a[going] for a in (rows, times, end, now, step))
            y, first, peak = (a[..., going] for a in (y, first, peak))
            slopes, rates = np.ascontiguousarray(slopes[..., going]), rates_of(rows)
        else:
            step = step * going
    return found
