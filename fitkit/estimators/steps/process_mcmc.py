"""The posterior of a step model with process noise."""

from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Prediction, Quantity
from fitkit.estimators.posterior.laplace import find_peak
from fitkit.estimators.posterior.priors import Box, Given, HalfNormal, Prior, Student, check_priors
from fitkit.estimators.posterior.sampler import Chains, sample
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.likelihood import StepLikelihood, point_at, rates_at
from fitkit.estimators.steps.maximum_likelihood import Peaks
from fitkit.estimators.steps.parameter_draws import ParameterDraws
from fitkit.estimators.steps.process import ProcessFit
from fitkit.models.steps import StepModel

#: For working values, with how each is written: dt is the step, and M the largest earlier count.
_DEFAULTS: dict[str, tuple[Prior, str]] = {
    "r": (Student(0, 2), "r*dt"),
    "c": (Student(0, 2), "c"),
    "K": (Student(0, 2, df=4, log=True), "K/M"),
    "theta": (Student(0, 1, log=True), "theta"),
    "sigma": (HalfNormal(2), "sigma*sqrt(dt)"),
}
_LOGGED = ("K", "theta", "sigma")
#: Bands use every so many draws.
_THINNING = 5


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
        self.sampled = [name for name in (*self.steps.names, "sigma") if name not in settings.fixed]
        self.given = check_priors(settings.priors, self.sampled, settings.fixed)
        self._box({name: Given(prior, name in _LOGGED) for name, prior in self.given.items()})

    def estimate(self, batch: Batch) -> Estimates:
        best, likelihood = super().estimate(batch), self.likelihood(batch)
        samples = [
            self._sample(likelihood.take(np.array([i])), _row(best.state, i), int(batch.seed[i]))
            for i in range(len(batch.seed))
        ]
        working = np.array([found.draws for found in samples])
        draws = self._natural(working, best.state)
        state = projection.origin_state(likelihood.census)
        state |= {f"draws.{name}": values for name, values in draws.items()}
        quantities = {name: self._summarise(values) for name, values in draws.items()}
        quantities = best.quantities | quantities
        centre = {name: quantities[name].estimate for name in self.steps.names}
        x = _points(self.steps, centre, state)
        converged = np.array([found.converged for found in samples])
        median = Peaks(x, likelihood.deviance(x), converged)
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

    def _sample(self, likelihood: StepLikelihood, best: dict[str, Array], seed: int) -> Chains:
        units = _units(best)
        priors = {name: _DEFAULTS[name][0] for name in self.sampled}
        given = {k: Given(v, k in _LOGGED, float(units[k][0])) for k, v in self.given.items()}
        priors, box = priors | given, self._box(given)

        def log_density(free: Array) -> Array:
            working, height = box.inside(free)
            named = self._named(working[:, None], best)
            error, variance = likelihood.errors(_points(self.steps, named, best))
            log_sigma = working[:, -1]
            misfit = (error**2 / variance).sum(axis=(1, 2)) * np.exp(-2 * log_sigma)
            height -= (
                misfit + np.log(variance).sum(axis=(1, 2))
            ) / 2 + likelihood.count * log_sigma
            return height + sum(p.log_density(working[:, i]) for i, p in enumerate(priors.values()))

        start = box.free(self._start(best))
        found = sample(log_density, *find_peak(log_density, start), seed)
        return replace(found, draws=box.inside(found.flat)[0].reshape(found.draws.shape))

    def _box(self, given: dict[str, Given]) -> Box:
        own = {"c": (-1.0, 1.0), "r": (0.0 if "K" in self.steps.names else -np.inf, np.inf)}
        lower, upper = np.array([own.get(name, (-np.inf, np.inf)) for name in self.sampled]).T
        for name, prior in given.items():
            i = self.sampled.index(name)
            lower[i], upper[i] = max(lower[i], prior.support[0]), min(upper[i], prior.support[1])
            if not lower[i] < upper[i]:
                raise FitkitError(f"The prior for {name} allows no value that this model can have.")
        return Box(lower, upper)

    def _start(self, best: dict[str, Array]) -> Array:
        """The maximum-likelihood estimate, drawn back from the edges."""
        rates = rates_at(best["points"][0, 0])
        values = {
            "r": np.clip(rates.intrinsic, 0.01 if "K" in self.steps.names else -np.inf, 4),
            "c": np.clip(1 - rates.crowding, -0.99, 0.99),
            "K": np.clip(np.nan_to_num(self.steps.log_capacity(rates), nan=-1), -20, 3),
            "theta": np.log(rates.theta),
            "sigma": np.log(best["process"][0]) / 2,
        }
        return np.array([values[name] for name in self.sampled])

    def _named(self, working: Array, state: dict[str, Array]) -> dict[str, Array]:
        """Parameters in the user's units, for working values shaped (..., series, sampled)."""
        units = _units(state)
        named = {name: np.full(working.shape[:-1], v) for name, v in self.settings.fixed.items()}
        for name, values in zip(self.sampled, np.moveaxis(working, -1, 0), strict=True):
            named[name] = (np.exp(values) if name in _LOGGED else values) * units[name]
        return named

    def _natural(self, working: Array, state: dict[str, Array]) -> dict[str, Array]:
        """The sampled parameters and what follows from them, as (series, chains, draws)."""
        named, step = self._named(np.moveaxis(working, 0, 2), state), state["step"]
        found = {name: named[name] for name in self.sampled}
        if "c" in named:
            found["a"] = (1 - named["c"]) * np.log(named["K"])
            found["return_rate"] = (1 - named["c"]) / step
        else:
            found["doubling_time"] = projection.time_to_double(self.steps, named["r"], step)
        return {name: np.moveaxis(values, 2, 0) for name, values in found.items()}

    def _summarise(self, draws: Array) -> Quantity:
        tail = (1 - self.settings.level) / 2
        shares = [0.5, tail, 1 - tail]
        middle, lower, upper = np.quantile(draws, shares, axis=(1, 2), method="nearest")
        middle = np.where(np.isinf(middle), np.nan, middle)
        known = np.full(len(draws), np.inf)
        return Quantity(middle, draws.std(axis=(1, 2)), lower, upper, known, "credible")

    def _drawn(self, state: dict[str, Array]) -> tuple[Array, Array]:
        """Points as (draws, series, 5), and each one's process variance for one step."""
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

    def notes(self) -> list[Note]:
        priors = [
            Given(self.given[name]).describe(name)
            if name in self.given
            else _DEFAULTS[name][0].describe(_DEFAULTS[name][1])
            for name in self.sampled
        ]
        limit = {"r": " r is kept above 0.", "c": " c is kept between -1 and 1."}
        kept = limit[self.steps.names[0]] if "K" in self.steps.names else ""
        sentence = (
            f"Priors: {'; '.join(priors)}. Here dt is the usual interval between counts, and M the "
            f"largest count before the last.{kept}"
        )
        return [*super().notes(), Note(sentence, "priors", Level.CHOICE)]


def _row(state: dict[str, Array], row: int) -> dict[str, Array]:
    return {name: values[row : row + 1] for name, values in state.items()}


def _units(state: dict[str, Array]) -> dict[str, Array]:
    """What a working value of one, or of ln 1, is in the user's units."""
    step, one = state["step"], np.ones(len(state["step"]))
    scale = np.exp(state["log_scale"])
    return {"r": 1 / step, "c": one, "K": scale, "theta": one, "sigma": step**-0.5}


def _points(model: StepModel, named: dict[str, Array], state: dict[str, Array]) -> Array:
    scaled = named | {"K": named.get("K", 1.0) / np.exp(state["log_scale"])}
    return point_at(model.rates(scaled, state["step"]))
