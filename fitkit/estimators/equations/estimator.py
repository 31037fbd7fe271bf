"""`method="nls"` for typed equations, and for curves with starts, bounds or shared parameters."""

from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, cast

import numpy as np

from fitkit.core import text
from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.equations import findings
from fitkit.estimators.equations.intervals import MOST_PROFILED, limits_of
from fitkit.estimators.equations.laws import Law
from fitkit.estimators.equations.layout import lay_out
from fitkit.estimators.equations.optimum import Fitted, best_fit
from fitkit.estimators.equations.solved import Solved, series_state
from fitkit.estimators.least_squares.bands import curve_bands, curve_values
from fitkit.estimators.least_squares.derived import doubling_time
from fitkit.estimators.least_squares.estimator import (
    allows_for_noise,
    check_noise_options,
    method_notes,
    reading_columns_used,
)
from fitkit.estimators.least_squares.huber import Huber
from fitkit.estimators.noise import NOISES
from fitkit.estimators.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_OUTCOME_DRAWS = 4000


class JointFit(Estimator):
    """Each series reports the parameters of its culture, and its own share of the likelihood."""

    named_curve = False
    batch_limit = 200
    advice = MappingProxyType(
        {
            "poor_shape": "Look at the plot for what the model lacks. If the search may have "
            "missed a better fit, give start values (--start).",
            "correlated_residuals": "Look at the plot for what the model lacks. Unless the "
            "intervals are said to allow for this, they may be too narrow.",
            "uneven_noise": "Another noise, such as lognormal, may suit the readings better.",
        }
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.law, self.noise = Law(settings), NOISES[settings.noise]
        model = self.law.model
        self.model, self.equation, self.rate = model.name, model.equation, model.rate
        self._check_options()
        self.criterion = self.noise.criterion + ", with Huber's loss" * (settings.loss == "huber")
        #: Whether some series are fitted together.
        self.together = bool(settings.shared) or len(settings.species) > 1
        self.shared = tuple(
            n for n, is_ in zip(self.law.names, self.law.shared, strict=True) if is_
        )
        self.shared += ("doubling_time", "halving_time", "d_value") * ("r" in self.shared)
        self.min_points = 1 if self.together else max(2, int(np.isnan(self.law.fixed).sum()))
        self._robust, self.uses = allows_for_noise(settings), reading_columns_used(settings)
        if self._robust and not self.together:
            self.handles = frozenset({"correlated_residuals", "uneven_noise"})
        if settings.interval == "bootstrap":
            self.batch_limit = 8
        if len(self.law.states) == 2 and set(settings.species) == set(self.law.states):
            self.figures = (*self.figures, "phase")

    def _check_options(self) -> None:
        check_noise_options(self.settings)
        if self.settings.loss == "huber" and len(self.settings.species) > 1:
            raise FitkitError("The huber loss cannot weigh several species. Leave the loss out.")

    @property
    def curve_name(self) -> str:
        return "the fitted equations" if self.law.typed else super().curve_name

    def admits(self, value: Array) -> Array:
        return self.noise.admits(value)

    def notes(self) -> list[Note]:
        settings = self.settings
        if self.together and settings.interval == "auto":
            notes = method_notes(replace(settings, interval="profile"))
            return [*notes, *self._joint_notes()]
        return [*method_notes(settings), *self._joint_notes()]

    def _joint_notes(self) -> list[Note]:
        law, species, sentences = self.law, self.settings.species, []
        if law.shared.any():
            shared = text.listing(np.array(law.names)[law.shared], 40)
            sentences.append(f"All the series are fitted together, and share {shared}.")
        if law.one_noise:
            sentences.append("All the readings have one SD.")
        elif len(species) > 1:
            sentences.append(f"Each has a noise of its own: {text.listing(species, 12)}.")
        return [Note(sentence, "joint_fit", Level.METHOD) for sentence in sentences]

    @property
    def fitted_how(self) -> str:
        law, species = self.law, self.settings.species
        shared = text.listing(np.array(law.names)[law.shared], 40)
        parts = [f"all the series at once (sharing {shared})" if shared else "each culture"]
        if len(species) > 1:
            parts.append("with one SD" if law.one_noise else "with a noise for each species")
        return f" to {', '.join(parts)}," if self.together else ""

    def findings(self, summary: "pd.DataFrame") -> list[Note]:
        notes = findings.outcome_notes(summary)
        shared, automatic = self.settings.shared, self.settings.interval == "auto"
        if notes and not shared and (summary["outcome"] == "").any():
            sentence = (
                "Each culture was fitted alone. To use the species grown alone for the outcome, "
                "give shared=True (--shared all)."
            )
            notes.append(Note(sentence, "unshared", Level.CHOICE))
        many = "n_params" in summary and summary["n_params"].max() > MOST_PROFILED + 1
        if many and shared and automatic and not self.bayesian:
            sentence = "With so many parameters, those that are not shared get Wald intervals."
            notes.append(Note(sentence, "intervals", Level.METHOD))
        return notes

    def _fit(self, batch: Batch) -> Fitted:
        noise = Huber(self.noise) if self.settings.loss == "huber" else self.noise
        return best_fit(*lay_out(batch, self.law, noise), batch, self._robust)

    def estimate(self, batch: Batch) -> Estimates:
        return self._estimates(self._fit(batch), batch)

    def _estimates(self, fit: Fitted, batch: Batch) -> Estimates:
        problem, layout, solution, found = fit[:4]
        limits = limits_of(fit, self.settings.interval, self.settings.level, batch.seed)
        error = np.where(problem.free, found.error * problem.stretch(solution.x), 0.0)
        numbers = (problem.natural(solution.x), error, limits.lower, limits.upper, found.df)
        parts = [np.where(layout.acting, layout.parameters(each), np.nan) for each in numbers]
        parts.append(np.where(layout.acting, layout.parameters(limits.method), ""))
        state = series_state(fit, batch)
        free = layout.acting & layout.parameters(problem.free)
        lower, upper = (np.where(free, end, np.nan) for end in parts[2:4])
        open_ends = findings.undetermined(self.law, lower, upper, state["covariance"])
        estimates = self._judged(fit, batch, found.mean)
        return replace(
            estimates,
            quantities=self._quantities(parts),
            state=state,
            flags=estimates.flags | {"undetermined": (open_ends != "") & ~estimates.failed},
            columns=estimates.columns | {"undetermined": open_ends} | self._outcome(fit, parts[0]),
        )

    def _quantities(self, parts: list[Array]) -> dict[str, Quantity]:
        """From the fields of `Quantity`, each (series, parameters)."""
        found = {n: Quantity(*(part[:, i] for part in parts)) for i, n in enumerate(self.law.names)}
        if np.isnan(found["baseline"].estimate).all():
            del found["baseline"]
        return found | ({"doubling_time": doubling_time(found["r"])} if "r" in found else {})

    def _outcome(self, fit: Fitted, best: Array, draws: Array | None = None) -> dict[str, Array]:
        """Without posterior draws, from the Student t that approximates the estimates' errors."""
        law = self.law
        wanted = {"alpha", "beta", *(f"K_{state}" for state in law.states)}
        if self.model != "competition" or len(law.states) != 2 or not wanted <= set(law.names):
            return {}
        if draws is None:
            rng, covariance = np.random.default_rng(self.settings.seed), fit.found.covariance
            sizes, axes = np.linalg.eigh(np.nan_to_num(covariance, posinf=0, neginf=0))
            root = axes * np.sqrt(np.maximum(sizes, 0))[:, None]
            normal = rng.standard_normal((_OUTCOME_DRAWS, covariance.shape[1]))
            df = np.clip(fit.found.df.min(axis=1), 1, 1e6)
            errors = np.einsum("rij,dj->dri", root, normal)
            errors /= np.sqrt(rng.chisquare(df, errors.shape[:2]) / df)[..., None]
            p = fit.problem.natural(fit.solution.x + errors)
            draws = p[:, fit.layout.row[:, None], fit.layout.columns].swapaxes(0, 1)
        return findings.competition_outcome(law, best, draws)

    def _judged(self, fit: Fitted, batch: Batch, mean: Array) -> Estimates:
        """How well each series is fitted by `mean`. Series that are fitted together divide the
        penalty of AIC by their readings, so that its sum is that of the whole fit."""
        problem, layout, noise = replace(fit.problem, noise=self.noise), fit.layout, self.noise
        residual, spread = self._residual_and_spread(fit, mean)
        log_lik = row_dot(layout.readings(problem.log_likelihoods(mean, spread)), batch.used)
        size = problem.units.value_scale[:, None]
        unit = size if noise.additive and problem.error is None else 1.0
        measured = layout.readings(problem.measured) & batch.used
        residual = np.where(measured, layout.readings(residual * unit), np.nan)
        outputs = sum((problem.output == i).any(axis=1) for i in range(len(self.law.outputs)))
        n_free, n = problem.free.sum(axis=1)[layout.row], problem.measured.sum(axis=1)[layout.row]
        spreads = 1 if self.law.one_noise else cast(Array, outputs)[layout.row]
        k = n_free + spreads * self.fits_spread
        share = measured.sum(axis=1) / n
        aic = 2 * k * share - 2 * log_lik
        correction = np.where(n > k + 1, 2 * k * (k + 1) / (n - k - 1), np.nan)
        columns = {"aic": aic, "aicc": aic + share * correction, "n_params": k}
        if noise.spread_name:
            name = noise.spread_name if problem.error is None else "error_factor"
            columns[name] = layout.readings(np.broadcast_to(spread * unit, mean.shape))[:, 0]
        solved, too_few = np.isfinite(fit.solution.cost)[layout.row], n <= n_free
        variance = fit.found.residual_variance
        return Estimates(
            quantities={},
            fitted=layout.readings(mean * size),
            residual=residual,
            rss=np.nansum(residual**2, axis=1),
            log_lik=log_lik,
            n_params=max(round(float(np.min(n_free * share))), 1) + self.fits_spread,
            failed=~solved | too_few,
            state={},
            flags={
                "not_converged": ~fit.solution.converged[layout.row] & solved,
                "no_solution": ~solved,
                "few_points": too_few,
            },
            columns=columns,
            leverage=layout.readings(fit.found.leverage),
            residual_variance=None if variance is None else layout.readings(variance),
        )

    def _residual_and_spread(self, fit: Fitted, mean: Array) -> tuple[Array, Array]:
        problem = replace(fit.problem, noise=self.noise)
        residual, _, deviance = problem.misfit(mean)
        if self.noise.counts:
            residual = np.sign(residual) * np.sqrt(np.abs(cast(Array, deviance)))
        if self.noise.counts or problem.censored is not None:
            return residual, np.broadcast_to(problem.spread, mean.shape)
        return residual, np.sqrt(problem.variances(residual))

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        return curve_bands(Solved(self.law, state), self.noise, state, time, self.settings.level)

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        return curve_values(Solved(self.law, state), state, time)
