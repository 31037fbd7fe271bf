"""How sure a well's parameters are, given its plate's noise and the doubt about what it shares.

The noise is AR(1), with an SD that may grow with the culture. One well says little of either, so
both are judged by the restricted likelihood (REML) of many wells of the plate. Only the noise's
scale is the well's own.
"""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.plates.first_phase.curve import LOG_RATE, LOGISTIC, OFFSET, PhaseProblem, sizes

CORRELATIONS = np.tanh(np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]) * 0.16)
#: The SD at the top of the rise, less that at its foot, over that at its foot.
UNEVENNESS = np.array([0.0, 2.0, 6.0, 20.0])
#: Even, independent noise must be argued against, or a lone well's interval is needlessly wide.
_LOG_PRIOR = np.add.outer(
    np.where(UNEVENNESS, 0, 1.5), np.where(CORRELATIONS, -2 * CORRELATIONS**2, 2.5)
)
#: Readings with less than this share of their weight left show the curve's misfit, not noise.
_TELLING = 0.3


class Errors(NamedTuple):
    """For each well, in scaled units."""

    covariance: Array
    df: Array
    #: The SD of ln r that is due to doubt about the plate's background.
    by_medium: Array
    correlation: Array
    #: The root mean square of the weighted residuals: 1 is what the weights allow.
    misfit: Array


class Noisy(NamedTuple):
    """A problem at its solution, cut to the readings that tell of the noise."""

    design: Array
    size: Array
    telling: Array

    @classmethod
    def at(cls, problem: PhaseProblem, x: Array) -> "Noisy":
        weight, size = problem.weight, sizes(problem.t, problem.start, x)
        # Weights fall with the size too, which is no fading.
        steady = weight * (size + 0.3)
        telling = steady > _TELLING * np.maximum.accumulate(steady, axis=1)
        telling |= (weight > 0) & (np.arange(weight.shape[1]) < LOGISTIC + 2)
        telling = np.logical_or.accumulate(telling[:, ::-1], axis=1)[:, ::-1]
        return cls(problem.design(x), np.minimum(size, 2), telling)

    def take(self, rows: Array) -> "Noisy":
        return Noisy(*(array[rows] for array in self))

    def sd_shape(self, unevenness: Array | float) -> Array:
        return np.sqrt(1 + (unevenness * self.size) ** 2)


def noise_evidence(noisy: Noisy, weight: Array) -> Array:
    """Each well's REML log-likelihood, (wells, unevenness, correlations)."""
    return np.stack([_reml(noisy, weight, noisy.sd_shape(each))[0] for each in UNEVENNESS], axis=1)


def noise_posterior(evidence: Array) -> tuple[Array, Array]:
    """From each plate's summed evidence: its unevenness, and the chance of each correlation."""
    log_chance = evidence + _LOG_PRIOR
    chance = np.exp(log_chance - log_chance.max(axis=(1, 2), keepdims=True))
    best = chance.sum(axis=2).argmax(axis=1)
    chance = chance[np.arange(len(best)), best]
    return UNEVENNESS[best], chance / chance.sum(axis=1, keepdims=True)


def errors(
    problem: PhaseProblem, noisy: Noisy, plate_covariance: Array, unevenness: Array, chance: Array
) -> Errors:
    jacobian, size = noisy.design[:, :-1], problem.precision.shape[1]
    information = jacobian @ jacobian.transpose(0, 2, 1) / problem.variance[:, None, None]
    inverse = _inverse(information + problem.precision[:, None] * np.eye(size))
    pull = (inverse[:, LOG_RATE, None] @ jacobian)[:, 0] / problem.variance[:, None]

    shape = noisy.sd_shape(unevenness[:, None])
    likely = chance.max(axis=0) > 1e-3
    chance, rho = chance[:, likely], CORRELATIONS[likely]
    _, scale, df = _reml(noisy, problem.weight, shape, rho)
    log_variance = np.log(scale * _correlated_sums(pull * problem.weight * shape, rho) + 1e-300)
    mean = row_dot(chance, log_variance) / chance.sum(axis=1)
    doubt = row_dot(chance, (log_variance - mean[:, None]) ** 2)
    by_noise = np.exp(mean)
    from_noise = inverse @ information @ inverse
    from_noise *= (by_noise / (from_noise[:, LOG_RATE, LOG_RATE] + 1e-300))[:, None, None]

    # A well's true background and shape lie about the plate's, which is itself uncertain.
    leaning = (inverse * problem.precision[:, None])[:, :, OFFSET:]
    shared = size - OFFSET
    prior = (
        plate_covariance[:, :shared, :shared] + np.eye(shared) / problem.precision[:, None, OFFSET:]
    )
    covariance = from_noise + leaning @ prior @ leaning.transpose(0, 2, 1)
    # Where the readings say nothing, a well's own weak priors are all that holds it.
    own = inverse[:, :, :OFFSET]
    covariance += own * problem.precision[:, None, :OFFSET] @ own.transpose(0, 2, 1)
    # Satterthwaite: the logarithm of a variance on df degrees of freedom has variance 2 / df.
    df = 2 / (2 / df + doubt) * (covariance[:, LOG_RATE, LOG_RATE] / by_noise) ** 2
    by_medium = np.abs(row_dot(leaning[:, LOG_RATE], plate_covariance[:, 0, :shared]))
    by_medium /= np.sqrt(plate_covariance[:, 0, 0]) + 1e-300
    residual = noisy.design[:, -1]
    misfit = np.sqrt(row_dot(residual, residual) / np.maximum(noisy.telling.sum(axis=1), 1))
    return Errors(covariance, np.clip(df, 1, 200), by_medium, chance @ rho, misfit)


def _reml(
    noisy: Noisy, weight: Array, shape: Array, rho: Array = CORRELATIONS
) -> tuple[Array, Array, Array]:
    """The log-likelihood and the noise's variance, (wells, correlations), and its df.

    The inverse of an AR(1) correlation is tridiagonal, so three sums serve every correlation.
    """
    scale = noisy.telling / (weight * shape + 1e-300)
    design = noisy.design[:, [*range(LOGISTIC), -1]] * scale[:, None]
    count = noisy.telling.sum(axis=1)
    df = np.maximum(count - LOGISTIC, 1)[:, None]
    whole = design @ design.transpose(0, 2, 1)
    lagged = design[:, :, 1:] @ design[:, :, :-1].transpose(0, 2, 1)
    ends = np.stack([design[:, :, 0], design[np.arange(len(count)), :, count - 1]], axis=2)
    parts = np.stack(
        [whole, lagged + lagged.transpose(0, 2, 1), whole - ends @ ends.transpose(0, 2, 1)]
    )
    cells = np.tensordot(np.column_stack([np.ones_like(rho), -rho, rho**2]), parts, 1)
    cells = np.ascontiguousarray(cells.transpose(2, 3, 1, 0))
    floor, log_determinant = 1e-10 * whole.diagonal(0, 1, 2).T[:, :, None] + 1e-280, 0.0
    for k in range(LOGISTIC):
        pivot = np.maximum(cells[k, k], floor[k])
        log_determinant += np.log(pivot)
        cells[k + 1 :, k + 1 :] -= cells[k + 1 :, k, None] * (cells[k, k + 1 :] / pivot)
    squares, innovation = np.maximum(cells[-1, -1], floor[-1]), 1 - rho**2
    log_lik = (np.log(innovation) - df * np.log(squares) - log_determinant) / 2
    log_lik -= row_dot(np.log(shape), noisy.telling)[:, None]
    return np.nan_to_num(log_lik, posinf=0, neginf=0), squares / df / innovation, df[:, 0]


def _correlated_sums(pull: Array, rho: Array) -> Array:
    """The variance of pull'e for AR(1) noise e of variance 1, (wells, correlations)."""
    length = pull.shape[1]
    padded = 1 << (2 * length).bit_length() - (length & (length - 1) == 0)
    spectrum = np.fft.rfft(pull, padded)
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[:, :length]
    return 2 * products @ rho ** np.arange(length)[:, None] - products[:, :1]


def _inverse(matrices: Array) -> Array:
    scale = 1 / np.sqrt(matrices.diagonal(0, 1, 2))
    outer = scale[:, :, None] * scale[:, None, :]
    unit = np.nan_to_num(matrices * outer, posinf=0, neginf=0) + 1e-12 * np.eye(scale.shape[1])
    return np.linalg.inv(unit) * outer
