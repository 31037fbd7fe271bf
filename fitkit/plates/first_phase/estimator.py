"""`model="first_phase"` by least squares: the results of wells whose plate has been fitted."""

from typing import NamedTuple, cast

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.least_squares.derived import doubling_time
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.settings import FIRST_PHASE, Settings
from fitkit.plates import thresholds
from fitkit.plates.first_phase import profile_bootstrap
from fitkit.plates.first_phase.curve import LOG_RATE, LOGISTIC, PhaseProblem, problem_of
from fitkit.plates.first_phase.plate import FirstPhases
from fitkit.plates.first_phase.whole_run import Figure, Nodes, WholeRun, bands, sizes_at
from fitkit.plates.phases import Phases

_INTERVALS = {
    "auto": "allow for the plate's correlated and uneven noise",
    "wald": "are Wald's, which take the noise as independent, and allow",
    "profile": "are profile intervals, which take the noise as independent, and allow",
    "bootstrap": f"come from {profile_bootstrap.REFITS} bootstrap refits, and allow",
}


class WellFits(NamedTuple):
    """What `Batch.plate` holds: each well's share of its plate's fit."""

    first: FirstPhases
    run: WholeRun
    phases: Phases
    #: Whether no blank was subtracted, or stated.
    unblanked: Array


def refuse_other_options(settings: Settings) -> None:
    named = {
        "noise": settings.noise != ("normal" if settings.follows_curve else "process"),
        "loss": settings.loss != "squares",
        "fixed": settings.fixed,
        "priors": settings.priors,
    }
    for option, given in named.items():
        if given:
            raise FitkitError(
                f"The {FIRST_PHASE} model chooses its own weights and priors, so it takes no "
                f"`{option}`. Leave that out, or name a curve such as the logistic."
            )


class FirstPhaseFit(Estimator):
    model = FIRST_PHASE
    equation = "N(t) = (a lag, exp(r t) and a Richards slowdown; then the smoothed readings)"
    min_points = 5
    handles = frozenset({"no_plateau"})
    raises_own_warnings = True
    criterion = "weighted least squares on all the wells of a plate together"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        refuse_other_options(settings)
        if settings.interval == "bootstrap":
            self.batch_limit = 8

    def methods(self) -> list[str]:
        return [
            "The growth rate r is the per-capita rate of the first exponential phase. A Richards "
            "curve with a lag was fitted to each well by " + self.criterion + ", with weights that "
            "fade as growth slows; the curve's shape was shared by the plate as far as its wells "
            "agreed, and was the logistic unless they refuted it.",
            "K, the midpoint and the area were read from that curve, continued through the "
            "smoothed later readings.",
            self._on_intervals(),
        ]

    def _on_intervals(self) -> str:
        how = _INTERVALS[self.settings.interval]
        joined = how if how.endswith("allow") else f"{how}, and"
        level = f"{100 * self.settings.level:g}%"
        return f"The {level} intervals of r {joined} for doubt about the background."

    def notes(self) -> list[Note]:
        sentence = (
            "r is the rate of each well's first exponential phase, and K its highest level. "
            "For the classical fit of the whole curve, name the logistic model."
        )
        return [
            Note(sentence, "first_phase", Level.METHOD),
            Note(self._on_intervals(), "intervals", Level.METHOD),
        ]

    def estimate(self, batch: Batch) -> Estimates:
        wells = batch.plate.first
        critical = critical_t(self.settings.level, wells.df)
        error = np.sqrt(wells.covariance[:, LOG_RATE, LOG_RATE])
        log_rate = wells.x[:, LOG_RATE]
        ends = log_rate - critical * error, log_rate + critical * error
        method = self.settings.interval
        if method == "profile":
            ends = profile_bootstrap.profile(self.problem(batch), wells, critical)
        elif method == "bootstrap":
            ends = profile_bootstrap.bootstrap(
                self.problem(batch), wells, batch.seed, self.settings.level
            )
        rate, lower, upper = (np.exp(each) * wells.units.pace for each in (log_rate, *ends))
        name = "sandwich" if method == "auto" else method
        return self.report(batch, Quantity(rate, rate * error, lower, upper, wells.df, name))

    def problem(self, batch: Batch) -> PhaseProblem:
        wells = batch.plate.first
        problem = problem_of(batch.time, batch.value, _weight(batch), wells.units, wells.averaged)
        return problem.given(wells.centre, wells.precision, wells.variance)

    def report(self, batch: Batch, fitted_rate: Quantity) -> Estimates:
        """Everything that follows from a well's fit and an estimate of its curve's rate."""
        first, run, phases, _ = batch.plate
        rate = held_to_readings(fitted_rate, first.fastest_seen)
        critical = critical_t(self.settings.level, first.df)

        def wald(figure: Figure, log: bool = False) -> Quantity:
            (estimate, error), half = figure, critical * figure.error
            factor = np.exp(half / estimate)
            ends = (
                (estimate / factor, estimate * factor)
                if log
                else (estimate - half, estimate + half)
            )
            return Quantity(estimate, error + 0 * estimate, *ends, first.df, "wald")

        capacity, open_ended = wald(run.capacity, log=True), np.isnan(run.capacity.estimate)
        initial = sizes_at(run.nodes, batch.t0[:, None])[:, 0]
        quantities = {
            "r": rate,
            "K": capacity._replace(
                lower=np.where(open_ended, run.highest, capacity.lower),
                upper=np.where(open_ended, np.inf, capacity.upper),
            ),
            "n0": wald(Figure(initial, initial * run.first_error), log=True),
            "baseline": wald(Figure(first.baseline, first.baseline_error)),
            "doubling_time": doubling_time(rate),
            "t_mid": wald(run.middle),
            "auc": wald(run.area, log=True),
            "r2": wald(Figure(phases.rate[:, 1], phases.rate_error[:, 1])),
            "t_shift": wald(Figure(phases.start[:, 1], phases.start_error[:, 1])),
        }
        fitted = sizes_at(run.nodes, batch.time) + first.baseline[:, None]
        weight = _weight(batch)
        weighted, residual = weight > 0, (batch.value - fitted) * weight
        count, rss = weighted.sum(axis=1), row_dot(residual, residual)
        log_weights = np.log(np.where(weighted, weight, 1)).sum(axis=1)
        flags = rate_flags(fitted_rate, rate, batch.plate) | {
            "no_plateau": open_ended,
            "second_phase": np.isfinite(phases.start[:, 1]),
            "few_points": count <= LOGISTIC + 1,
            "poor_shape": first.misfit / np.sqrt(first.averaged) > thresholds.POOR_SHAPE,
        }
        stated = self.settings.window != "auto"
        return Estimates(
            quantities=quantities,
            fitted=fitted,
            residual=np.where(weighted, residual, np.nan),
            rss=row_dot((batch.value - fitted) ** 2, batch.used),
            log_lik=log_weights - count * (np.log(2 * np.pi * rss / count) + 1) / 2,
            n_params=LOGISTIC + 1,
            failed=~np.isfinite(rate.estimate + rate.lower + fitted.sum(axis=1)),
            state=run.nodes._asdict() | {"df": first.df},
            flags=flags,
            columns={} if stated else {"window_start": run.start, "window_end": run.end},
        )

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        nodes = Nodes(*(state[name] for name in Nodes._fields))
        return bands(nodes, time, critical_t(self.settings.level, state["df"]))


def _weight(batch: Batch) -> Array:
    """Wells that were prepared for this estimator always have their weights."""
    return cast(Array, batch.weight)


def held_to_readings(rate: Quantity, fastest_seen: Array) -> Quantity:
    """A rate far above any that the readings show is brought down. Its upper end stays."""
    factor = np.minimum(thresholds.MOST_EXTRAPOLATION * fastest_seen / np.abs(rate.estimate), 1)
    return rate._replace(
        estimate=rate.estimate * factor,
        std_error=rate.std_error * factor,
        lower=rate.lower * factor,
    )


def rate_flags(fitted: Quantity, rate: Quantity, wells: WellFits) -> dict[str, Array]:
    """The reasons to doubt r, whichever estimator gave it."""
    multiplied = wells.run.highest / wells.run.nodes.node_size[:, 0]
    held = fitted.estimate > rate.estimate
    return {
        "rate_unresolved": ~(rate.upper < thresholds.VAGUE_RATE * rate.lower)
        | (rate.estimate < thresholds.MOST_HELD * fitted.estimate)
        | (wells.first.rival_gap > np.log(thresholds.RIVAL_RATE)),
        "little_growth": (multiplied < thresholds.LEAST_FOLD)
        | (held & (multiplied < thresholds.LEAST_FOLD_IF_HELD))
        | (held & (wells.run.highest < thresholds.SMALL_YIELD * wells.first.plate_rise)),
        "no_blank": wells.unblanked & (wells.first.by_medium > thresholds.DOUBT_OF_MEDIUM),
    }
