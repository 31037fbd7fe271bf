"""Uneven intervals between censuses, cut into strides of about one step."""

from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.steps.base import REMNANT, Rates, StepModel

#: A longer gap is crossed in longer strides, so that one stray date cannot stall a fit.
_MOST_STRIDES = 200


def usual_step(intervals: Array) -> Array:
    """Each row's shortest positive interval, the shortest tenth apart; 1 if it has none."""
    ordered = np.sort(np.where(intervals > 0, intervals, np.inf), axis=1)
    ordered = np.column_stack([ordered, np.full(len(ordered), np.inf)])
    step = ordered[np.arange(len(ordered)), (intervals > 0).sum(axis=1) // 10]
    return np.where(np.isfinite(step), step, 1.0)


def stride_count(span: Any) -> Array:
    """Into how many equal strides an interval of `span` steps is cut."""
    # The offset keeps rounding error from deciding an interval of exactly one and a half steps.
    return np.clip(np.floor(span + 0.499), 1, _MOST_STRIDES).astype(int)


def walk(
    model: StepModel,
    log_size: Array,
    span: float,
    rates: Rates,
    sigma: Any,
    rng: Any,
    harvest: float = 0.0,
) -> Array:
    """ln N after `span` steps, each of which adds normal noise of standard deviation `sigma`.

    The harvest is taken in the first.
    """
    count = int(stride_count(span))
    stride = span / count
    spread = sigma * np.sqrt(model.variance(stride, rates))
    for number in range(count if span > 0 else 0):
        if harvest and not number:
            later = model.advance_harvested(log_size, stride, rates, harvest)[0]
            later = np.where(later < np.log(harvest * REMNANT), -np.inf, later)
        else:
            later = model.advance(log_size, stride, rates)[0]
        later = later + spread * rng.standard_normal(later.shape)
        # The dead stay dead, and a cap keeps unchecked growth within floating point.
        log_size = np.where(log_size > -np.inf, np.minimum(later, 600.0), -np.inf)
    return log_size
