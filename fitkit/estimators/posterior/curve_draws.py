"""What a curve's posterior draws say about given times."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch, Estimator, Prediction
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise
from fitkit.estimators.posterior.readings import Readings
from fitkit.models.baseline import WithBaseline
from fitkit.models.curve import Curve

#: Times handled at once, which bounds the memory of a long series.
_TIMES = 500
#: New readings simulated for each draw.
_REPEATS = 4
_PRECISION_TIMES = 100


class CurveDraws:
    """One series' row of an estimator's state: `x`, `spread` and the fields of `Units`.

    `x` holds working values and always ends with a baseline, zero if none was fitted.
    """

    def __init__(self, curve: Curve, noise: Noise, state: dict[str, Array], row: int) -> None:
        self._curve, self._noise = WithBaseline(curve), noise
        self._units = Units(*(state[name][row : row + 1] for name in Units._fields))
        self._x, self._spread = state["x"][row], state["spread"][row]
        self._precision = state["precision"][row] if "precision" in state else None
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
        for times in _parts(time):
            sizes = self.sizes(times)
            curve = np.quantile(sizes, [0.5, *tails], axis=0)
            low, high = np.quantile(self._new_readings(times, sizes), tails, axis=1)
            parts.append([*curve, np.minimum(low, curve[1]), np.maximum(high, curve[2])])
        return np.concatenate(parts, axis=1)

    def log_likelihoods(self, readings: Readings) -> Iterator[Array]:
        """Each reading's log-likelihood under each draw, in parts of (draws, readings)."""
        rho = self._correlation if self._correlation.any() else None
        terms = readings.terms(self.sizes(readings.time), self._spread, rho)
        return (part.T for part in _parts(terms.T))

    def _new_readings(self, time: Array, sizes: Array) -> Array:
        """Each is as precise, and as diluted, as the readings nearest in time were."""
        known = [np.ones(len(time))] * 2
        if self._precision is not None and np.isfinite(self._precision).all():
            known = [
                np.exp(np.interp(time, self._precision[0], logs)) for logs in self._precision[1:]
            ]
        # The same random numbers at every time: a band is smooth, whichever times are asked for.
        spread, repeated = np.tile(self._spread, _REPEATS), np.tile(sizes, (_REPEATS, 1))
        return np.array(
            [
                dilution
                * self._noise.sample(np.random.default_rng(0), size / dilution, error * spread)
                for size, error, dilution in zip(repeated.T, *known, strict=True)
            ]
        )


def precision_state(readings: Readings) -> dict[str, Array]:
    """Times, and the logarithms of the relative error and the dilution there, if either is used.

    Every series' state has one shape, so they are kept at a set number of times.
    """
    logs = np.log([readings.relative_error, readings.dilution])
    if not logs.any():
        return {}
    places = np.linspace(0, len(readings.time) - 1, _PRECISION_TIMES).round().astype(int)
    return {"precision": np.vstack([readings.time, logs])[None, :, places]}


def _parts(values: Array) -> list[Array]:
    return [values[first : first + _TIMES] for first in range(0, len(values), _TIMES)]


class FromDraws(Estimator):
    """An estimator whose curve, bands and likelihoods are read from each series' draws."""

    noise: Noise

    @abstractmethod
    def draws_of(self, state: dict[str, Array], row: int) -> CurveDraws: ...

    def log_likelihoods(self, batch: Batch, state: dict[str, Array]) -> Iterator[Array]:
        """For one series: each reading's log-likelihood, in parts of (draws, readings)."""
        return self.draws_of(state, 0).log_likelihoods(Readings.of(batch, self.noise))

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        level = self.settings.level
        bands = [self.draws_of(state, row).bands(times, level) for row, times in enumerate(time)]
        return Prediction(*np.stack(bands, axis=1))

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        return np.array([self.draws_of(state, row).median(times) for row, times in enumerate(time)])
