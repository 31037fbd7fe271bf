"""How readings scatter about a curve.

`spread` is each noise's own parameter: the standard deviation for `normal`, that of the
logarithm for `lognormal`, and for `negbin` the extra coefficient of variation, so that
variance = mean + (spread * mean)^2. `poisson` ignores it.
"""

from abc import ABC, abstractmethod

import numpy as np

from fitkit.core.arrays import Array, row_dot

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_SMALLEST_MEAN = 1e-200


class Noise(ABC):
    name: str
    #: The name under which `spread` is reported, or None if the noise has none.
    spread_name: str | None = "sigma"
    #: Readings are whole numbers of individuals, so their unit matters.
    counts = False
    #: The scatter is the same at every size, so `spread` is in the readings' unit.
    additive = False
    #: What is optimised, in words that complete "The model was fitted by ...".
    criterion: str
    #: Where `spread` shapes the fit: its value for the first pass. See `refined_spread`.
    first_spread = np.nan

    def admits(self, value: Array) -> Array:
        return value == value

    def could_produce(self, value: Array) -> bool:
        """Whether all these readings could have come from this noise."""
        # A count that was multiplied by its dilution and divided again is whole but for rounding.
        whole = not self.counts or np.allclose(value, np.round(value), rtol=1e-12, atol=0)
        return bool(whole and self.admits(value).all())

    def even_scale(self, size: Array) -> Array:
        """Sizes on the scale where the scatter is about even."""
        return size

    def spread_of_error(self, value: Array, error: Array) -> Array:
        """The `spread` of a reading whose SD is known."""
        return error if self.additive else error / value

    def perturbed(self, mean: Array, residual: Array) -> Array:
        """The reading that has this residual, for a noise that is not of counts."""
        return mean + residual if self.additive else mean * np.exp(residual)

    @abstractmethod
    def log_tail(self, y: Array, mean: Array, spread: Array, side: Array) -> Array:
        """The log-probability of a reading below `y` where `side` is -1, and above it where +1."""

    @abstractmethod
    def linearise(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array | None]:
        """The residual, and the weight that puts a change of the mean on its scale (None for 1)."""

    def deviance(self, y: Array, mean: Array, spread: Array) -> Array | None:
        """Each reading's share of the misfit, where that is not the squared residual."""
        return None

    def refined_spread(self, y: Array, mean: Array, used: Array) -> Array:
        """The spread, (series, 1), that suits this curve, for a noise with a `first_spread`."""
        raise NotImplementedError

    @abstractmethod
    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        """Each reading's full log-likelihood, on the scale of the data."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, mean: Array, spread: Array) -> Array:
        """New readings."""


class Normal(Noise):
    name = "normal"
    additive = True
    criterion = "nonlinear least squares"

    def log_tail(self, y: Array, mean: Array, spread: Array, side: Array) -> Array:
        from scipy.special import log_ndtr

        return log_ndtr(-side * self.linearise(y, mean, spread)[0] / spread)

    def linearise(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array | None]:
        return y - mean, None

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        return -0.5 * ((y - mean) / spread) ** 2 - (np.log(spread) + _LOG_ROOT_TWO_PI)

    def sample(self, rng: np.random.Generator, mean: Array, spread: Array) -> Array:
        return self.perturbed(mean, spread * rng.standard_normal(mean.shape))


class Lognormal(Normal):
    """The curve is the median reading."""

    name = "lognormal"
    additive = False
    criterion = "nonlinear least squares on the logarithms of the readings"

    def even_scale(self, size: Array) -> Array:
        return np.log(size)

    def admits(self, value: Array) -> Array:
        return value > 0

    def linearise(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array | None]:
        weight = 1 / mean
        return np.log(y * weight), weight

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        return super().log_density(np.log(y), np.log(mean), spread) - np.log(y)


class Poisson(Noise):
    name = "poisson"
    spread_name: str | None = None
    counts = True
    criterion = "maximum likelihood with Poisson noise"

    def even_scale(self, size: Array) -> Array:
        return np.sqrt(np.maximum(size, 0))

    def log_tail(self, y: Array, mean: Array, spread: Array, side: Array) -> Array:
        nearest = np.where(side < 0, np.maximum(np.ceil(y - 1e-9) - 1, 0), np.floor(y + 1e-9) + 1)
        # Where the tail underflows, its nearest count is nearly all of it.
        tail = np.log(self._tail(nearest, mean, spread, side < 0))
        return np.maximum(tail, self.log_density(nearest, mean, spread))

    def _tail(self, count: Array, mean: Array, spread: Array, below: Array) -> Array:
        """The probability of at most this count where `below`, and else of at least it."""
        from scipy.special import gammainc, gammaincc

        return np.where(below, gammaincc(count + 1, mean), gammainc(count, mean))

    def admits(self, value: Array) -> Array:
        return value >= 0

    def variance(self, mean: Array, spread: Array) -> Array:
        return mean

    def linearise(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array | None]:
        weight = 1 / np.sqrt(self.variance(mean + _SMALLEST_MEAN, spread))
        return (y - mean) * weight, weight

    def deviance(self, y: Array, mean: Array, spread: Array) -> Array:
        return 2 * (_y_log_ratio(y, mean) - (y - mean))

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        from scipy.special import gammaln, xlogy

        return xlogy(y, mean) - mean - gammaln(y + 1)

    def sample(self, rng: np.random.Generator, mean: Array, spread: Array) -> Array:
        drawable = (mean >= 0) & (mean < 1e18)
        return np.where(drawable, rng.poisson(np.where(drawable, mean, 0)), np.nan)


class NegativeBinomial(Poisson):
    name = "negbin"
    spread_name = "extra_cv"
    first_spread = 0.1
    criterion = "maximum likelihood with negative binomial noise"

    def even_scale(self, size: Array) -> Array:
        return np.log1p(np.maximum(size, 0))

    def _tail(self, count: Array, mean: Array, spread: Array, below: Array) -> Array:
        from scipy.special import betainc

        size = spread**-2.0
        return np.where(
            below,
            betainc(size, count + 1, size / (size + mean)),
            betainc(count, size, mean / (size + mean)),
        )

    def refined_spread(self, y: Array, mean: Array, used: Array) -> Array:
        """Maximum likelihood, by bisection on the score of the size 1 / spread^2."""
        from scipy.special import digamma

        log_spread, width = np.full((len(y), 1), np.log(0.03)), np.log(300.0)
        for _ in range(24):
            size = np.exp(-2 * log_spread)
            score = digamma(y + size) - digamma(size) - np.log1p(mean / size)
            score += (mean - y) / (mean + size)
            width /= 2
            log_spread -= width * np.sign(row_dot(score, used))[:, None]
        return np.exp(log_spread)

    def variance(self, mean: Array, spread: Array) -> Array:
        return mean + (spread * mean) ** 2

    def deviance(self, y: Array, mean: Array, spread: Array) -> Array:
        size = spread**-2.0
        return 2 * (
            _y_log_ratio(y, mean) - (y + size) * _log_ratio(y + size, mean + size, y - mean)
        )

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        from scipy.special import betaln, xlogy

        size = spread**-2.0
        ways = -betaln(size, y + 1) - np.log(size + y)
        return ways - size * np.log1p(mean / size) + xlogy(y, mean / (mean + size))

    def sample(self, rng: np.random.Generator, mean: Array, spread: Array) -> Array:
        size = np.broadcast_to(np.maximum(spread, 1e-8) ** -2.0, mean.shape)
        return super().sample(rng, mean * rng.gamma(size) / size, spread)


def _log_ratio(top: Array, bottom: Array, gap: Array) -> Array:
    """ln(top / bottom), kept exact when the two are close by way of their difference."""
    return np.where(np.abs(gap) < 0.5 * bottom, np.log1p(gap / bottom), np.log(top / bottom))


def _y_log_ratio(y: Array, mean: Array) -> Array:
    return np.where(mean < 0, np.nan, np.where(y > 0, y * _log_ratio(y, mean, y - mean), 0.0))


NOISES: dict[str, Noise] = {
    noise.name: noise for noise in (Normal(), Lognormal(), Poisson(), NegativeBinomial())
}
