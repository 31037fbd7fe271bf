"""`model="first_phase"` by MCMC: the posterior of a crowded exponential through each stretch."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError
from fitkit.estimators.base import Batch, Estimates, Quantity
from fitkit.estimators.posterior.laplace import find_peak
from fitkit.estimators.posterior.priors import Flat
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS, Chains, sample
from fitkit.estimators.posterior.shown_priors import ShownPrior
from fitkit.estimators.posterior.summaries import held, summarise
from fitkit.estimators.settings import Settings
from fitkit.models.model import Parameter
from fitkit.plates.first_phase.estimator import FirstPhaseFit, Growth
from fitkit.plates.first_phase.preparation import Settled

#: Read from the smoothed readings, in which they are linear, so their posterior is normal. True
#: marks those that are so on the log scale.
_NORMAL = {"K": True, "n0": True, "t_mid": False, "auc": True, "r2": False, "t_shift": False}


class FirstPhasePosterior(FirstPhaseFit):
    batch_limit = 16
    bayesian = True
    figures = ("trace", "corner")

    def __init__(self, settings: Settings) -> None:
        if settings.interval != "auto":
            raise FitkitError(
                f"The mcmc method takes no interval={settings.interval!r}: its intervals come "
                "from the posterior. Leave interval out, or use method 'nls'."
            )
        super().__init__(settings)

    def account(self) -> str:
        return (
            f"r is the median of {CHAINS * DRAWS:,} posterior draws (emcee, seed "
            f"{self.settings.seed}) for logistic growth through the stretch, with K = top / "
            "crowding and normal AR(1) noise, and its interval is the "
            f"{100 * self.settings.level:g}% credible one; the priors were flat for ln r and the "
            "starting size, normal about their estimates for the medium and the crowding, and "
            "inverse chi-squared about the well's own noise for the variance."
        )

    def default_priors(self, state: dict[str, Array], t0: float) -> dict[str, Any]:
        return {"r": ShownPrior(Flat(), Parameter("r", "rate", log=True))}

    def estimate(self, batch: Batch) -> Estimates:
        growth, level = Growth(batch), self.settings.level
        posteriors = [StretchPosterior(growth, well) for well in range(len(batch.seed))]
        chains = [one.sample(int(seed)) for one, seed in zip(posteriors, batch.seed, strict=True)]
        rate, medium = np.stack(
            [one.rate_and_medium(each.flat) for one, each in zip(posteriors, chains, strict=True)],
            axis=1,
        )
        found = self.report(batch, growth, _stacked([summarise(each, level) for each in rate]))
        noise = np.stack(
            [
                np.random.default_rng(int(s)).standard_normal((len(_NORMAL), CHAINS * DRAWS))
                for s in batch.seed
            ],
            axis=1,
        )
        normal = {
            name: _normal_draws(found.quantities[name], log, each)
            for (name, log), each in zip(_NORMAL.items(), noise, strict=True)
        }
        correlation = growth.known.correlation
        draws = {
            "r": rate,
            **normal,
            "baseline": medium,
            "correlation": correlation[:, None] + 0 * rate,
        }
        draws["doubling_time"] = np.log(2) / rate
        sampled = {
            "baseline": _stacked([summarise(each, level) for each in medium]),
            "correlation": _stacked([held(each) for each in correlation]),
        }
        return replace(
            found,
            quantities=found.quantities | sampled,
            state=found.state
            | {f"draws.{name}": x.reshape(-1, CHAINS, DRAWS) for name, x in draws.items()},
            flags=found.flags
            | {"not_converged": np.array([not each.converged for each in chains])},
            columns=found.columns
            | {
                name: np.array([getattr(each, name) for each in chains])
                for name in ("r_hat", "ess")
            },
        )


class StretchPosterior:
    """A point holds ln r and the middle size, each over its estimate, and then the medium and the
    crowding in SDs of their priors. The noise's variance is integrated out."""

    def __init__(self, growth: Growth, well: int) -> None:
        stretch, self.known = growth.stretch, Settled(*(x[well] for x in growth.known))
        real = np.s_[well, : stretch.count[well]]
        self.rate, self.df = growth.rate[well], growth.df[well]
        self.middle = np.exp(stretch.log_size[real].mean())
        self.time = stretch.time[real] - stretch.time[real].mean()
        self.size, self.noise = stretch.size[real], (growth.noise * stretch.size)[real]
        self.fullness = growth.fullness[well] / self.size.mean()
        self.spread = growth.log_error(growth.known.correlation)[well]

    def rate_and_medium(self, points: Array) -> Array:
        medium = self.known.medium + self.known.medium_error * points[:, 2]
        return np.array([self.rate * np.exp(points[:, 0]), medium])

    def log_density(self, points: Array) -> Array:
        log_rate, log_middle, medium, crowding = points.T[:, :, None]
        known, middle = self.known, self.middle * np.exp(log_middle)
        full = (known.crowding + known.crowding_error * crowding) * self.fullness * middle
        size = middle / (full + (1 - full) * np.exp(-self.rate * np.exp(log_rate) * self.time))
        miss = (self.size - size - known.medium_error * medium) / self.noise
        new = miss[:, 1:] - known.correlation * miss[:, :-1]
        squares = miss[:, 0] ** 2 + row_dot(new, new) / (1 - known.correlation**2)
        prior = row_dot(points[:, 2:], points[:, 2:]) / 2
        return -(self.df + len(self.time)) / 2 * np.log1p(squares / self.df) - prior

    def sample(self, seed: int) -> Chains:
        scale = np.array([self.spread, self.spread, 1, 1]).clip(1e-9, 1)
        return sample(self.log_density, *find_peak(self.log_density, np.zeros(4), scale), seed)


def _stacked(each: list[Quantity]) -> Quantity:
    *numbers, intervals = zip(*each, strict=True)
    return Quantity._make([*map(np.concatenate, numbers), intervals[0]])


def _normal_draws(quantity: Quantity, log: bool, noise: Array) -> Array:
    estimate, noise = quantity.estimate[:, None], quantity.std_error[:, None] * noise
    return estimate * np.exp(noise / estimate) if log else estimate + noise
