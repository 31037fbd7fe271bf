"""`method="mcmc"`: the posterior of a closed-form curve."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Quantity
from fitkit.estimators.least_squares.derived import derived_figures, doubling_time
from fitkit.estimators.least_squares.estimator import LeastSquares
from fitkit.estimators.least_squares.optimum import find_best_fit
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.posterior.curve_density import CurveDensity
from fitkit.estimators.posterior.curve_draws import CurveDraws, FromDraws, precision_state
from fitkit.estimators.posterior.curve_priors import (
    CORRELATION,
    default_prior,
    describe_priors,
    noise_parameters,
    real_bounds,
)
from fitkit.estimators.posterior.density import allowed_range
from fitkit.estimators.posterior.priors import Given, check_priors
from fitkit.estimators.posterior.readings import Readings
from fitkit.estimators.posterior.sampler import CHAINS, DRAWS
from fitkit.estimators.posterior.shown_priors import ShownPrior
from fitkit.estimators.posterior.summaries import held, stored, summarise
from fitkit.estimators.settings import Settings
from fitkit.models.baseline import BASELINE

#: Bands and LOO use every fourth draw; those are close to independent.
_THINNING = 4
#: An interval wider than this share of its estimate may owe an end to the prior alone.
_LOOSE = 0.4
#: The likelihood allows a rate this many times the posterior's limit only if the prior sets it.
_RUNS_ON = 3.0
#: The p-value below which counts scatter too much to be Poisson.
_OVERDISPERSED = 0.005


class CurvePosterior(FromDraws):
    """Estimates are posterior medians, `std_error` the posterior SD, and intervals equal-tailed."""

    batch_limit = 1
    bayesian = True
    figures = ("trace", "corner")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.interval != "auto" or settings.loss != "squares":
            option = "loss" if settings.interval == "auto" else "interval"
            raise FitkitError(
                f"The mcmc method takes no {option}={getattr(settings, option)!r}: its intervals "
                f"come from the posterior. Leave {option} out, or use method 'nls'."
            )
        self._fixed = dict(settings.fixed)
        #: The correlation of every series, if the user has fixed it.
        self._correlation = self._fixed.pop(CORRELATION.name, None)
        alone = replace(settings, priors={}, fixed=self._fixed)
        self._likelihood = LeastSquares(replace(alone, interval="profile"))
        self._robust_likelihood = LeastSquares(alone)
        self.curve, self.noise = self._likelihood.curve, self._likelihood.noise
        self.model, self.equation, self.rate = self.curve.name, self.curve.equation, self.curve.rate
        self.min_points, self.uses = self._likelihood.min_points, self._likelihood.uses
        self._priors = self._checked_priors()
        self._check_correlation()
        self.criterion = (
            f"sampling the posterior with emcee, assuming {self.noise.name} noise "
            f"(seed {settings.seed})"
        )
        if not self.noise.counts and self._correlation != 0:
            self.handles = frozenset({"correlated_residuals"})
        #: Whether a series may have a fitted baseline. It is decided well by well, later.
        self._may_fit_baseline = settings.blank in ("auto", "fit")

    def _checked_priors(self) -> dict[str, object]:
        parameters = (*self.curve.parameters, *noise_parameters(self.noise), BASELINE)
        named = {parameter.name: parameter for parameter in reversed(parameters)}
        priors = check_priors(self.settings.priors, reversed(named), self.settings.fixed)
        for name, prior in priors.items():
            allowed_range(name, Given(prior, named[name].log), real_bounds(named[name], self.curve))
        if set(named) - {"baseline"} <= set(self.settings.fixed):
            raise FitkitError("Every parameter is fixed, so there is nothing to sample. Free one.")
        return priors

    def _check_correlation(self) -> None:
        if self._correlation is not None and not 0 <= self._correlation < 1:
            raise FitkitError(
                f"The correlation cannot be fixed at {self._correlation:g}. Give a number from 0 "
                "(independent noise) to below 1."
            )
        if self._correlation and self.noise.counts:
            raise FitkitError(
                f"{self.noise.name} noise has no correlation. Leave it out, or use normal or "
                "lognormal noise."
            )

    def admits(self, value: Array) -> Array:
        return self.noise.admits(value)

    def notes(self) -> list[Note]:
        noise = "assume independent noise"
        if self._correlation or CORRELATION.name in self._priors:
            noise = "allow for correlated (AR(1)) noise"
        elif self.handles:
            noise = (
                "allow for correlated (AR(1)) noise in each series whose residuals show it, which "
                "then has a `correlation`"
            )
        summary = (
            f"Estimates are posterior medians of {CHAINS * DRAWS:,} draws. The "
            f"{100 * self.settings.level:g}% credible intervals {noise}; "
            "an end that only a default prior holds is shown as open."
        )
        priors = describe_priors(
            self.curve, self.noise, self._priors, self.settings.fixed, self._may_fit_baseline
        )
        return [
            Note(summary, "posterior", Level.CHOICE),
            *(Note(sentence, "priors", Level.CHOICE) for sentence in priors),
        ]

    def estimate(self, batch: Batch) -> Estimates:
        assert len(batch.t0) == 1 and batch.used.all(), "batch_limit promises one whole series"
        problem, readings = self._problem(batch), Readings.of(batch, self.noise)
        best_fit = _best_fit(problem)
        density = self._density(problem, readings, best_fit)
        found = density.sample(density.peaks(best_fit), int(batch.seed[0]), density.correlated)
        working = found.flat
        draws = _natural_draws(density, batch, working)
        quantities, flags = self._quantities(batch, draws)
        state = _state(density, working) | precision_state(readings)
        fitted = self.curve_at(state, batch.time)
        spread = np.median(state["spread"], axis=1)
        rho = np.median(state["correlation"], axis=1) if density.correlated else None
        residual, log_lik = _misfit(readings, fitted, spread, rho)
        if not self.fits_spread:
            flags["uneven_noise"] = _overdispersed(readings, fitted, len(density.free))
        columns = {} if batch.error is None else {"error_factor": spread / readings.usual_error}
        return Estimates(
            quantities=quantities,
            fitted=fitted,
            residual=residual,
            rss=np.nansum(residual**2, axis=1),
            log_lik=log_lik,
            n_params=len(density.free),
            failed=np.array([not np.isfinite(fitted).all()]),
            state=state | stored(draws),
            flags=flags | found.flags,
            columns={
                **found.columns,
                **columns,
                "prior_size": problem.units.value_scale * density.size,
                "prior_span": problem.units.time_scale,
            },
        )

    def _density(self, problem: Problem, readings: Readings, best_fit: Array) -> CurveDensity:
        """With correlated noise if the user or the residuals ask for it."""
        density = CurveDensity(problem, readings, self._priors, self._correlation or 0.0)
        if self._correlation is not None or self.noise.counts:
            return density
        if CORRELATION.name in self._priors or density.leaves_correlation(best_fit):
            return CurveDensity(problem, readings, self._priors, correlation=np.nan)
        return density

    def _problem(self, batch: Batch) -> Problem:
        fixed = self._fixed
        problem = Problem.from_batch(batch, self.curve, self.noise, fixed)
        if "n0" not in self._priors or problem.units.origin[0] == batch.t0[0]:
            return problem
        # The user's prior is for the size at t0, so the clock must start there.
        pinned = Problem.from_batch(batch, self.curve, self.noise, {**fixed, "n0": 1.0})
        column = problem.curve.names.index("n0")
        pinned.lower[:, column], pinned.upper[:, column] = problem.curve.parameters[column].bounds
        return pinned

    def _quantities(
        self, batch: Batch, draws: dict[str, Array]
    ) -> tuple[dict[str, Quantity], dict[str, Array]]:
        quantities = {name: summarise(d, self.settings.level) for name, d in draws.items()}
        for name in self.settings.fixed:
            quantities[name] = held(self.settings.fixed[name])
        flags = self._open_ends(batch, quantities)
        if "doubling_time" in quantities:
            quantities["doubling_time"] = doubling_time(quantities["r"])
        return quantities, flags

    def _open_ends(self, batch: Batch, quantities: dict[str, Quantity]) -> dict[str, Array]:
        """A proper prior closes every interval. Reopen those of K and the rate that the
        likelihood alone leaves open, so that a default prior never passes for a finding."""
        names = [name for name in (self.rate, "K") if name in quantities]
        loose = [name for name in names if name not in self._priors and _loose(quantities[name])]
        if not loose and "K" not in self._priors:
            return {}
        correlated = CORRELATION.name in quantities and self._correlation != 0
        likelihood = self._robust_likelihood if correlated else self._likelihood
        alone = likelihood.estimate(batch).quantities
        flags = {"no_plateau": np.isinf(alone["K"].upper)} if "K" in alone else {}
        if self.rate in loose and not self._priors:
            ours, theirs = (_furthest(found[self.rate]) for found in (quantities, alone))
            flags["rate_unresolved"] = theirs > _RUNS_ON * ours
        for name in loose:
            quantities[name] = _as_open_as(quantities[name], alone[name], is_size=name == "K")
        if "K" in loose and np.isinf(quantities["K"].upper[0]):
            quantities["t_mid"] = _as_open_as(quantities["t_mid"], alone["t_mid"])
        return flags

    def default_priors(self, state: dict[str, Array], t0: float) -> dict[str, Any]:
        scales, parameters = (
            (state["time_scale"][0], state["value_scale"][0]),
            self.curve.parameters,
        )
        if self.curve.rescalable:
            parameters = (*parameters, *noise_parameters(self.noise))
        if state["origin"][0] != t0:  # The prior was then for the size at another time.
            parameters = tuple(p for p in parameters if p.name != "n0")
        return {
            p.name: ShownPrior(
                default_prior(p, self.curve), p, p.factor(*scales), real_bounds(p, self.curve)
            )
            for p in parameters
        }

    def draws_of(self, state: dict[str, Array], row: int) -> CurveDraws:
        return CurveDraws(self.curve, self.noise, state, row)


def _best_fit(problem: Problem) -> Array:
    """The likelihood's optimum, on the problem's own forward clock."""
    solved, solution = find_best_fit(problem, rescue=False)
    x, curve = solution.x[0].copy(), problem.curve
    if solved.units.time_scale[0] < 0:
        at_start = curve.value(np.ones((1, 1)), x[None])[0, 0]
        baseline = x[-1] if BASELINE in curve.parameters else 0.0
        x[curve.names.index("n0")], x[curve.names.index("r")] = np.log(at_start - baseline), -x[0]
    return x


def _natural_draws(density: CurveDensity, batch: Batch, working: Array) -> dict[str, Array]:
    """The curve's parameters, the figures that follow from them, and the noise's spread."""
    problem, curve = density.problem, density.curve
    named = zip(density.parameters, working.T, strict=True)
    draws = {parameter.name: problem.units.natural(parameter, x) for parameter, x in named}
    spread = {name: draws.pop(name) for name in list(draws) if name not in curve.names}
    # The figures need only the ends of each row, so the readings are not repeated.
    rows, x = np.zeros(len(working), dtype=int), working[:, : len(curve.names)]
    ends = replace(problem, **{n: getattr(problem, n)[:, [0, -1]] for n in ("t", "y", "used")})
    ends = replace(ends, error=None, dilution=None, censored=None)
    figures = derived_figures(ends.take(rows), batch)
    if problem.units.origin[0] != batch.t0[0]:
        draws["n0"] = np.exp(figures["n0"].function(x))
    if curve.rate == "r":
        draws["doubling_time"] = np.log(2) / np.maximum(draws["r"], 0.0)
    draws["t_mid"] = figures["t_mid"].function(x)
    draws["auc"] = np.exp(figures["auc"].function(x))
    return draws | spread


def _state(density: CurveDensity, working: Array) -> dict[str, Array]:
    """What `CurveDraws` needs."""
    units = density.problem.units
    width, kept = len(density.curve.names), working[::_THINNING]
    missing = 0 if BASELINE in density.parameters else 1
    spread = np.zeros(len(kept))
    if density.noise.spread_name:
        spread = units.natural(density.parameters[width], kept[:, width])
    x = np.pad(kept[:, :width], ((0, 0), (0, missing)))
    correlation = {"correlation": kept[None, :, -1]} if density.correlated else {}
    return {**units._asdict(), "x": x[None], "spread": spread[None], **correlation}


def _misfit(
    readings: Readings, fitted: Array, spread: Array, rho: Array | None
) -> tuple[Array, Array]:
    """The residuals and the log-likelihood of the posterior median curve."""
    residual = np.full(fitted.shape, np.nan)
    residual[:, readings.measured] = measured = readings.residual(fitted, spread)
    if not readings.noise.counts and not len(readings.censored):
        # The sigma that suits this curve best, as in least squares, so that their AICs compare.
        spread = np.sqrt(readings.squares(measured, rho)[0] / readings.count)
    if not np.isnan(readings.usual_error):
        residual /= readings.usual_error
    return residual, readings.log_likelihood(fitted, spread, rho)


def _overdispersed(readings: Readings, fitted: Array, n_params: int) -> Array:
    """Poisson noise has no spread to widen, so counts that scatter more get too narrow a
    posterior. Pearson's test, on the counts large enough for it to hold."""
    count, mean = readings.value / readings.dilution, fitted / readings.dilution
    large = (mean >= 1) & (readings.side == 0)
    statistic = np.where(large, (count - mean) ** 2 / mean, 0).sum(axis=1)
    return chdtrc(np.maximum(large.sum(axis=1) - n_params, 1), statistic) < _OVERDISPERSED


def _loose(quantity: Quantity) -> bool:
    return bool((quantity.upper - quantity.lower > _LOOSE * np.abs(quantity.estimate))[0])


def _furthest(rate: Quantity) -> Array:
    return np.maximum(np.abs(rate.lower), np.abs(rate.upper))


def _as_open_as(posterior: Quantity, likelihood: Quantity, is_size: bool = False) -> Quantity:
    """The posterior's figures, less those that the likelihood cannot give."""
    known = np.where(np.isnan(likelihood.estimate), np.nan, 1.0)
    floor = 0.0 if is_size else -np.inf
    # A profile is also open where a positive rate may be zero; the posterior can say that itself.
    open_below = (likelihood.lower == floor) & (is_size | (posterior.estimate < 0))
    return posterior._replace(
        estimate=known * posterior.estimate,
        std_error=known * posterior.std_error,
        lower=np.where(open_below, floor, posterior.lower),
        upper=np.where(np.isfinite(likelihood.upper), posterior.upper, np.inf),
    )
