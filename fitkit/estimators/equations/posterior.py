"""`method="mcmc"` for typed equations, and for curves with starts, bounds or shared parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array, row_dot, row_median
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Note
from fitkit.estimators.base import Batch, Estimates, Quantity
from fitkit.estimators.equations.estimator import JointFit
from fitkit.estimators.equations.intervals import eased
from fitkit.estimators.equations.optimum import Fitted
from fitkit.estimators.equations.solved import Solved
from fitkit.estimators.posterior.curve_draws import CurveDraws, FromDraws, precision_state
from fitkit.estimators.posterior.density import Density, Peak
from fitkit.estimators.posterior.priors import Given, HalfNormal, Prior, Student, check_priors
from fitkit.estimators.posterior.readings import LEAST_NOISE, Readings
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS
from fitkit.estimators.posterior.summaries import stored, summarise
from fitkit.estimators.settings import Settings
from fitkit.models.model import Parameter

_THINNING, _MOST_SAMPLED, _CHUNK = 4, 40, 200_000
#: For a working value, which is 0 or near 1 at the least-squares estimate.
_WEAK = Student(0, 3)
_PRIORS = (
    "Default priors: ln(p/s) ~ norm(0, 3) for a parameter p that must be positive, and for sigma; "
    "asinh(p/s) ~ norm(0, 3) for any other; extra_cv ~ halfnorm(scale=1). s is the size of the "
    "least-squares estimate."
)


@dataclass(frozen=True)
class _Signed:
    """The user's distribution, for a parameter that is `unit` times sinh of its working value."""

    distribution: Any
    unit: float

    def log_density(self, working: Array) -> Array:
        return self.distribution.logpdf(self.unit * np.sinh(working)) + np.log(np.cosh(working))

    def describe(self, name: str) -> str:
        return Given(self.distribution).describe(name)

    @property
    def support(self) -> tuple[float, float]:
        return tuple(np.arcsinh(np.array(self.distribution.support(), dtype=float) / self.unit))


class JointDensity(Density):
    """Of a problem with one row. The parameters are its columns, then each output's spread."""

    def __init__(self, fit: Fitted, spread: Array, priors: Mapping[str, Any]) -> None:
        """`spread` is each reading's at the best fit, in the problem's units."""
        self.problem, self._fit = replace(eased(fit), own_noise=False), fit
        problem, law, name = self.problem, fit.problem.law, fit.problem.noise.spread_name
        self._width = problem.scale.shape[1]
        _, first, self.of_reading = np.unique(problem.output[0] * (not law.one_noise), True, True)
        self._spread = np.maximum(spread[0, first], 0.05 if problem.noise.counts else LEAST_NOISE)
        names = np.empty(self._width, dtype=object)
        names[problem.place] = law.names
        self._prior: list[Prior] = [_WEAK] * self._width
        for i in np.flatnonzero(np.isin(names, list(priors))):
            given, unit = priors[names[i]], float(problem.scale[0, i])
            self._prior[i] = (
                Given(given, True, unit) if problem.positive[i] else _Signed(given, unit)
            )
        for usual in self._spread if name else ():
            in_units = problem.noise.additive and problem.error is None
            unit = usual * (problem.units.value_scale[0] if in_units else 1.0)
            default = HalfNormal(1 / usual) if problem.noise.counts else _WEAK
            self._prior.append(Given(priors[str(name)], True, unit) if name in priors else default)
        extra = len(self._prior) - self._width
        lower, upper = (
            np.where(np.abs(b[0]) < 100, b[0], np.inf * b[0])
            for b in (problem.lower, problem.upper)
        )
        parameters = [
            Parameter(n, bounds=(a, b)) for n, a, b in zip(names, lower, upper, strict=True)
        ]
        parameters += [Parameter(str(name)) for _ in range(extra)]
        self._numbers = {id(parameter): i for i, parameter in enumerate(parameters)}
        super().__init__(parameters, np.r_[np.where(problem.free[0], np.nan, 0), [np.nan] * extra])

    def prior(self, parameter: Parameter) -> Prior:
        return self._prior[self._numbers[id(parameter)]]

    def limits(self, parameter: Parameter) -> tuple[float, float]:
        return parameter.bounds

    def spreads(self, working: Array) -> Array:
        """(points, outputs)."""
        if not self.problem.noise.spread_name:
            return np.zeros((len(working), len(self._spread)))
        return self._spread * np.exp(working[:, self._width :])

    def log_likelihood(self, working: Array) -> Array:
        step, heights = max(1, _CHUNK // self.problem.t.size), []
        for part in (working[i : i + step] for i in range(0, len(working), step)):
            copies = self.problem.take(np.zeros(len(part), dtype=int))
            spread = np.maximum(self.spreads(part), LEAST_NOISE)[:, self.of_reading]
            terms = copies.log_likelihoods(copies.mean(part[:, : self._width]), spread)
            heights.append(row_dot(terms, copies.used))
        return np.nan_to_num(np.concatenate(heights), nan=-np.inf, neginf=-np.inf)

    def peak(self) -> Peak:
        extra = len(self.parameters) - self._width
        start = np.append(self._fit.solution.x[0], np.zeros(extra))[self.free]
        error = np.append(self._fit.found.error[0], np.full(extra, 0.2))[self.free]
        return self.peak_above(self.box.free(start), np.clip(np.nan_to_num(error / 3), 1e-9, 0.1))


class JointPosterior(FromDraws, JointFit):
    """An end that the likelihood alone leaves open stays open, unless the user gave that prior."""

    batch_limit = 1
    bayesian = True
    figures = ("trace", "corner")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._robust, self.handles = False, frozenset()
        self.criterion = (
            f"sampling the posterior with emcee, assuming independent {self.noise.name} noise "
            f"(seed {settings.seed})"
        )

    def _check_options(self) -> None:
        settings = self.settings
        if settings.interval != "auto" or settings.loss != "squares":
            option = "loss" if settings.interval == "auto" else "interval"
            raise FitkitError(
                f"The mcmc method takes no {option}={getattr(settings, option)!r}: its intervals "
                f"come from the posterior. Leave {option} out, or use method 'nls'."
            )
        names = [*self.law.names, *filter(None, [self.noise.spread_name])]
        self._priors = check_priors(settings.priors, names, settings.fixed)

    def notes(self) -> list[Note]:
        summary = (
            f"Estimates are posterior medians of {CHAINS * DRAWS:,} draws. The "
            f"{100 * self.settings.level:g}% credible intervals assume independent noise; "
            "an end that only a default prior holds is shown as open."
        )
        yours = "; ".join(Given(prior).describe(name) for name, prior in self._priors.items())
        priors = _PRIORS + f" Yours: {yours}." * bool(yours)
        return [Note(summary, "posterior"), Note(priors, "priors"), *self._joint_notes()]

    def estimate(self, batch: Batch) -> Estimates:
        fit = self._fit(batch)
        if (count := fit.problem.free.sum()) > _MOST_SAMPLED:
            raise FitkitError(
                f"These series have {count} parameters between them, and the sampler takes "
                f"{_MOST_SAMPLED}. Share more of them, or use method 'nls'."
            )
        alone = self._estimates(fit, batch)
        if alone.failed.any() or not count:
            return replace(alone, failed=np.ones(len(alone.failed), dtype=bool))
        density = JointDensity(fit, self._residual_and_spread(fit, fit.found.mean)[1], self._priors)
        chains = density.sample([density.peak()], int(batch.seed.max()), skewed=True)
        problem, layout, size = fit.problem, fit.layout, fit.problem.units.value_scale[0]
        p = problem.natural(chains.flat[:, : problem.scale.shape[1]])[:, layout.columns]
        p = (p * problem.present[0, layout.block]).swapaxes(0, 1)
        spread = density.spreads(chains.flat)[:, density.of_reading[layout.position[:, 0]]].T
        spread = spread * (size if self.noise.additive and batch.error is None else 1.0)
        draws = {
            name: np.where(layout.acting[:, i, None], p[:, :, i], np.nan)
            for i, name in enumerate(self.law.names)
            if name in alone.quantities
        }
        parts = [self._summary(name, draws.get(name), alone) for name in self.law.names]
        quantities = self._quantities([np.column_stack(part) for part in zip(*parts, strict=True)])
        if name := self.noise.spread_name:
            name = name if batch.error is None else "error_factor"
            draws[name], quantities[name] = spread, summarise(spread, self.settings.level)
        best = np.column_stack(
            [np.median(draws.get(n, p[:, :, -1]), axis=1) for n in self.law.names]
        )
        state = self._state(alone.state, batch, p, spread) | stored(draws)
        state["prior_scale"] = layout.parameters(problem.scale)
        mean = fit.found.mean.copy()
        series, reading = np.nonzero(batch.used)
        mean[0, layout.position[series, reading]] = (
            self.curve_at(state, batch.time)[batch.used] / size
        )
        judged, each = self._judged(fit, batch, mean), np.ones(len(p), dtype=int)
        is_open = np.any(
            [np.isinf(q.upper - q.lower) | (q.lower == 0) for q in quantities.values()], axis=0
        )
        columns = {name: x for name, x in judged.columns.items() if name not in quantities}
        columns |= {name: x * each for name, x in chains.columns.items()}
        columns["undetermined"] = np.where(is_open, alone.columns["undetermined"], "")
        flags = {code: flag.repeat(len(p)) for code, flag in chains.flags.items()}
        return replace(
            judged,
            quantities=quantities,
            failed=~np.isfinite(judged.fitted.sum(axis=1)),
            state=state,
            flags=flags | {"undetermined": columns["undetermined"] != ""},
            columns=columns | self._outcome(fit, best, p),
        )

    def _summary(self, name: str, draws: Array | None, alone: Estimates) -> Quantity:
        if draws is None:
            return Quantity.missing(len(alone.failed))
        found, likelihood = summarise(draws, self.settings.level), alone.quantities[name]
        method = np.where(
            np.isin(likelihood.interval, ("", "fixed")), likelihood.interval, "credible"
        )
        found = found._replace(interval=method.astype(object))
        if name in self._priors:
            return found
        vanishes = self.law.positive[self.law.names.index(name)] & (likelihood.lower == 0)
        return found._replace(
            lower=np.where(np.isinf(likelihood.lower) | vanishes, likelihood.lower, found.lower),
            upper=np.where(np.isinf(likelihood.upper), np.inf, found.upper),
        )

    def _state(self, best: dict[str, Array], batch: Batch, p: Array, spread: Array) -> dict:
        """What `CurveDraws` needs. It takes the spread of a reading with the median error."""
        state = {name: best[name] for name in ("origin", "time_scale", "value_scale", "output")}
        x = p[:, ::_THINNING].copy()
        x[:, :, -1] /= state["value_scale"][:, None]
        if batch.error is not None:
            errors = self.noise.spread_of_error(batch.value, batch.error)
            spread = spread * row_median(errors, batch.used)[:, None]
        state |= {"x": x, "spread": spread[:, ::_THINNING]}
        if batch.error is not None or (batch.dilution is not None and self.noise.counts):
            whole = (batch.take(slice(i, i + 1)) for i in range(len(p)))
            each = [precision_state(Readings.of(one, self.noise)) for one in whole]
            unknown = np.full_like(max(each, key=len).get("precision", np.zeros((1, 0))), np.nan)
            if unknown.size:
                state["precision"] = np.vstack([one.get("precision", unknown) for one in each])
        return state

    def default_priors(self, state: dict[str, Array], t0: float) -> dict[str, Any]:
        from scipy import stats

        each = zip(self.law.names, self.law.positive, state["prior_scale"][0], strict=True)
        return {
            name: stats.lognorm(_WEAK.scale, scale=scale)
            if positive
            else stats.johnsonsu(0, 1 / _WEAK.scale, scale=scale)
            for name, positive, scale in each
        }

    def draws_of(self, state: dict[str, Array], row: int) -> CurveDraws:
        own = {name: array[row : row + 1] for name, array in state.items()}
        return CurveDraws(Solved(self.law, own), self.noise, own, 0)
