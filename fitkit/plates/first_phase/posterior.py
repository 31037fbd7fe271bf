"""`model="first_phase"` by MCMC: each well's posterior, with its plate as the prior."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch, Estimates, Quantity
from fitkit.estimators.posterior.autocorrelation import AR1, noise_start, noise_values
from fitkit.estimators.posterior.priors import Box
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS, Chains, sample_from
from fitkit.estimators.posterior.summaries import stored, summarise
from fitkit.estimators.settings import Settings
from fitkit.plates.first_phase.curve import (
    FULL,
    LOG_RATE,
    LOG_SHARPNESS,
    LOGISTIC,
    OFFSET,
    PhaseProblem,
    sizes,
)
from fitkit.plates.first_phase.estimator import FirstPhaseFit
from fitkit.plates.first_phase.plate import FirstPhases

#: Read from the whole run's curve, which is linear in the readings, so their posterior is normal.
_NORMAL = {"K": True, "t_mid": False, "auc": True, "r2": False, "t_shift": False}


class FirstPhasePosterior(FirstPhaseFit):
    batch_limit = 1
    bayesian = True
    figures = ("trace", "corner")

    def __init__(self, settings: Settings) -> None:
        if settings.interval != "auto":
            raise FitkitError(
                f"The mcmc method takes no interval={settings.interval!r}: its intervals come "
                "from the posterior. Leave interval out, or use method 'nls'."
            )
        super().__init__(settings)
        self.criterion = f"sampling the posterior with emcee (seed {settings.seed})"

    def _on_intervals(self) -> str:
        return (
            f"Estimates of r are posterior medians of {CHAINS * DRAWS:,} draws. The "
            f"{100 * self.settings.level:g}% credible intervals allow for correlated (AR(1)) "
            "noise; the priors of a well's background and shape are what its plate shows."
        )

    def estimate(self, batch: Batch) -> Estimates:
        wells, level, problem = batch.plate.first, self.settings.level, self.problem(batch)
        x, correlation, chains = _sample(problem, wells, int(batch.seed[0]))
        rise, rate = wells.units.rise[0], np.exp(x[:, LOG_RATE]) * wells.units.pace[0]
        found = self.report(batch, summarise(rate, level))
        rate *= found.quantities["r"].estimate / np.median(rate)
        first = sizes(problem.start, problem.start, x)[:, 0] * rise
        sampled = {"baseline": x[:, OFFSET] * rise, "correlation": correlation}
        if batch.t0[0] == wells.units.first_time[0]:
            sampled["n0"] = first
        rng = np.random.default_rng(int(batch.seed[0]))
        normal = {
            name: _normal_draws(found.quantities[name], log, rng)
            for name, log in (_NORMAL | {"n0": True}).items()
        }
        draws = {"r": rate, **normal, **sampled, "doubling_time": np.log(2) / rate}
        return replace(
            found,
            quantities=found.quantities | {n: summarise(d, level) for n, d in sampled.items()},
            state=found.state | stored(draws),
            flags=found.flags | chains.flags,
            columns=found.columns | chains.columns,
        )


def _sample(problem: PhaseProblem, wells: FirstPhases, seed: int) -> tuple[Array, Array, Chains]:
    """Draws of every parameter of the curve, and of the noise's correlation."""
    size = FULL if wells.flexible[0] else LOGISTIC
    best, lower, upper = (each[0, :size] for each in (wells.x, wells.lower, wells.upper))
    free = np.flatnonzero((upper > lower) & (np.arange(size) != LOG_SHARPNESS))
    covariance = np.zeros((FULL, FULL))
    covariance[OFFSET:, OFFSET:] = wells.shared_covariance[0]
    covariance[range(OFFSET), range(OFFSET)] = 1 / wells.precision[0, :OFFSET]
    prior = np.linalg.inv(covariance[np.ix_(free, free)])
    box = Box(
        *(
            np.where(free > OFFSET, end[free], side * np.inf)
            for end, side in ((lower, -1), (upper, 1))
        )
    )
    real = problem.weight[0] > 0
    t, y, weight = (each[:, real] for each in (problem.t, problem.y, problem.weight))
    noise = AR1(t[0])

    def parameters(points: Array) -> tuple[Array, Array]:
        x = np.tile(best, (len(points), 1))
        x[:, free], log_jacobian = box.inside(points[:, :-2])
        return x, log_jacobian

    def residuals(x: Array) -> Array:
        return (y - sizes(t, problem.start, x) - x[:, OFFSET, None]) * weight

    def log_density(points: Array) -> Array:
        x, log_jacobian = parameters(points)
        log_sigma, rho, log_prior = noise_values(points[:, -2:])
        gap = x[:, free] - wells.centre[0, free]
        log_prior = log_prior + log_jacobian - np.sum(gap @ prior * gap, axis=1) / 2
        return noise.log_likelihood(residuals(x), log_sigma, rho) + log_prior

    start = np.r_[box.free(best[free]), noise_start(residuals(best[None])[0])]
    scale = np.r_[np.sqrt(wells.covariance[0].diagonal()[free]).clip(1e-6, 0.3), 0.2, 0.5]
    chains = sample_from(log_density, start, scale, seed)
    return parameters(chains.flat)[0], noise_values(chains.flat[:, -2:])[1], chains


def _normal_draws(quantity: Quantity, log: bool, rng: np.random.Generator) -> Array:
    noise = quantity.std_error * rng.standard_normal(CHAINS * DRAWS)
    return (
        quantity.estimate * np.exp(noise / quantity.estimate) if log else quantity.estimate + noise
    )
