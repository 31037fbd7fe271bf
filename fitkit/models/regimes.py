"""The long-run behaviour of a step model without noise."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import Rates, StepModel

_SETTLING, _MEASURED = 1000, 3000


def multiplier(model: StepModel, rates: Rates) -> Array:
    """The factor by which one step multiplies a small departure from K."""
    return model.advance(model.log_capacity(rates), 1.0, rates)[1]


def lyapunov_exponent(model: StepModel, x: Array) -> Array:
    """For each point, the mean of ln |dN'/dN| a step: positive in chaos. NaN without a K."""
    rates = model.rates_at(x)
    slope = np.where(np.isfinite(model.log_capacity(rates)), multiplier(model, rates), np.nan)
    exponent = np.log(np.abs(slope))
    unstable = slope < -1
    if unstable.any():
        exponent[unstable] = _along_orbit(model, model.rates_at(x[unstable]))
    return np.where(model.dies_out(rates), np.nan, exponent)


def regime(model: StepModel, rates: Rates, exponent: Array) -> Array:
    """Names for the behaviour. The windows of order among the chaos count as cycles."""
    log_capacity, slope = model.log_capacity(rates), multiplier(model, rates)
    cases = {
        "unbounded growth": ~np.isfinite(log_capacity) & (rates.intrinsic > 0),
        "decline": ~np.isfinite(log_capacity) & (rates.intrinsic < 0),
        "no change": ~np.isfinite(log_capacity),
        "extinction": model.dies_out(rates),
        "smooth approach": slope >= -1e-12,
        "damped oscillation": slope >= -1 - 1e-12,
        "chaos": exponent > 0,
    }
    return np.select(list(cases.values()), list(cases), "cycles").astype(object)


@np.errstate(all="ignore")
def long_run_sizes(model: StepModel, rates: Rates, count: int = 150) -> Array:
    """N/K at `count` steps after the start is forgotten, as (count, rates)."""
    log_capacity = model.log_capacity(rates)
    path = [log_capacity - 0.3]
    for _ in range(_SETTLING + count):
        path.append(model.advance(path[-1], 1.0, rates)[0])
    return np.exp(np.array(path[-count:]) - log_capacity)


def _along_orbit(model: StepModel, rates: Rates) -> Array:
    # Over a long orbit the slopes of ln N' by ln N have the same product as those of N' by N.
    log_size = model.log_capacity(rates) - 0.3
    total = np.zeros(len(log_size))
    for number in range(_SETTLING + _MEASURED):
        log_size, slope = model.advance(log_size, 1.0, rates)
        if number >= _SETTLING:
            total += np.log(np.abs(slope))
    return total / _MEASURED
