"""What a curve's posterior draws say about given times."""

from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise
from fitkit.estimators.posterior.autocorrelation import AR1
from fitkit.models.baseline import WithBaseline
from fitkit.models.curve import Curve

#: Times handled at once, which bounds the memory of a long series.
_TIMES = 500
#: New readings simulated for each draw.
_REPEATS = 4


class CurveDraws:
    """One series' row of an estimator's state: `x`, `spread` and the fields of `Units`.

    `x` holds working values and always ends with a baseline, zero if none was fitted.
    """

    def __init__(self, curve: Curve, noise: Noise, state: dict[str, Array], row: int) -> None:
        self._curve, self._noise = WithBaseline(curve), noise
        self._units = Units(*(state[name][row : row + 1] for name in Units._fields))
        self._x, self._spread = state["x"][row], state["spread"][row]
        # A series with independent noise has none, or NaN if another series has one.
        self._correlation = np.nan_to_num(
            state["correlation"][row] if "correlation" in state else 0
        )

    def sizes(self, time: Array) -> Array:
        """(draws, times), in the user's units."""
        t = self._units.scaled_time(time[None])
        return self._curve.value(t, self._x) * self._units.value_scale

    def median(self, time: Array) -> Array:
        return np.concatenate([np.median(self.sizes(part), axis=0) for part in _parts(time)])

    def bands(self, time: Array, level: float) -> Array:
        """The fields of `Prediction`, stacked."""
        tails = [(1 - level) / 2, (1 + level) / 2]
        parts = []
        for sizes in map(self.sizes, _parts(time)):
            curve = np.quantile(sizes, [0.5, *tails], axis=0)
            low, high = np.quantile(self._readings(sizes), tails, axis=1)
            parts.append([*curve, np.minimum(low, curve[1]), np.maximum(high, curve[2])])
        return np.concatenate(parts, axis=1)

    def log_likelihoods(self, time: Array, value: Array) -> Iterator[Array]:
        """Each reading's log-likelihood under each draw, in blocks of (draws, readings).

        With correlated noise it is given the reading before, so that the terms sum to the whole.
        Given both neighbours, any smooth curve would do about as well as the right one.
        """
        if self._correlation.any():
            yield self._given_the_last(time, value)
            return
        for times, values in zip(_parts(time), _parts(value), strict=True):
            yield self._noise.log_density(values, self.sizes(times), self._spread[:, None])

    def _given_the_last(self, time: Array, value: Array) -> Array:
        spread = self._spread[:, None]
        residual, _ = self._noise.linearise(value, self.sizes(time), spread)
        expected, share = AR1(time).given_the_last(residual, self._correlation)
        # On the scale of the data, so that it compares with that of independent noise.
        at_peak = self._noise.log_density(value, value, spread * share)
        return at_peak - 0.5 * ((residual - expected) / (spread * share)) ** 2

    def _readings(self, sizes: Array) -> Array:
        # The same random numbers at every time: a band is smooth, whichever times are asked for.
        spread = np.tile(self._spread, _REPEATS)
        return np.array(
            [
                self._noise.sample(np.random.default_rng(0), np.tile(column, _REPEATS), spread)
                for column in sizes.T
            ]
        )


def _parts(values: Array) -> list[Array]:
    return [values[first : first + _TIMES] for first in range(0, len(values), _TIMES)]
