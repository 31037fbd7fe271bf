"""What the maximum-likelihood fits of step models share."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.profile import Optima
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.census import Census, refuse_options, trend_flags
from fitkit.estimators.steps.likelihood import LEAST_VARIANCE, StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import StepFit, optimum, widest
from fitkit.estimators.steps.parameter_draws import ParameterDraws, plausible_points
from fitkit.estimators.steps.slope_test import slope_test
from fitkit.models.regimes import lyapunov_exponent, regime
from fitkit.models.steps import find_step_model
from fitkit.models.steps.base import check_parameters

#: Counts that vary by less than this share are lost in the rounding of the derivatives.
_LEAST_CHANGE = 1e-6
#: A smaller share of futures without a limit would not move a band, so none are drawn.
_NEGLIGIBLE_SHARE = 0.002


class StepEstimator(Estimator):
    #: How messages name the method, and the intervals and variances that it has.
    title: str
    intervals: tuple[str, ...] = ("wald", "profile", "bootstrap")
    variances: tuple[str, ...] = ()

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        refuse_options(settings, self.title, self.intervals, self.bayesian)
        self.steps = find_step_model(settings.model)
        self.model, self.equation, self.rate = self.steps.name, self.steps.equation, self.steps.rate
        names = (*self.steps.names, *self.variances)
        for name in settings.fixed.keys() - set(names):
            raise unknown_name("parameter to fix", name, names)
        check_parameters(settings.fixed, self.steps)
        if "K" in names and settings.fixed.get("r", 1) <= 0:
            raise FitkitError(
                "A model with a K needs r above zero. For a decline, use exponential."
            )
        if settings.fixed.get("K") == np.inf:
            raise FitkitError("K must be finite. For growth without a limit, use exponential.")
        self.min_points = len(names) - len(settings.fixed) + 2
        if settings.interval == "bootstrap":
            self.batch_limit = 8

    def admits(self, value: Array) -> Array:
        return value > 0

    @abstractmethod
    def likelihood(self, batch: Batch) -> StepLikelihood:
        """The batch's likelihood, with the fixed parameters held."""

    @abstractmethod
    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        """The process variance of one step, and the variance of counting."""

    def hold_fixed(self, likelihood: StepLikelihood) -> StepLikelihood:
        fixed = {k: v for k, v in self.settings.fixed.items() if k in likelihood.names}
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
        state = projection.origin_state(likelihood.census) | fit.spread
        state["first_size"] = likelihood.first_size(fit.best.x)
        state["process"], state["observation"] = self.noise(likelihood, fit.best.x)
        free = [name for name in likelihood.names if name not in likelihood.held]
        method = "profile" if self.settings.interval == "auto" else self.settings.interval
        refits = fit.refits(batch.seed) if method == "bootstrap" else None
        found = {name: fit.quantity(name, level, method, refits) for name in free}
        if self.settings.interval == "auto" and (second := self.cautious(likelihood)):
            other = StepFit.found(second)
            found = {name: widest(found[name], other.quantity(name, level)) for name in free}
        fixed = {
            k: projection.fixed(np.full(len(batch.t0), v)) for k, v in self.settings.fixed.items()
        }
        for name in likelihood.held.keys() - fixed.keys():
            fixed[name] = projection.fixed(likelihood.natural(name, likelihood.held[name]))
        found = {name: (found | fixed)[name] for name in likelihood.names}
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
        log_count = census.log_size + census.log_scale[:, None]
        quantities["n0"] = projection.initial_size(self.steps, state, best.x, batch.t0)
        columns = {"step": census.step, **self.density_test(likelihood, batch)}
        flags = self.own_flags(likelihood, quantities) | {"not_converged": ~best.converged}
        if "K" in quantities:
            p_value = columns.get("density_p_value", np.zeros(len(census)))
            flags |= trend_flags(census, quantities["K"], p_value, self.settings.level)
        residual = np.where(scored, error / np.sqrt(variance), np.nan)
        return Estimates(
            quantities=quantities,
            fitted=census.per_reading(np.exp(log_count - error)),
            residual=census.per_reading(residual, once=True),
            rss=self.sum_of_squares(likelihood, error, variance),
            log_lik=-best.cost / 2 - (log_count * scored).sum(axis=1),
            n_params=likelihood.n_params,
            failed=~np.isfinite(best.cost) | (np.ptp(census.log_size, axis=1) < _LEAST_CHANGE),
            state=state,
            flags=flags,
            columns=columns | self._dynamics(best.x, census.step),
        )

    def sum_of_squares(self, likelihood: StepLikelihood, error: Array, variance: Array) -> Array:
        return np.sum(error**2 / variance, axis=1) / likelihood.census.step

    def density_test(self, likelihood: StepLikelihood, batch: Batch) -> dict[str, Array]:
        """The column `density_p_value`, where an estimated K makes it matter."""
        if "K" not in likelihood.names or "K" in likelihood.held:
            return {}
        return {"density_p_value": slope_test(likelihood.census, batch.seed).p_value}

    def own_flags(
        self, likelihood: StepLikelihood, quantities: dict[str, Quantity]
    ) -> dict[str, Array]:
        return {}

    def _dynamics(self, x: Array, step: Array) -> dict[str, Array]:
        if not self.steps.discrete:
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
        if "K" not in self.steps.names or fixed.keys() & {"K", "c"}:
            return [(1.0, regulated)]
        share = slope_test(Census.from_batch(batch), batch.seed).p_value[0]
        if not share > _NEGLIGIBLE_SHARE:
            return [(1.0, regulated)]
        kept = {name: value for name, value in fixed.items() if name in self.variances}
        unlimited = type(self)(replace(self.settings, model="exponential", fixed=kept))
        walk = unlimited.likelihood(batch)
        return [(1 - share, regulated), (share, self._draws_near(walk, optimum(walk, 1e-3).x, rng))]

    def _draws_near(
        self, likelihood: StepLikelihood, best: Array, rng: np.random.Generator
    ) -> ParameterDraws:
        if second := self.cautious(likelihood):
            best = optimum(second, 1e-3).x
        x = plausible_points(likelihood, best, rng)
        if self.variances:
            process, observation = (part[:, 0] for part in self.noise(likelihood, x))
        else:
            squares = likelihood.common_factor(*likelihood.errors(x))[:, 0] * likelihood.count
            process, observation = squares / rng.chisquare(likelihood.count, len(x)), 0 * squares
        return ParameterDraws(likelihood, x, process, observation)

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        return projection.predict_path(self.steps, state, time, self.settings.level)
