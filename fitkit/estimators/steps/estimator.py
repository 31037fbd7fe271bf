"""What the maximum-likelihood fits of step models share."""

from abc import abstractmethod
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.profile import Optima
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.census import (
    Census,
    covariate_means,
    drivers_in_words,
    refuse_options,
    trend_flags,
)
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood, effect_parameters
from fitkit.estimators.steps.maximum_likelihood import StepFit, optimum, widest
from fitkit.estimators.steps.parameter_draws import ParameterDraws, plausible_points
from fitkit.estimators.steps.slope_test import slope_test
from fitkit.estimators.steps.smoothing import smoothed_sizes
from fitkit.models.model import Parameter
from fitkit.models.regimes import lyapunov_exponent, regime
from fitkit.models.steps import find_step_model
from fitkit.models.steps.base import check_parameters

#: Counts that vary by less than this share are lost in the rounding of the derivatives.
_LEAST_CHANGE = 1e-6
#: A smaller share of futures without a limit would not move a band, so none are drawn.
_NEGLIGIBLE_SHARE = 0.002

_Likelihood = TypeVar("_Likelihood", bound=StepLikelihood)


class StepEstimator(Estimator):
    #: How messages name the method, and the intervals and variances that it has.
    title: str
    intervals: tuple[str, ...] = ("wald", "profile", "bootstrap")
    variances: tuple[str, ...] = ()
    noises: tuple[str, ...] = ("process",)
    #: The noise's one parameter, where the likelihood has no column for it.
    spread: Parameter | None = None

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        refuse_options(settings, self.title, self.intervals, self.bayesian, self.noises)
        self.steps = find_step_model(settings.model)
        self.model, self.rate = self.steps.name, self.steps.rate
        self.equation = self.steps.equation + drivers_in_words(settings, self.steps)
        self.effects = tuple(p.name for p in effect_parameters(settings.covariates))
        names = (*self.steps.names, *self.effects, *(p.name for p in self.own))
        self._fixed = {k: v for k, v in settings.fixed.items() if not isinstance(v, str)}
        for name in self._fixed.keys() - set(names):
            raise unknown_name("parameter to fix", name, names)
        check_parameters(
            {k: v for k, v in self._fixed.items() if k not in self.effects}, self.steps
        )
        if "K" in names and settings.fixed.get("r", 1) <= 0:
            raise FitkitError(
                "A model with a K needs r above zero. For a decline, use exponential."
            )
        if settings.fixed.get("K") == np.inf:
            raise FitkitError("K must be finite. For growth without a limit, use exponential.")
        self.min_points = len(names) - len(self._fixed) + 2
        if settings.interval == "bootstrap":
            self.batch_limit = 8

    @property
    def own(self) -> tuple[Parameter, ...]:
        """The likelihood's parameters, after the model's and the covariates'."""
        return ()

    def admits(self, value: Array) -> Array:
        return value > 0

    @abstractmethod
    def likelihood(self, batch: Batch) -> StepLikelihood:
        """The batch's likelihood, with the fixed parameters held."""

    @abstractmethod
    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        """The process variance of one step, and the variance of counting."""

    def spread_factor(self, likelihood: StepLikelihood) -> Array:
        """What `spread` is multiplied by on the way to the user's units."""
        return np.ones(len(likelihood.census))

    def origin(self, likelihood: StepLikelihood, x: Array) -> dict[str, Array]:
        """Where each path starts, and its units."""
        return projection.origin_state(likelihood.census) | {"first_size": likelihood.first_size(x)}

    def hold_fixed(self, likelihood: _Likelihood) -> _Likelihood:
        fixed = {k: v for k, v in self._fixed.items() if k in likelihood.names}
        held = {
            k: likelihood.parameters[k].working(v, likelihood.factor(k)) for k, v in fixed.items()
        }
        floored = {k: np.maximum(held[k], LEAST_VARIANCE) for k in held if k in self.variances}
        return likelihood.holding(held | floored)

    def cautious(self, likelihood: StepLikelihood) -> StepLikelihood | None:
        """A second likelihood that the automatic intervals must satisfy too, if one is needed."""
        return None

    def estimate(self, batch: Batch) -> Estimates:
        likelihood, level = self.likelihood(batch), self.settings.level
        fit = StepFit.found(likelihood)
        state = self.origin(likelihood, fit.best.x) | fit.spread
        state["process"], state["observation"] = self.noise(likelihood, fit.best.x)
        free = [name for name in likelihood.reported if name not in likelihood.held]
        method = "profile" if self.settings.interval == "auto" else self.settings.interval
        refits = fit.refits(batch.seed) if method == "bootstrap" else None
        found = {name: fit.quantity(name, level, method, refits) for name in free}
        if self.settings.interval == "auto" and (second := self.cautious(likelihood)):
            other = StepFit.found(second)
            found = {name: widest(found[name], other.quantity(name, level)) for name in free}
        fixed = {k: projection.fixed(np.full(len(batch.t0), v)) for k, v in self._fixed.items()}
        for name in likelihood.held.keys() - fixed.keys():
            fixed[name] = projection.fixed(likelihood.natural(name, likelihood.held[name]))
        found = {name: (found | fixed)[name] for name in likelihood.reported}
        found |= self.derived(likelihood, found, state)
        return self.assemble(batch, likelihood, fit.best, found, state)

    def derived(
        self, likelihood: StepLikelihood, found: dict[str, Quantity], state: dict[str, Array]
    ) -> dict[str, Quantity]:
        """Figures that follow from the parameters, and amendments to those."""
        step = likelihood.census.step
        figures = {}
        rates = self.steps.rates_at(state["points"].swapaxes(0, 1))
        for name, values in self.steps.figures(rates, step, state["log_scale"]).items():
            error = projection.delta_variance(values, state) ** 0.5
            figures[name] = projection.wald(values[0], error, state["df"], self.settings.level)
        if c := found.get("c"):
            # The rate of return is c by another name, and so has its interval.
            estimate, lower, upper = ((1 - x) / step for x in (c.estimate, c.upper, c.lower))
            rate = Quantity(estimate, c.std_error / step, lower, upper, c.df, c.interval)
            return figures | {self.rate: rate}
        r = found["r"]
        if "theta" in found and "K" not in likelihood.held:
            # As theta falls to zero the model becomes Gompertz's, whose r is infinite.
            gompertz = (found["theta"].lower == 0) & np.isfinite(found["K"].upper)
            r = r._replace(upper=np.where(gompertz & ~np.isnan(r.upper), np.inf, r.upper))
        return figures | {"r": r, "doubling_time": projection.doubling_time(self.steps, r, step)}

    def assemble(
        self,
        batch: Batch,
        likelihood: StepLikelihood,
        best: Optima,
        quantities: dict[str, Quantity],
        state: dict[str, Array],
    ) -> Estimates:
        census, scored = likelihood.census, likelihood.scored
        error, variance = likelihood.errors(best.x)
        if "n0" not in quantities or quantities["n0"].interval == "none":
            quantities["n0"] = projection.initial_size(self.steps, state, best.x, batch.t0)
        columns = {"step": census.step, **self.own_columns(likelihood, batch, best.x)}
        columns |= covariate_means(census)
        terms = likelihood.log_terms(best.x, likelihood.likeliest_spread(best.x))
        flags = self.own_flags(likelihood, quantities, best.x) | {"not_converged": ~best.converged}
        if "K" in quantities:
            p_value = columns.get("density_p_value", np.zeros(len(census)))
            flags |= trend_flags(census, quantities["K"], p_value, self.settings.level)
            flags["declining"] &= not self.steps.indexed
        residual = np.where(scored, error / np.sqrt(variance), np.nan)
        return Estimates(
            quantities=quantities,
            fitted=census.per_reading(
                np.exp(likelihood.predicted(best.x) + census.log_scale[:, None])
            ),
            residual=census.per_reading(residual, once=True),
            rss=self.sum_of_squares(likelihood, error, variance),
            log_lik=terms.sum(axis=1),
            n_params=likelihood.n_params - (not self.fits_spread),
            failed=~np.isfinite(best.cost) | (np.ptp(census.log_size, axis=1) < _LEAST_CHANGE),
            state=state,
            flags=flags,
            columns=columns | self._dynamics(best.x, census.step),
        )

    def sum_of_squares(self, likelihood: StepLikelihood, error: Array, variance: Array) -> Array:
        return np.sum(error**2 / variance, axis=1) / likelihood.census.step

    def own_columns(self, likelihood: StepLikelihood, batch: Batch, x: Array) -> dict[str, Array]:
        """The column `density_p_value`, where an estimated K makes it matter."""
        if "K" not in likelihood.names or "K" in likelihood.held:
            return {}
        return {"density_p_value": slope_test(likelihood.census, batch.seed).p_value}

    def own_flags(
        self, likelihood: StepLikelihood, quantities: dict[str, Quantity], x: Array
    ) -> dict[str, Array]:
        return {}

    def _dynamics(self, x: Array, step: Array) -> dict[str, Array]:
        if not self.steps.discrete or self.steps.indexed:
            return {}
        exponent = lyapunov_exponent(self.steps, x)
        found = regime(self.steps, self.steps.rates_at(x), exponent)
        return {"regime": found, "lyapunov": exponent / step}

    def parameter_draws(
        self, batch: Batch, state: dict[str, Array], rng: np.random.Generator
    ) -> list[tuple[float, ParameterDraws]]:
        """Parameters to forecast a batch of one series with, each after its share of the futures.

        The likelihood alone would regulate every future, even of a random walk. So a share of them
        has no limit: the p-value of density dependence, read as the confidence in there being none.
        """
        likelihood = self.likelihood(batch)
        regulated = self._draws_near(likelihood, likelihood.saved_point(state["points"][:, 0]), rng)
        fixed = self.settings.fixed
        if "K" not in self.steps.names or fixed.keys() & {"K", "c"} or "process" not in self.noises:
            return [(1.0, regulated)]
        share = slope_test(
            Census.from_batch(batch, covariates=self.settings.covariates), batch.seed
        ).p_value[0]
        if not share > _NEGLIGIBLE_SHARE:
            return [(1.0, regulated)]
        kept = {name: value for name, value in fixed.items() if name not in self.steps.names}
        unlimited = type(self)(replace(self.settings, model="exponential", fixed=kept))
        walk = unlimited.likelihood(batch)
        return [(1 - share, regulated), (share, self._draws_near(walk, optimum(walk, 1e-3).x, rng))]

    def _draws_near(
        self, likelihood: StepLikelihood, best: Array, rng: np.random.Generator
    ) -> ParameterDraws:
        if second := self.cautious(likelihood):
            best = optimum(second, 1e-3).x
        x = plausible_points(likelihood, best, rng)
        return ParameterDraws(likelihood, x, *self.drawn_noise(likelihood, x, rng))

    def drawn_noise(
        self, likelihood: StepLikelihood, x: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The variances of `noise`, for each of one series' draws."""
        process, observation = self.noise(likelihood, x)
        return process[:, 0], observation[:, 0]

    def paths(self, state: dict[str, Array], x: Array, time: Array) -> tuple[Array, Array]:
        """As `projection.project`, on the scale of the readings."""
        return projection.project(self.steps, state, x, time)

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        paths = self.paths(state, state["points"].swapaxes(0, 1), time)
        return projection.bands(*paths, state, self.settings.level)

    def states(self, batch: Batch, state: dict[str, Array]) -> Array:
        likelihood = self.likelihood(batch)
        assert likelihood.grid is not None
        time = likelihood.grid.time[0]
        sizes = np.exp(self.log_states(likelihood, state) + likelihood.census.log_scale)
        return np.vstack([time, sizes])[:, np.diff(time, append=np.inf) > 0]

    def log_states(self, likelihood: StepLikelihood, state: dict[str, Array]) -> Array:
        """The true ln size at each node, and the ends of its interval."""
        x = self.smoothing_point(likelihood, likelihood.saved_point(state["points"][:, 0]))
        mean, variance = smoothed_sizes(likelihood, x)
        df = np.full(1, np.inf) if self.variances else likelihood.df
        half = critical_t(self.settings.level, df) * np.sqrt(variance)
        return np.array([mean, mean - half, mean + half])

    def smoothing_point(self, likelihood: StepLikelihood, x: Array) -> Array:
        return x
