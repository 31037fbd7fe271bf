"""What the other S-shaped curves borrow from the logistic."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.models.logistic import Logistic


def logistic_starts(t: Array, y: Array, used: Array) -> Iterator[Array]:
    """Guesses at the logistic's r, ln K and ln n0, with r kept positive."""
    for start in Logistic().starts(t, y, used):
        start[:, 0] = np.maximum(start[:, 0], 1e-2)
        yield start


def sigmoid_guesses(t: Array, y: Array, used: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Guesses at the logistic's r, ln K and midpoint. A fall counts as a rise that is long over."""
    for start in logistic_starts(t, y, used):
        r, log_k, log_n0 = start.T
        yield r, log_k, np.log(np.maximum(np.expm1(log_k - log_n0), 1e-2)) / r


def log_crowding(log_ratio: Array, progress: Array) -> Array:
    """ln(1 + (ratio - 1) exp(-progress)), the logistic's ln(K/N), without overflow."""
    log_gap = np.maximum(log_ratio, 0) + np.log(-np.expm1(-np.abs(log_ratio))) - progress
    beyond = np.maximum(log_gap - 40, 0)
    return np.log1p(np.sign(log_ratio) * np.exp(log_gap - beyond)) + beyond
