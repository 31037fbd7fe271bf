"""The posterior of a step model, with process noise, counting error or both."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Prediction
from fitkit.estimators.posterior.density import allowed_range
from fitkit.estimators.posterior.priors import Given, check_priors
from fitkit.estimators.posterior.shown_priors import ShownPrior
from fitkit.estimators.posterior.summaries import stored, summarise
from fitkit.estimators.profile import Optima
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.density import StepDensity, as_sampled, default_prior, limits, written
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.likelihood import StepLikelihood, effect_parameters
from fitkit.estimators.steps.parameter_draws import ParameterDraws
from fitkit.estimators.steps.path_fit import CATCHES_IN_UNIT, PathFit
from fitkit.estimators.steps.process import ProcessFit
from fitkit.estimators.steps.state_space import StateSpace

#: Bands use every so many draws.
_THINNING = 5


class StepPosterior(StepEstimator):
    """Goes before the maximum-likelihood fit whose likelihood it samples."""

    title = "The method mcmc"
    intervals: tuple[str, ...] = ()
    batch_limit = 8
    bayesian = True
    figures = ("trace", "corner")
    #: The noise, in words that complete "assuming ...".
    assumes: str

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        assumed = self.assumes.format(settings.noise)
        self.criterion = (
            f"sampling the posterior with emcee, assuming {assumed} (seed {settings.seed})"
        )
        listed = (*self.steps.parameters, *effect_parameters(settings.covariates), *self.own)
        self._parameters = {p.name: p for p in as_sampled(listed, self.spread)}
        self.sampled = [name for name in self._parameters if name not in settings.fixed]
        self.given = check_priors(settings.priors, self.sampled, settings.fixed)
        for name, prior in self.given.items():
            parameter = self._parameters[name]
            allowed_range(name, Given(prior, parameter.log), limits(parameter, self.steps))

    def estimate(self, batch: Batch) -> Estimates:
        best, likelihood = super().estimate(batch), self.likelihood(batch)
        for name in self.given.keys() & likelihood.held.keys():
            raise FitkitError(f"The known errors settle {name}. Leave its prior out.")
        samples, values, points = [], [], []
        for i, seed in enumerate(batch.seed):
            one = likelihood.take(np.array([i]))
            density = StepDensity(one, self.given, self.spread, self.spread_factor(one)[0])
            peaks = map(density.peak_above, density.starts(best.state["points"][i, :1]))
            samples.append(density.sample(peaks, int(seed), skewed=self.has_states))
            values.append(density.natural(samples[-1].flat))
            points.append(density.point(samples[-1].flat))
        x = np.concatenate(points, axis=1)
        state = self.origin(likelihood, best.state["points"][:, 0])
        if likelihood.own:
            state["own"] = x[..., len(self.steps.names) :].swapaxes(0, 1)
        if likelihood.variances:
            state["variance_unit"] = likelihood.variance_unit
        named = dict(zip(self._parameters, np.stack(values, axis=-1), strict=True))
        draws = {name: each.T for name, each in self._with_figures(likelihood, named, x).items()}
        state |= stored(draws)
        level = self.settings.level
        quantities = best.quantities | {name: summarise(d, level) for name, d in draws.items()}
        if self.settings.fixed.get("n0") == "K":
            quantities["n0"] = quantities["K"]
        middle = self._middle(likelihood, x)
        converged = np.array([found.converged for found in samples])
        median = Optima(middle, likelihood.deviance(middle), converged)
        result = self.assemble(batch, likelihood, median, quantities, state)
        checks = {name: np.array([getattr(s, name) for s in samples]) for name in ("r_hat", "ess")}
        columns = {k: v for k, v in result.columns.items() if k not in quantities} | checks
        return replace(result, flags=result.flags | self._left_open(best), columns=columns)

    def default_priors(self, state: dict[str, Array], t0: float) -> dict[str, Any]:
        scales = state["step"][0], np.exp(state["log_scale"][0])
        return {
            p.name: ShownPrior(default_prior(p), p, p.factor(*scales), limits(p, self.steps))
            for p in self.steps.parameters
        }

    def _middle(self, likelihood: StepLikelihood, x: Array) -> Array:
        """The point of the medians. A harvest may empty that point's exact path, though it
        empties no draw's; then the likeliest draw stands in."""
        working = np.stack([likelihood.working(name, x) for name in likelihood.names], axis=-1)
        middle = likelihood.point_of(np.median(working, axis=0))
        if self.settings.drivers:
            deviance = likelihood.deviance(x[::_THINNING])
            likeliest = x[::_THINNING][deviance.argmin(axis=0), np.arange(x.shape[1])]
            poor = likelihood.deviance(middle) > np.median(deviance, axis=0)
            middle[poor] = likeliest[poor]
        return middle

    def _left_open(self, best: Estimates) -> dict[str, Array]:
        """A default prior closes any interval, so ask the likelihood what the counts leave open."""
        flags = {code: best.flags[code] for code in best.flags.keys() & {"declining"}}
        for code, name in (("no_plateau", "K"), ("rate_unresolved", self.steps.names[0])):
            if name in self.sampled and name not in self.given:
                flags[code] = ~np.isfinite(best.quantities[name].upper)
        return flags

    def _with_figures(
        self, likelihood: StepLikelihood, named: dict[str, Array], x: Array
    ) -> dict[str, Array]:
        """The sampled parameters and what follows from them, as (draws, series)."""
        census = likelihood.census
        found = {name: named[name] for name in self.sampled if name not in likelihood.held}
        found |= {n: likelihood.natural(n, likelihood.working(n, x)) for n in likelihood.figures}
        found |= self.steps.figures(self.steps.rates_at(x), census.step, census.log_scale)
        if "r" in named:
            found["doubling_time"] = projection.time_to_double(self.steps, named["r"], census.step)
        return found

    def _draws(self, state: dict[str, Array], name: str) -> Array:
        """(draws, series)"""
        some = next(stack for key, stack in state.items() if key.startswith("draws."))
        stack = state.get(f"draws.{name}", np.full(some.shape, self.settings.fixed.get(name)))
        return stack.reshape(len(some), -1).T

    def _drawn(self, state: dict[str, Array]) -> tuple[Array, Array, Array]:
        """Points as (draws, series, columns), and for each the variances of `noise`."""
        named = {name: self._draws(state, name) for name in self.steps.names}
        x = self.steps.point_at(self.steps.rates(named, state["step"], np.exp(state["log_scale"])))
        if "own" in state:
            x = np.concatenate([x, state["own"].swapaxes(0, 1)], axis=-1)
        if self.variances:
            return x, x[..., -2] * state["variance_unit"], x[..., -1] * state["variance_unit"]
        none = np.zeros(x.shape[:-1])
        variance = self._draws(state, self.spread.name) ** 2 if self.spread else none
        return (x, none, variance) if self.has_states else (x, variance * state["step"], none)

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        x, process, counting = (part[::_THINNING] for part in self._drawn(state))
        path, built_up = self.paths(state, x, time)
        rng, noise = np.random.default_rng(0), self.reading_noise
        if noise.counts:
            unit, spread = state["count_unit"][:, None], np.sqrt(counting)[..., None]
            counts = unit * noise.sample(rng, np.exp(path) / unit, spread)
        else:
            variance = np.nan_to_num(built_up) * process[..., None] + counting[..., None]
            counts = np.exp(path + rng.standard_normal((len(x), 1, 1)) * np.sqrt(variance))
        tail = (1 - self.settings.level) / 2
        curve = np.quantile(np.exp(path), [0.5, tail, 1 - tail], axis=0)
        return Prediction(*curve, *np.quantile(counts, [tail, 1 - tail], axis=0))

    def log_states(self, likelihood: StepLikelihood, state: dict[str, Array]) -> Array:
        mean, variance = (part[:, 0] for part in likelihood.sizes(self._drawn(state)[0]))
        sizes = mean + np.sqrt(variance) * np.random.default_rng(0).standard_normal((len(mean), 1))
        tail = (1 - self.settings.level) / 2
        return np.quantile(sizes, [0.5, tail, 1 - tail], axis=0)

    def parameter_draws(
        self, batch: Batch, state: dict[str, Array], rng: np.random.Generator
    ) -> list[tuple[float, ParameterDraws]]:
        x, process, counting = self._drawn(state)
        return [(1.0, ParameterDraws(self.likelihood(batch), x, process[:, 0], counting[:, 0]))]

    def log_likelihoods(self, batch: Batch, state: dict[str, Array]) -> Iterator[Array]:
        """For one series: each count's log-likelihood given those before, as (draws, counts)."""
        likelihood, (x, process, counting) = self.likelihood(batch), self._drawn(state)
        spread = np.ones(1) if self.variances else np.sqrt(process + counting)[..., None]
        yield likelihood.log_terms(x, spread)[:, 0, likelihood.scored[0]]

    def notes(self) -> Any:
        per_step = not self.has_states
        priors = [
            Given(self.given[name]).describe(name)
            if name in self.given
            else default_prior(self._parameters[name]).describe(
                written(self._parameters[name], per_step)
            )
            for name in self.sampled
        ]
        limit = {"r": " r is kept above 0.", "c": " c is kept between -1 and 1."}
        kept = limit[self.steps.names[0]] if "K" in self.steps.names else ""
        unit = "the largest count before the last"
        if self.steps.indexed:
            unit, kept = f"{CATCHES_IN_UNIT} times the largest catch", " r*dt is kept below 2."
        sentence = (
            f"Priors: {'; '.join(priors)}. Here dt is the usual interval between counts, and M "
            f"{unit}.{kept}" + " Known errors hold observation_variance." * bool(self.variances)
        )
        return [*super().notes(), Note(sentence, "priors", Level.CHOICE)]


class ProcessPosterior(StepPosterior, ProcessFit):
    assumes = "lognormal process noise"


class StateSpacePosterior(StepPosterior, StateSpace):
    assumes = "lognormal process noise and counting error, with the Kalman filter's likelihood"

    def cautious(self, likelihood: StepLikelihood) -> StepLikelihood | None:
        return None


class PathPosterior(StepPosterior, PathFit):
    assumes = "{} noise in the readings and no process noise"
