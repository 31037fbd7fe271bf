"""The posterior of a step model with process noise."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Prediction
from fitkit.estimators.posterior.density import Density, allowed_range
from fitkit.estimators.posterior.priors import Given, HalfNormal, Prior, Student, check_priors
from fitkit.estimators.posterior.summaries import stored, summarise
from fitkit.estimators.profile import Optima
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.parameter_draws import ParameterDraws
from fitkit.estimators.steps.process import ProcessFit
from fitkit.models.model import Parameter
from fitkit.models.steps.base import StepModel

_SIGMA = Parameter("sigma", log=True)
#: How a scaled parameter is written: dt is the step, and M the largest earlier count.
_SCALED = {"rate": "{}*dt", "size": "{}/M", "slope": "{}*dt/M", "time": "{}/dt", "none": "{}"}
#: Bands use every so many draws.
_THINNING = 5


def _default_prior(parameter: Parameter) -> Prior:
    if parameter is _SIGMA:
        return HalfNormal(2)
    if not parameter.log:
        return Student(0, 2)
    return Student(0, 1, log=True) if parameter.unit == "none" else Student(0, 2, df=4, log=True)


def _limits(parameter: Parameter, model: StepModel) -> tuple[float, float]:
    """A population that falls at every size has no K."""
    rises = parameter.name == "r" and "K" in model.names
    return 0.0 if rises else parameter.limit(0), parameter.limit(1)


class _ProcessDensity(Density):
    """Of one series. The parameters are the likelihood's, then sigma."""

    def __init__(self, likelihood: StepLikelihood, given: Mapping[str, Any]) -> None:
        self._likelihood, self._given = likelihood, given
        self._factors = {name: likelihood.factor(name)[0] for name in likelihood.names}
        self._factors["sigma"] = likelihood.census.step[0] ** -0.5
        fixed = [likelihood.held.get(name, [np.nan])[0] for name in self._factors]
        super().__init__((*likelihood.parameters.values(), _SIGMA), np.array(fixed))

    def prior(self, parameter: Parameter) -> Prior:
        if parameter.name not in self._given:
            return _default_prior(parameter)
        return Given(self._given[parameter.name], parameter.log, self._factors[parameter.name])

    def limits(self, parameter: Parameter) -> tuple[float, float]:
        return _limits(parameter, self._likelihood.model)

    def log_likelihood(self, working: Array) -> Array:
        likelihood, log_sigma = self._likelihood, working[:, -1]
        error, variance = likelihood.errors(likelihood.point_of(working[:, None, :-1]))
        misfit = (error**2 / variance).sum(axis=(1, 2)) * np.exp(-2 * log_sigma)
        return -(misfit + np.log(variance).sum(axis=(1, 2))) / 2 - likelihood.count * log_sigma

    def start(self, x: Array, variance: float) -> Array:
        """The point of the maximum-likelihood estimate, drawn back from the edges."""
        likelihood = self._likelihood
        least_rate = 0.01 if "K" in likelihood.names else -np.inf
        inner = {"r": (least_rate, 4), "c": (-0.99, 0.99), "K": (-20, 3)}
        values = [
            np.clip(np.nan_to_num(likelihood.working(name, x), nan=-1), *inner.get(name, p.bounds))
            for name, p in likelihood.parameters.items()
        ]
        return self.box.free(np.append(values, np.log(variance) / 2)[self.free])

    def natural(self, working: Array) -> Array:
        """(parameters, draws), in the user's units."""
        columns = zip(self.parameters, working.T, strict=True)
        return np.array([p.natural(values, self._factors[p.name]) for p, values in columns])


class ProcessPosterior(ProcessFit):
    title = "The method mcmc"
    intervals = ()
    batch_limit = 8
    bayesian = True
    figures = ("trace", "corner")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.criterion = (
            "sampling the posterior with emcee, assuming lognormal process noise "
            f"(seed {settings.seed})"
        )
        self._parameters = {p.name: p for p in (*self.steps.parameters, _SIGMA)}
        self.sampled = [name for name in self._parameters if name not in settings.fixed]
        self.given = check_priors(settings.priors, self.sampled, settings.fixed)
        for name, prior in self.given.items():
            parameter = self._parameters[name]
            allowed_range(name, Given(prior, parameter.log), _limits(parameter, self.steps))

    def estimate(self, batch: Batch) -> Estimates:
        best, likelihood = super().estimate(batch), self.likelihood(batch)
        samples, values = [], []
        for i, seed in enumerate(batch.seed):
            density = _ProcessDensity(likelihood.take(np.array([i])), self.given)
            start = density.start(best.state["points"][i, 0], best.state["process"][i])
            samples.append(density.sample([density.peak_above(start)], int(seed)))
            values.append(density.natural(samples[-1].flat))
        state = projection.origin_state(likelihood.census)
        named = dict(zip(self._parameters, np.stack(values, axis=-1), strict=True))
        draws = {name: each.T for name, each in self._with_figures(named, state).items()}
        state |= stored(draws)
        level = self.settings.level
        quantities = best.quantities | {name: summarise(d, level) for name, d in draws.items()}
        x = _points(self.steps, {n: quantities[n].estimate for n in self.steps.names}, state)
        converged = np.array([found.converged for found in samples])
        median = Optima(x, likelihood.deviance(x), converged)
        result = self.assemble(batch, likelihood, median, quantities, state)
        flags = self._left_open(best)
        checks = {name: np.array([getattr(s, name) for s in samples]) for name in ("r_hat", "ess")}
        return replace(result, flags=result.flags | flags, columns=result.columns | checks)

    def _left_open(self, best: Estimates) -> dict[str, Array]:
        """A default prior closes any interval, so ask the likelihood what the counts leave open."""
        flags = {code: best.flags[code] for code in best.flags.keys() & {"declining"}}
        for code, name in (("no_plateau", "K"), ("rate_unresolved", self.steps.names[0])):
            if name in self.sampled and name not in self.given:
                flags[code] = ~np.isfinite(best.quantities[name].upper)
        return flags

    def _with_figures(self, named: dict[str, Array], state: dict[str, Array]) -> dict[str, Array]:
        """The sampled parameters and what follows from them, as (draws, series)."""
        step, rates = state["step"], self.steps.rates_at(_points(self.steps, named, state))
        found = {name: named[name] for name in self.sampled}
        found |= self.steps.figures(rates, step, state["log_scale"])
        if "r" in named:
            found["doubling_time"] = projection.time_to_double(self.steps, named["r"], step)
        return found

    def _drawn(self, state: dict[str, Array]) -> tuple[Array, Array]:
        """Points as (draws, series, columns), and each one's process variance for one step."""
        named = {n: state[f"draws.{n}"].reshape(len(state["step"]), -1).T for n in self.sampled}
        variance = named["sigma"] ** 2 * state["step"]
        fixed = {name: np.full(variance.shape, v) for name, v in self.settings.fixed.items()}
        return _points(self.steps, named | fixed, state), variance

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        x, process = (part[::_THINNING] for part in self._drawn(state))
        path, built_up = projection.project(self.steps, state, x, time)
        shocks = np.random.default_rng(0).standard_normal((len(x), 1, 1))
        counts = path + shocks * np.sqrt(built_up * process[..., None])
        tail = (1 - self.settings.level) / 2
        curve = np.quantile(np.exp(path), [0.5, tail, 1 - tail], axis=0)
        return Prediction(*curve, *np.quantile(np.exp(counts), [tail, 1 - tail], axis=0))

    def parameter_draws(
        self, batch: Batch, state: dict[str, Array], rng: np.random.Generator
    ) -> list[tuple[float, ParameterDraws]]:
        x, process = self._drawn(state)
        return [(1.0, ParameterDraws(self.likelihood(batch), x, process[:, 0], np.zeros(len(x))))]

    def log_likelihoods(self, batch: Batch, state: dict[str, Array]) -> Iterator[Array]:
        """For one series: each count's log-likelihood given the one before, as (draws, counts)."""
        likelihood, (x, process) = self.likelihood(batch), self._drawn(state)
        error, variance = (part[:, 0] for part in likelihood.errors(x))
        variance = variance * process
        terms = -(error**2 / variance + np.log(2 * np.pi * variance)) / 2
        terms -= likelihood.census.log_size + state["log_scale"]
        yield terms[:, likelihood.scored[0]]

    def notes(self) -> list[Note]:
        written = {name: _SCALED[p.unit].format(name) for name, p in self._parameters.items()}
        written["sigma"] = "sigma*sqrt(dt)"
        priors = [
            Given(self.given[name]).describe(name)
            if name in self.given
            else _default_prior(self._parameters[name]).describe(written[name])
            for name in self.sampled
        ]
        limit = {"r": " r is kept above 0.", "c": " c is kept between -1 and 1."}
        kept = limit[self.steps.names[0]] if "K" in self.steps.names else ""
        sentence = (
            f"Priors: {'; '.join(priors)}. Here dt is the usual interval between counts, and M the "
            f"largest count before the last.{kept}"
        )
        return [*super().notes(), Note(sentence, "priors", Level.CHOICE)]


def _points(model: StepModel, named: dict[str, Array], state: dict[str, Array]) -> Array:
    return model.point_at(model.rates(named, state["step"], np.exp(state["log_scale"])))
