"""Profile and bootstrap intervals of a first phase's ln r, for those who ask for them."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.levenberg import inverse_hessian, minimise
from fitkit.plates.first_phase.curve import FULL, LOG_RATE, OFFSET, PhaseProblem, sizes
from fitkit.plates.first_phase.plate import FirstPhases

REFITS = 400


def profile(problem: PhaseProblem, wells: FirstPhases, critical: Array) -> tuple[Array, Array]:
    """Where the best fit with r held is worse by the square of the critical value."""
    least, gram = problem.linearise(wells.x)
    variance = wells.covariance[:, LOG_RATE, LOG_RATE]
    # The cost is rescaled to the noise's own size and to the doubt about the plate's values.
    unit = variance / inverse_hessian(gram, wells.upper > wells.lower)[:, LOG_RATE, LOG_RATE]
    ends = []
    for side in (-1, 1):
        distance, x = critical * np.sqrt(variance), wells.x
        lower, upper = wells.lower.copy(), wells.upper.copy()
        for _ in range(5):
            lower[:, LOG_RATE] = upper[:, LOG_RATE] = wells.x[:, LOG_RATE] + side * distance
            x, cost, *_ = minimise(problem, x, lower, upper, tolerance=1e-4, max_steps=30)
            score = np.sqrt(np.maximum(cost - least, 1e-12) / unit)
            distance = np.minimum(distance * np.clip(critical / score, 0.5, 2), 5)
        ends.append(wells.x[:, LOG_RATE] + side * distance)
    return ends[0], ends[1]


def bootstrap(
    problem: PhaseProblem, wells: FirstPhases, seeds: Array, level: float
) -> tuple[Array, Array]:
    """Refit the curve plus new AR(1) noise, with the plate's values drawn anew each time."""
    ends = np.empty((2, len(seeds)))
    for row, seed in enumerate(seeds):
        rng, copies = np.random.default_rng(int(seed)), np.full(REFITS, row)
        one, x, rho = problem.take(copies), wells.x[copies], wells.correlation[row]
        fitted = sizes(one.t, one.start, x) + x[:, OFFSET, None]
        noise = rng.standard_normal(fitted.shape)
        for i in range(1, noise.shape[1]):
            noise[:, i] = rho * noise[:, i - 1] + np.sqrt(1 - rho**2) * noise[:, i]
        y = fitted + noise * _local_sd((one.y - fitted)[0], one.weight[0] > 0, rho)
        centre = one.centre.copy()
        centre[:, OFFSET:] = rng.multivariate_normal(
            x[0, OFFSET:], wells.shared_covariance[row], REFITS, check_valid="ignore"
        )
        again = replace(one, y=y, centre=centre)
        bounds = wells.lower[row, :FULL], wells.upper[row, :FULL]
        refits = minimise(again, x, *bounds, tolerance=1e-3, max_steps=20).x[:, LOG_RATE]
        ends[:, row] = np.quantile(refits, [(1 - level) / 2, (1 + level) / 2])
    return np.minimum(ends[0], wells.x[:, LOG_RATE]), np.maximum(ends[1], wells.x[:, LOG_RATE])


def _local_sd(residual: Array, real: Array, rho: float) -> Array:
    """The residuals' SD nearby, and what the fit has taken out of them."""
    near = np.exp(-0.5 * (np.subtract.outer(*2 * [np.arange(len(real))]) / 6) ** 2) * real
    taken = min(4 * (1 + rho) / (1 - rho) / real.sum(), 0.75)
    return np.sqrt(near @ residual**2 / (near.sum(axis=1) + 1e-300) / (1 - taken))
