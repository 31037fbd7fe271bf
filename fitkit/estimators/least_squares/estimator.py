"""`method="nls"`: least squares on a closed-form curve, or maximum likelihood for counts."""

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction
from fitkit.estimators.least_squares.bands import curve_bands, curve_state, curve_values
from fitkit.estimators.least_squares.bootstrap import REFITS
from fitkit.estimators.least_squares.huber import Huber
from fitkit.estimators.least_squares.optimum import find_best_fit
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.quantities import quantities_of
from fitkit.estimators.least_squares.uncertainty import Uncertainty, assess, with_blank_error
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings
from fitkit.models.curves import find_curve

_INTERVAL_NOTES = {
    "auto": "allow for correlated and uneven noise (a sandwich covariance, with a profile "
    "where the fit is loose)",
    "wald": "are Wald's, which assume independent noise of the stated kind",
    "profile": "are profile intervals, which assume independent noise of the stated kind",
    "bootstrap": f"come from {REFITS:,} bootstrap refits",
}


class LeastSquares(Estimator):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.curve, self.noise = find_curve(settings.model), NOISES[settings.noise]
        self.model, self.equation, self.rate = self.curve.name, self.curve.equation, self.curve.rate
        self._check_options()
        self.criterion = self.noise.criterion + ", with Huber's loss" * (settings.loss == "huber")
        self.min_points = max(2, len(set(self.curve.names) - set(settings.fixed)) + 1)
        resamples_counts = settings.interval == "bootstrap" and self.noise.counts
        self._robust = settings.interval in ("auto", "bootstrap") and not resamples_counts
        if self._robust:
            self.handles = frozenset({"correlated_residuals", "uneven_noise"})
        if settings.interval == "bootstrap":
            self.batch_limit = 8

    def _check_options(self) -> None:
        settings = self.settings
        if settings.priors:
            raise FitkitError("Least squares has no priors. Use method 'mcmc', or leave them out.")
        if settings.loss == "huber" and self.noise.counts:
            raise FitkitError(
                f"The huber loss does not go with {self.noise.name} noise. "
                "Use normal or lognormal noise with it."
            )
        parameters = {parameter.name: parameter for parameter in self.curve.parameters}
        for name, value in settings.fixed.items():
            if name == "baseline" and name not in parameters:
                raise FitkitError(f"To fix the baseline, give it as the blank: blank={value:g}.")
            if name not in parameters:
                raise unknown_name(f"parameter of the {self.model} model to fix:", name, parameters)
            if parameters[name].log and value <= 0:
                raise FitkitError(f"{name} cannot be fixed at {value:g}. Give a positive number.")

    def admits(self, value: Array) -> Array:
        return self.noise.admits(value)

    def notes(self) -> list[str]:
        settings = self.settings
        notes = [f"The {100 * settings.level:g}% intervals {_INTERVAL_NOTES[settings.interval]}."]
        if settings.loss == "huber":
            notes.append("Huber's loss gives less weight to readings far from the curve.")
        return notes

    def estimate(self, batch: Batch) -> Estimates:
        noise = Huber(self.noise) if self.settings.loss == "huber" else self.noise
        problem, solution = find_best_fit(
            Problem.from_batch(batch, self.curve, noise, self.settings.fixed)
        )
        found = assess(problem, solution.x, self._robust)
        if self._robust and batch.blank_error is not None:
            found = with_blank_error(found, problem, solution.x, *batch.blank_error.T)
        fitted = found.mean * problem.units.value_scale[:, None]
        residual, rss, log_lik = self._misfit(batch, problem, found, fitted)
        n_free = int(problem.free[0].sum())
        return Estimates(
            quantities=quantities_of(problem, batch, solution, found, self.settings),
            fitted=fitted,
            residual=residual,
            rss=rss,
            log_lik=log_lik,
            n_params=n_free + (self.noise.spread_name is not None),
            failed=~np.isfinite(solution.cost) | (batch.count <= n_free),
            state=curve_state(problem, solution.x, found),
            flags={"not_converged": ~solution.converged, "few_points": batch.count <= n_free},
            columns={"extra_cv": problem.spread[:, 0]} if self.noise.name == "negbin" else {},
            leverage=found.leverage,
            residual_variance=found.residual_variance,
        )

    def _misfit(
        self, batch: Batch, problem: Problem, found: Uncertainty, fitted: Array
    ) -> tuple[Array, Array, Array]:
        """The residuals, their sum of squares, and the log-likelihood, in the user's units."""
        value, spread = batch.value, problem.spread
        deviance = self.noise.deviance(value, fitted, spread)
        if deviance is None:
            residual, _ = self.noise.linearise(value, fitted, spread)
        else:
            # Deviance residuals: those of Pearson make an outlier of any early count.
            residual = np.sign(found.residual) * np.sqrt(np.abs(deviance))
        rss = row_dot(residual * batch.used, residual)
        if not self.noise.counts:
            spread = np.sqrt(rss / batch.count)[:, None]
        log_lik = row_dot(self.noise.log_density(value, fitted, spread), batch.used)
        return residual, rss, log_lik

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        return curve_bands(self.curve, self.noise, state, time, self.settings.level)

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        return curve_values(self.curve, state, time)
