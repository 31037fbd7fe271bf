"""What a fitted population may do next, given both its noise and the doubt about its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.scoring import covariance
from fitkit.estimators.steps.step_likelihood import (
    INTRINSIC,
    OBSERVATION,
    PROCESS,
    StepLikelihood,
    rates_at,
)
from fitkit.models.steps import Rates, StepModel, walk

_POINTS, _SWEEPS = 1000, 12
_PROPOSAL_DF = 4


@dataclass(frozen=True)
class Outlook:
    """Many versions of one population at its last count. Each array has one entry a version."""

    model: StepModel
    rates: Rates
    #: Standard deviations of ln N: that of one step's process noise, and that of counting.
    sigma: Array
    counting: Array
    log_size: Array
    log_scale: float
    step: float

    @classmethod
    def drawn(
        cls,
        likelihood: StepLikelihood,
        x: Array,
        process: Array,
        observation: Array,
        rng: np.random.Generator,
        runs: int,
    ) -> "Outlook":
        """From (points, 1, 5) parameters and each point's variances, reused as often as need be."""
        chosen, census = np.resize(rng.permutation(len(x)), runs), likelihood.census
        mean, variance = (part[chosen, 0] for part in likelihood.present(x))
        log_size = mean + np.sqrt(variance) * rng.standard_normal(runs)
        spreads = np.sqrt(process[chosen]), np.sqrt(observation[chosen])
        rates = rates_at(x[chosen, 0])
        return cls(likelihood.model, rates, *spreads, log_size, census.log_scale[0], census.step[0])

    def partly(self, unlimited: "Outlook", share: float) -> "Outlook":
        """With this share of the versions replaced by those of exponential growth."""
        swap = np.arange(len(self.sigma)) < share * len(self.sigma)
        free = Rates(self.model.intrinsic_for(unlimited.rates.intrinsic), 0.0)
        rates = Rates(*(np.where(swap, *pair) for pair in zip(free, self.rates, strict=True)))
        sigma, counting, log_size = (
            np.where(swap, getattr(unlimited, name), getattr(self, name))
            for name in ("sigma", "counting", "log_size")
        )
        return replace(self, rates=rates, sigma=sigma, counting=counting, log_size=log_size)

    def onward(self, size: Array | None, duration: float, rng: np.random.Generator) -> Array:
        """The sizes `duration` after `size`, or after the last count."""
        log_size = self.log_size if size is None else np.log(size) - self.log_scale
        later = walk(self.model, log_size, duration / self.step, self.rates, self.sigma, rng)
        return np.exp(later + self.log_scale)


def plausible_points(likelihood: StepLikelihood, best: Array, rng: np.random.Generator) -> Array:
    """Parameters of one series, drawn in proportion to their likelihood, as (points, 1, 5).

    The likelihood is seldom normal: it ends at zero crowding, and may be flat toward a large r.
    So draws about the optimum are resampled by weight. If few of them carry it, they are then mixed
    by differential evolution (ter Braak 2006).
    """
    free = likelihood.free
    if not free:
        return np.repeat(best[None], _POINTS, axis=0)
    root = _root(covariance(likelihood, best)[0], 1 + np.abs(best[0, free]))
    shape = (3 * _POINTS, len(free))
    offsets = rng.standard_t(_PROPOSAL_DF, shape)
    offsets[0] = 0
    log_proposal = -(_PROPOSAL_DF + 1) / 2 * np.log1p(offsets**2 / _PROPOSAL_DF).sum(axis=1)
    x, height = _evaluate(likelihood, best, best[0, free] + offsets @ root.T)
    weight = np.exp(height - log_proposal - np.max(height - log_proposal))
    chosen = rng.choice(len(x), _POINTS, p=weight / weight.sum())
    x, height = x[chosen], height[chosen]
    for _ in range(_SWEEPS if weight.sum() ** 2 < 0.7 * _POINTS * (weight @ weight) else 0):
        at = x[:, 0, free]
        jump = (rng.permutation(at) - rng.permutation(at)) * rng.random((_POINTS, 1))
        jitter = rng.standard_normal(at.shape) @ root.T * 10 ** rng.uniform(-4, -1, (_POINTS, 1))
        trial, trial_height = _evaluate(likelihood, best, at + jump + jitter)
        accept = rng.standard_exponential(_POINTS) > height - trial_height
        x[accept], height[accept] = trial[accept], trial_height[accept]
    return x


def _evaluate(likelihood: StepLikelihood, best: Array, values: Array) -> tuple[Array, Array]:
    """Whole points for values of the free columns, and the log of the weight of each.

    Beside the likelihood, the weight is flat in each standard deviation. It also falls as
    1/(1 + r^2) with r per step, since all large rates give much the same counts.
    """
    free = likelihood.free
    x = np.repeat(best[None], len(values), axis=0)
    x[:, 0, free] = values
    x = likelihood.complete(x)
    height = -likelihood.deviance(x)[:, 0] / 2
    height -= np.log(x[:, 0, [i for i in (PROCESS, OBSERVATION) if i in free]]).sum(axis=1) / 2
    if likelihood.model.rate == "r":
        height -= np.log1p(x[:, 0, INTRINSIC] ** 2)
    return x, np.where((x[:, 0, free] == values).all(axis=1), height, -np.inf)


def _root(covariance: Array, widest: Array) -> Array:
    """A square root of the covariance, with no direction longer than `widest`."""
    variances, directions = np.linalg.eigh(covariance / np.outer(widest, widest))
    return widest[:, None] * directions * np.sqrt(np.clip(variances, 0, 1))
