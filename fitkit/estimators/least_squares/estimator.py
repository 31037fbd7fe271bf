"""`method="nls"`: least squares on a closed-form curve, or maximum likelihood for counts."""

from dataclasses import replace
from typing import cast

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction
from fitkit.estimators.bootstrap import REFITS
from fitkit.estimators.least_squares.bands import curve_bands, curve_state, curve_values, units_of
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


def quick_settings(settings: Settings, interval: str = "wald") -> Settings:
    """The least-squares fit that stands in for a slower one of the same curve and noise."""
    noises_own = {"correlation", *(noise.spread_name for noise in NOISES.values())}
    fixed = settings.fixed
    if settings.method == "mcmc":
        fixed = {name: value for name, value in fixed.items() if name not in noises_own}
    return replace(settings, method="nls", interval=interval, priors={}, fixed=fixed)


def allows_for_noise(settings: Settings) -> bool:
    """Whether the intervals allow for correlated and uneven noise."""
    resamples_counts = settings.interval == "bootstrap" and NOISES[settings.noise].counts
    return settings.interval in ("auto", "bootstrap") and not resamples_counts


def reading_columns_used(settings: Settings) -> frozenset[str]:
    uses = {"dilution" if NOISES[settings.noise].counts else "error"}
    # Neither a robust loss nor resampled residuals have a meaning for a limit.
    if settings.loss != "huber" and settings.interval != "bootstrap":
        uses.add("censored")
    return frozenset(uses)


def check_noise_options(settings: Settings) -> None:
    if settings.priors:
        raise FitkitError("Least squares has no priors. Use method 'mcmc', or leave them out.")
    if settings.loss == "huber" and NOISES[settings.noise].counts:
        raise FitkitError(
            f"The huber loss does not go with {settings.noise} noise. "
            "Use normal or lognormal noise with it."
        )


def method_notes(settings: Settings) -> list[Note]:
    sentence = f"The {100 * settings.level:g}% intervals {_INTERVAL_NOTES[settings.interval]}."
    notes = [Note(sentence, "intervals", Level.METHOD)]
    if settings.loss == "huber":
        sentence = "Huber's loss gives less weight to readings far from the curve."
        notes.append(Note(sentence, "huber", Level.CHOICE))
    return notes


class LeastSquares(Estimator):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.curve, self.noise = find_curve(settings.model), NOISES[settings.noise]
        self.model, self.equation, self.rate = self.curve.name, self.curve.equation, self.curve.rate
        self._check_options()
        self.criterion = self.noise.criterion + ", with Huber's loss" * (settings.loss == "huber")
        self.min_points = max(2, len(set(self.curve.names) - set(settings.fixed)) + 1)
        self._robust, self.uses = allows_for_noise(settings), reading_columns_used(settings)
        if self._robust:
            self.handles = frozenset({"correlated_residuals", "uneven_noise"})
        if settings.interval == "bootstrap":
            self.batch_limit = 8

    def _check_options(self) -> None:
        settings = self.settings
        check_noise_options(settings)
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

    def notes(self) -> list[Note]:
        return method_notes(self.settings)

    def estimate(self, batch: Batch) -> Estimates:
        problem, solution = find_best_fit(self._problem(batch))
        found = assess(problem, solution.x, self._robust)
        if self._robust and batch.blank_error is not None:
            found = with_blank_error(found, problem, solution.x, *batch.blank_error.T)
        residual, rss, log_lik = self._misfit(problem, found)
        n_free = int(problem.free[0].sum())
        too_few = problem.measured.sum(axis=1) <= n_free
        columns = {}
        if self.noise.counts and self.noise.spread_name:
            columns[self.noise.spread_name] = problem.spread[:, 0]
        if batch.error is not None:
            columns["error_factor"] = np.sqrt(rss / (problem.measured.sum(axis=1) - n_free))
        return Estimates(
            quantities=quantities_of(problem, batch, solution, found, self.settings),
            fitted=found.mean * problem.units.value_scale[:, None],
            residual=residual,
            rss=rss,
            log_lik=log_lik,
            n_params=n_free + (self.noise.spread_name is not None),
            failed=~np.isfinite(solution.cost) | too_few,
            state=curve_state(problem, solution.x, found),
            flags={"not_converged": ~solution.converged, "few_points": too_few},
            columns=columns,
            leverage=found.leverage,
            residual_variance=found.residual_variance,
        )

    def solved(self, batch: Batch, state: dict[str, Array]) -> tuple[Problem, Array]:
        """The problem and working values behind an answer, for those who would refit it."""
        problem = self._problem(batch)
        problem = problem.mirrored(units_of(state).time_scale < 0)
        x = state["x"][:, : len(problem.curve.names)]
        return replace(problem, spread=state["spread"][:, None]), x

    def _problem(self, batch: Batch) -> Problem:
        noise = Huber(self.noise) if self.settings.loss == "huber" else self.noise
        return Problem.from_batch(batch, self.curve, noise, self.settings.fixed)

    def _misfit(self, problem: Problem, found: Uncertainty) -> tuple[Array, Array, Array]:
        """The residuals, their sum of squares, and the log-likelihood, in the user's units."""
        plain, measured = replace(problem, noise=self.noise), problem.measured
        residual, spread = found.residual, problem.spread
        if self.noise.counts:
            # Deviance residuals: those of Pearson make an outlier of any early count.
            deviance = cast(Array, plain.misfit(found.mean)[2])
            residual = np.sign(residual) * np.sqrt(np.abs(deviance))
        rss = row_dot(residual * measured, residual)
        if not self.noise.counts and problem.censored is None:
            # The floor is rounding's: an exact fit has a finite likelihood.
            spread = np.sqrt(np.maximum(rss / measured.sum(axis=1), 1e-32))[:, None]
        log_lik = row_dot(plain.log_likelihoods(found.mean, spread), problem.used)
        if self.noise.additive and problem.error is None:
            scale = problem.units.value_scale
            residual, rss = residual * scale[:, None], rss * scale**2
        if problem.censored is not None:
            residual = np.where(measured, residual, np.nan)
        return residual, rss, log_lik

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        return curve_bands(self.curve, self.noise, state, time, self.settings.level)

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        return curve_values(self.curve, state, time)
