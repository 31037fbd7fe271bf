"""The chance of falling below a threshold: the doubt about it, and the harvest that it allows."""

import math
from copy import deepcopy
from dataclasses import replace
from itertools import islice

import numpy as np

from fitkit.core.arrays import Array
from fitkit.field.futures import Populations, log_sizes
from fitkit.field.outlook import Outlook

#: Each of so many sets of parameters gets so many futures of its own.
_SETS, _FUTURES_EACH = 500, 400
#: A long forecast gets fewer of both, to keep within this many steps in all.
_MOST_STEPS = 2e7
_HALVINGS = 30


def risk_interval(
    parts: list[Populations],
    outlook: Outlook,
    threshold: float,
    steps: int,
    level: float,
    rng: np.random.Generator,
) -> Array:
    """The central share of the risks that the plausible parameters give, as (2, steps + 1)."""
    shrink = min(1.0, math.sqrt(_MOST_STEPS / (_SETS * _FUTURES_EACH * steps)))
    sets, each = max(shrink * _SETS, 80), max(round(shrink * _FUTURES_EACH), 50)
    total = sum(len(part.log_size) for part in parts)
    parts = [part.spanning(round(sets * len(part.log_size) / total), each, rng) for part in parts]
    below, ends = np.array(False), [np.zeros(2)]
    for log_size in islice(log_sizes(parts, outlook, rng), 1, steps + 1):
        below = below | (log_size < np.log(threshold))
        risks = below.reshape(-1, each).mean(axis=1)
        ends.append(np.quantile(risks, [(1 - level) / 2, (1 + level) / 2]))
    return np.array(ends).T


def largest_harvest(
    parts: list[Populations],
    outlook: Outlook,
    threshold: float,
    steps: int,
    risk: float,
    rng: np.random.Generator,
) -> float:
    """By bisection, with the same good and bad years for every quota; rounded down.

    NaN if the risk is too high without any, and inf if the listed harvests leave no step to it.
    """

    def safe(quota: float) -> bool:
        sizes = log_sizes(parts, replace(outlook, quota=quota), deepcopy(rng))
        lowest = np.array(np.inf)
        for log_size in islice(sizes, 1, steps + 1):
            lowest = np.minimum(lowest, log_size)
        return bool(np.mean(lowest < np.log(threshold)) <= risk)

    if not safe(0.0):
        return np.nan
    low, high = 0.0, max(float(np.exp(np.median(next(log_sizes(parts, outlook, rng))))), threshold)
    while safe(high):
        if high > 1e12 * threshold:
            return np.inf
        low, high = high, 8 * high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if safe(middle) else (low, middle)
        if high - low < 1e-3 * low:
            break
    digit = 10.0 ** (math.floor(math.log10(low)) - 2) if low else 1.0
    return float(f"{math.floor(low / digit) * digit:.3g}")
