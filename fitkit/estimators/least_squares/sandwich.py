"""The covariance of a least-squares estimate when the noise may be uneven or correlated.

The estimate is left as it is. Its sandwich covariance is averaged over working models of the
noise, each a variance that follows the population's size times an AR(1) correlation, weighted by
their restricted likelihood (REML). Doubt about the working model lowers the degrees of freedom.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot

#: The plain model, even and independent, must be argued against: else short series get
#: intervals that are wider than they need.
_PRIOR_EVEN = 0.5
#: A noise other than the default was chosen for a reason, and gets more trust.
_PRIOR_EVEN_IF_CHOSEN = 0.9
_PRIOR_INDEPENDENT = 0.6
_MEMORY_PENALTY = 25.0
#: Longer series know their correlation well enough to need a finer grid of it.
_LONG_SERIES = 400
#: Readings handled at once. Each needs some fifty numbers, which should stay in the cache.
_CHUNK = 16_000
#: On the log scale, a working model is ruled out if one reading's variance is this many times
#: another's: noise so large would have made the small readings negative.
_WIDEST_SHAPE = 1e5
SHAPE_COUNT = 7


class Sandwich(NamedTuple):
    covariance: Array
    #: Degrees of freedom of each parameter's variance.
    df: Array
    #: A residual's variance is the sum of these times the `variance_shapes`.
    shape_weights: Array
    residual_variance: Array
    correlation: Array
    #: For a `relative` noise, each shape's probability. See `mixed_variance`.
    shape_shares: Array | None


def variance_shapes(size: Array, weight: Array | None) -> Array:
    """How a residual's variance may follow the size, given as a share of the largest.

    Shaped (shapes, series, readings). Saved results index this list: only append to it.
    """
    size = np.maximum(size, 0) + 0.01
    square = size * size
    shapes = np.empty((SHAPE_COUNT, *size.shape))
    shapes[0] = 1
    shapes[1] = size
    shapes[2] = square
    np.add(square, 0.003, out=shapes[3])
    np.add(size, 0.1, out=shapes[4])
    np.add(square, 0.04, out=shapes[5])
    if weight is None:
        np.add(square, 0.5, out=shapes[6])
    else:
        shapes[6] = 1
        shapes[1:] *= weight * weight
    return shapes


def mixed_variance(weights: Array, shares: Array | None, shapes: Array) -> Array:
    """Each residual's mean variance under the working models; arrays are (shapes, series, ...).

    On a relative scale the models differ by powers of ten, and the least likely would rule a
    plain mean. Given their `shares`, the mean is geometric.
    """
    if shares is None:
        return np.einsum("gs,gsn->sn", weights, shapes)
    logs = np.log(shapes * (weights / shares)[:, :, None])
    return np.exp(np.einsum("gs,gsn->sn", shares, np.where(shares[:, :, None] > 1e-9, logs, 0)))


def sandwich(
    design: Array, inverse: Array, size: Array, weight: Array | None, used: Array, relative: bool
) -> Sandwich:
    """`design` holds the free parameters' Jacobian, then the residual; `inverse` is (J'J)^-1."""
    long = used.sum(axis=1) > _LONG_SERIES
    chunks = [
        rows
        for kind in (np.flatnonzero(long), np.flatnonzero(~long))
        for rows in np.array_split(kind, 1 + len(kind) * max(used.shape[1], 50) // _CHUNK)
        if len(rows)
    ]
    parts = [
        _averaged(
            design.transpose(1, 0, 2).take(rows, axis=1),
            inverse[rows],
            variance_shapes(size[rows], None if weight is None else weight[rows]),
            used[rows],
            fine=bool(long[rows[0]]),
            even=_PRIOR_EVEN if weight is None else _PRIOR_EVEN_IF_CHOSEN,
            relative=relative,
        )
        for rows in chunks
    ]
    back = np.argsort(np.concatenate(chunks))
    *whole, shares = (np.concatenate(arrays)[back] for arrays in zip(*parts, strict=True))
    return Sandwich._make([*whole, shares if relative else None])


def _averaged(
    design: Array,
    inverse: Array,
    shapes: Array,
    used: Array,
    fine: bool,
    even: float,
    relative: bool,
) -> Sandwich:
    """`design` and `shapes` are (rows, series, readings), so that each row is one block."""
    rho = _correlations(fine)
    residual_df = used.sum(axis=1) - inverse.shape[1]
    log_lik, log_scale = _restricted_likelihood(design, shapes, used, rho, residual_df)
    if relative:
        log_lik[:, shapes.max(axis=2) > _WIDEST_SHAPE * shapes.min(axis=2)] = -np.inf
    log_lik -= log_lik.max(axis=(0, 1))
    posterior = np.exp(log_lik, out=log_lik)
    posterior *= _prior(rho, residual_df, even)
    posterior /= posterior.sum(axis=(0, 1))
    by_rho, by_shape = posterior.sum(axis=1), posterior.sum(axis=0)
    shape_weights = by_shape * np.exp((posterior * log_scale).sum(axis=0) / (by_shape + 1e-300))

    # Each reading's influence on each estimate. The variance under a working model is taken as
    # its scale, times the effect of its shape, times that of its correlation at the average shape.
    influence = inverse @ design[:-1].transpose(1, 0, 2)
    by_shape_effect = np.log((influence * influence) @ shapes.transpose(1, 2, 0)).T.copy()
    residual_variance = mixed_variance(shape_weights, by_shape if relative else None, shapes)
    influence *= np.sqrt(residual_variance)[:, None]
    variances, covariance = _correlated_sums(influence, fine, by_rho)
    by_rho_effect = np.log(variances / variances[:1])
    mean, doubt = _moments(posterior, log_scale, by_shape_effect, by_rho_effect)

    # Satterthwaite: the logarithm of a variance on df degrees of freedom has variance 2 / df.
    df = np.maximum(2 / (2 / residual_df + doubt), np.minimum(residual_df, 2)).T
    rescale = np.sqrt(np.exp((mean - doubt / 2).T) / covariance.diagonal(0, 1, 2))
    covariance *= rescale[:, :, None] * rescale[:, None, :]
    return Sandwich(covariance, df, shape_weights.T, residual_variance, rho @ by_rho, by_shape.T)


def _moments(posterior: Array, scale: Array, of_shape: Array, of_rho: Array) -> tuple[Array, Array]:
    """The mean and variance over the working models of the sum of these logarithms."""
    values = scale[:, :, None] + of_shape
    values += np.ascontiguousarray(of_rho)[:, None]
    mean = np.einsum("rgs,rgps->ps", posterior, values)
    values -= mean
    return mean, np.einsum("rgs,rgps->ps", posterior, np.square(values, out=values))


def _correlations(fine: bool) -> Array:
    """Spread evenly in Fisher's z, but for the highest."""
    steps = np.arange(51) * 0.07 if fine else np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 12]) * 0.22
    return np.tanh(steps)


def _prior(rho: Array, residual_df: Array, even: float) -> Array:
    """The prior of each working model, (rho, shapes, series).

    Noise whose memory is as long as the series cannot be told from the curve, and so cannot be
    refuted; it is given little weight, or it would widen every short series' interval.
    """
    memory = ((1 + rho) / (1 - rho))[1:, None]
    correlated = np.gradient(rho)[1:, None] * np.exp(-_MEMORY_PENALTY * memory / residual_df**1.5)
    independent = np.full((1, len(residual_df)), _PRIOR_INDEPENDENT / (1 - _PRIOR_INDEPENDENT))
    by_shape = np.r_[even, np.full(SHAPE_COUNT - 1, (1 - even) / (SHAPE_COUNT - 1))]
    return np.vstack([independent, correlated])[:, None] * by_shape[:, None]


def _restricted_likelihood(
    design: Array, shapes: Array, used: Array, rho: Array, residual_df: Array
) -> tuple[Array, Array]:
    """The REML log-likelihood and log variance of each working model, (rho, shapes, series).

    The inverse of an AR(1) correlation is tridiagonal, so three sums of products of the design's
    rows serve every correlation.
    """
    last, precision = len(design) - 1, 1 / shapes
    pairs = [(i, j) for i in range(last + 1) for j in range(i + 1)]
    same, adjacent = np.empty((2, len(pairs), *used.shape))
    # All the series are run through as one, and what joins one to the next is then left out.
    flat, joined = design.reshape(last + 1, -1), adjacent.reshape(len(pairs), -1)[:, :-1]
    for pair, (i, j) in enumerate(pairs):
        np.multiply(design[i], design[j], out=same[pair])
        np.multiply(flat[i, :-1], flat[j, 1:], out=joined[pair])
        joined[pair] += joined[pair] if i == j else flat[i, 1:] * flat[j, :-1]
    root = np.sqrt(precision).ravel()
    neighbours = np.empty(precision.shape)
    np.multiply(root[:-1], root[1:], out=neighbours.ravel()[:-1])
    sums = np.empty((len(pairs), 3, *shapes.shape[:2]))
    whole, lagged, inner = sums.swapaxes(0, 1)
    whole[:] = _weighted_sums(same, precision)
    lagged[:] = _weighted_sums(adjacent[:, :, :-1], neighbours[:, :, :-1])
    inner[:] = whole
    for end in (0, used.sum(axis=1) - 1):
        at = (slice(None), np.arange(len(used)), end)
        inner -= np.ascontiguousarray(same[at])[:, None] * np.ascontiguousarray(precision[at])
    mix = np.column_stack([np.ones_like(rho), -rho, rho**2])
    cells = (mix @ sums.reshape(len(pairs), 3, -1)).reshape(len(pairs), len(rho), *whole.shape[1:])

    determinant, remainder = _eliminate(dict(zip(pairs, cells, strict=True)), last)
    innovation = np.log1p(-(rho**2))[:, None, None]
    log_remainder = np.log(np.maximum(remainder, 1e-300))
    log_lik = innovation - residual_df * log_remainder - np.log(determinant)
    log_lik += _log_product(precision, used)
    log_lik[~np.isfinite(log_lik)] = -np.inf
    return log_lik / 2, log_remainder - np.log(residual_df) - innovation


def _weighted_sums(products: Array, weights: Array) -> Array:
    """(pairs, series, readings) by (shapes, series, readings), giving (pairs, shapes, series)."""
    return (products.transpose(1, 0, 2) @ weights.transpose(1, 2, 0)).transpose(1, 2, 0)


def _eliminate(matrix: dict[tuple, Array], last: int) -> tuple[Array, Array]:
    """Of many symmetric matrices, by lower entry: the leading block's determinant, less a
    factor common to each series, and the last pivot, which is the generalised sum of squares."""
    determinant = np.ones_like(matrix[0, 0])
    diagonal = [matrix[k, k].copy() for k in range(last)]
    for k in range(last):
        # The floor keeps a parameter that the data do not determine from spoiling the others.
        pivot = np.maximum(matrix[k, k], 1e-11 * diagonal[k] + 1e-290)
        determinant *= pivot / pivot[0, 0]
        for i in range(k + 1, last + 1):
            ratio = matrix[i, k] / pivot
            for j in range(k + 1, i + 1):
                matrix[i, j] -= ratio * matrix[j, k]
    return determinant, matrix[last, last]


def _log_product(factors: Array, used: Array) -> Array:
    """The sum of logarithms along the readings; multiplying in runs first saves most of them."""
    if not used[:, -1].all():
        factors = np.where(used, factors, 1.0)
    return np.log(np.multiply.reduceat(factors, np.arange(0, used.shape[1], 14), axis=2)).sum(
        axis=2
    )


def _correlated_sums(influence: Array, fine: bool, by_rho: Array) -> tuple[Array, Array]:
    """Variances of sums of AR(1) noise for each rho, (rho, parameters, series), and the
    covariance at the average rho. By Fourier transform, which is exact with this padding."""
    length = 2 * _fast_length(influence.shape[2])
    spectra = _spectra(length, fine)
    # NumPy's own padding is slower.
    padded = np.zeros((*influence.shape[:2], length))
    padded[:, :, : influence.shape[2]] = influence
    waves = np.fft.rfft(padded).view(float)
    variances = (waves * waves).reshape(-1, waves.shape[2]) @ spectra.T
    covariance = row_dot((waves * (by_rho.T @ spectra)[:, None])[:, :, None], waves[:, None])
    return variances.reshape(*influence.shape[:2], -1).T, covariance


def _fast_length(n: int) -> int:
    return min(odd << max(0, int(np.ceil(np.log2(n / odd)))) for odd in (1, 3, 5, 9, 15, 25))


@lru_cache(maxsize=4)
def _spectra(length: int, fine: bool) -> Array:
    """Each correlation's weight on the real and imaginary part of each frequency."""
    lag = np.minimum(np.arange(length), length - np.arange(length))
    spectra = np.array([np.fft.rfft(rho**lag).real for rho in _correlations(fine)]) / length
    spectra[:, 1:-1] *= 2
    return np.repeat(spectra, 2, axis=1)
