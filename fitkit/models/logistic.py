"""The logistic curve."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_line
from fitkit.models.curve import CAPACITY, INITIAL_SIZE, RATE, Curve


class Logistic(Curve):
    """The solution of dN/dt = r N (1 - N/K) (Verhulst 1838); r is per unit of time."""

    name = "logistic"
    equation = "N(t) = K / (1 + (K/n0 - 1) exp(-r (t - t0)))"
    parameters = (RATE, CAPACITY, INITIAL_SIZE)
    example = MappingProxyType({"r": 0.5, "K": 1.2, "n0": 0.02})
    autonomous = True
    reversible = True
    wider = "richards"

    def value(self, t: Array, x: Array) -> Array:
        r, log_k, log_n0 = x.T[:, :, None]
        denominator = 1 + np.expm1(log_k - log_n0) * np.exp(np.minimum(-r * t, 700))
        # Followed backwards, a fall toward K comes from a pole, and has no size before it.
        return np.exp(log_k) / np.where(denominator > 0, denominator, np.nan)

    def gradient(self, t: Array, x: Array) -> tuple[Array, list[Array]]:
        r, log_k, log_n0 = x.T[:, :, None]
        gap = np.expm1(log_k - log_n0)
        # In place: this is the solver's inner loop.
        decay = -r * t
        np.exp(decay, out=decay)
        share = gap * decay
        share += 1
        np.reciprocal(share, out=share)
        size = share * np.exp(log_k)
        decay *= share
        decay *= size
        by_n0 = decay * np.exp(log_k - log_n0)
        decay *= gap
        decay *= t
        return size, [decay, size - by_n0, by_n0]

    def half_time(self, x: Array) -> Array:
        r, log_k, log_n0 = x.T
        return np.log(np.expm1(log_k - log_n0)) / r

    def area(self, start: Array, end: Array, x: Array) -> Array:
        r, log_k, _ = x.T
        log_share = np.log(self.value(start[:, None], x)[:, 0]) - log_k
        rise = r * (end - start)
        # K/r ln(1 + N(start)/K (exp(rise) - 1)), in logs so that neither factor overflows.
        rising = np.logaddexp(0, log_share + rise + np.log(-np.expm1(-rise)))
        falling = np.log1p(np.exp(log_share) * np.expm1(rise))
        return np.exp(log_k) / r * np.where(rise > 0, rising, falling)

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        yield _from_logits(t, y, used)
        yield from _from_grid(t, y, used)


def _from_logits(t: Array, y: Array, used: Array) -> Array:
    """With K near the top, logit(N/K) is a line in time, best known where N is near K/2."""
    upper = used & (y > 0.85)
    capacity = 1.01 * row_dot(y, upper) / upper.sum(axis=1)
    share = np.clip(y / capacity[:, None], 0.01, 0.99)
    rest = 1 - share
    weight = share * rest
    weight *= weight
    weight *= weight * used
    intercept, slope = row_line(t, np.log(share / rest), weight)
    log_k = np.log(capacity)
    start = np.column_stack([slope, log_k, log_k - np.logaddexp(0, -intercept)])
    return np.where((slope > 0)[:, None], start, [3.0, np.log(0.3), 0.0])


def _from_grid(t: Array, y: Array, used: Array) -> Iterator[Array]:
    """The best shape in each of several families; K scales a shape, so it has a closed form."""
    gentle = [(r, np.logaddexp(0, r * mid)) for r in (1, 3, 7) for mid in (-0.3, 0.1, 0.5, 1, 2)]
    moderate = [(r, np.logaddexp(0, r * mid)) for r in (15, 40) for mid in np.linspace(0, 1.1, 12)]
    steep = [(150, np.logaddexp(0, 150 * mid)) for mid in np.linspace(-0.01, 1.01, 52)]
    from_above = [(r, -excess) for r in (0.03, 0.3, 2, 10, 80) for excess in (0.1, 0.5, 1.5, 4)]
    for family in (gentle, moderate, steep, from_above):
        yield _best_shape(t, y * used, used, family)


def _best_shape(t: Array, y: Array, used: Array, shapes: list[tuple]) -> Array:
    best = np.tile([1.0, 0.0, -1.0], (len(t), 1))
    best_gain = np.zeros(len(t))
    for r, log_ratio in shapes:
        shape = used / (1 + np.expm1(log_ratio) * np.exp(-r * t))
        overlap = row_dot(shape, y)
        capacity = overlap / row_dot(shape, shape)
        better = (capacity > 0) & (capacity * overlap > best_gain)
        best_gain[better] = (capacity * overlap)[better]
        best[better] = np.log(capacity[better, None]) * [0, 1, 1] + [r, 0, -log_ratio]
    return best
