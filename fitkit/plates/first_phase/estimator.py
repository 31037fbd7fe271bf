"""`model="first_phase"` by least squares: the slope of each stretch, corrected for crowding."""

from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.least_squares.derived import doubling_time
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.settings import FIRST_PHASE, Settings
from fitkit.plates.first_phase import constants, wording
from fitkit.plates.first_phase.noise import variance_of_sum
from fitkit.plates.first_phase.preparation import Settled
from fitkit.plates.first_phase.stretch import Stretch, corrected
from fitkit.plates.first_phase.whole_run import Figure, bands, nodes_of, sizes_at, whole_run
from fitkit.plates.phases import second_phase
from fitkit.plates.trace import Trace

if TYPE_CHECKING:
    import pandas as pd


class Growth:
    """What a batch's stretches show, with one row a well."""

    def __init__(self, batch: Batch) -> None:
        self.known = known = Settled.among(batch.known)
        self.trace = Trace(batch.time, batch.value, batch.used)
        self.trace.recall(batch.known)
        start, end = known.window_start[:, None], known.window_end[:, None]
        self.inside = batch.used & (batch.time >= start) & (batch.time <= end)
        self.stretch = stretch = Stretch(
            self.trace.clock, batch.value - known.medium[:, None], self.inside
        )
        self.fullness = known.fullness
        self.rate = corrected(stretch.slope, self.fullness, known.crowding)
        slowing = self.rate * known.crowding * self.fullness / stretch.mean(stretch.size)
        #: On the log scale, about the line with its bend for crowding.
        self.residual = stretch.off_line(stretch.log_size + stretch.crowded_time(1 / slowing))
        level, foot = stretch.size + known.medium[:, None], self.trace.foot_noise[:, None]
        with_size = np.maximum(self.trace.noise_at(level) ** 2 - foot**2, 0)
        noise = np.sqrt(known.noise[:, None] ** 2 + with_size) / stretch.size
        expected, seen = (row_dot(x * stretch.used, x) for x in (noise, self.residual))
        free = np.maximum(stretch.count - 2, 1)
        #: The SD of each ln(size): that of the well's noise, or more if the stretch strays more.
        self.noise = np.where(expected[:, None] > 0, noise, 1.0)
        self.noise *= np.sqrt(
            np.fmax(seen * stretch.count / free, expected)
            / row_dot(self.noise * stretch.used, self.noise)
        )[:, None]
        self.df = free + batch.count / 4
        self._stray = np.sqrt(np.maximum(seen - 2 * expected, 0) / stretch.count)

    @property
    def by_medium(self) -> Array:
        """The SD of ln r from the doubt about the medium alone."""
        stretch = self.stretch
        shift = row_dot(stretch.leverage, 1 / stretch.size) / stretch.slope
        return np.abs(shift) * self.known.medium_error

    def log_error(self, correlation: Array) -> Array:
        """The SD of ln r, from the noise, the medium and the crowding."""
        stretch, known = self.stretch, self.known
        by_noise = variance_of_sum(stretch.leverage * self.noise, correlation) / stretch.slope**2
        by_crowding = known.crowding_error * self.fullness / (1 - known.crowding * self.fullness)
        return np.sqrt(by_noise + self.by_medium**2 + by_crowding**2)

    def doubts(self, rate: Quantity, vague: float) -> dict[str, Array]:
        """The reasons to doubt r, whichever estimator gave it."""
        known, gain = self.known, self.stretch.slope * np.ptp(self.stretch.time, axis=1)
        return {
            "rate_unresolved": ~(rate.upper < vague * rate.lower),
            "no_blank": 2 * self.by_medium > np.log(constants.MOVES),
            "little_growth": known.multiplied < constants.LEAST_FOLD,
            "poor_shape": self._stray > constants.CROOKED * gain,
            "few_points": self.stretch.count < constants.FEWEST_READINGS,
        }

    @property
    def columns(self) -> dict[str, Array]:
        return {"window_slope": self.stretch.slope, "window_fullness": self.fullness}


class Wald:
    """Wald's intervals, for figures that share their degrees of freedom."""

    def __init__(self, level: float, df: Array) -> None:
        self.df, self.critical = df, critical_t(level, df)

    def of(self, figure: Figure, log: bool = False) -> Quantity:
        (estimate, error), half = figure, self.critical * figure.error
        factor = np.exp(half / estimate)
        ends = (estimate / factor, estimate * factor) if log else (estimate - half, estimate + half)
        return Quantity(estimate, error + 0 * estimate, *ends, self.df, "wald")


class FirstPhase(Estimator):
    """What the three estimators of the first phase say of themselves."""

    raises_own_warnings = from_stretch = True
    handles = frozenset({"no_plateau"})
    advice = MappingProxyType(wording.ADVICE)

    def methods(self, summary: "pd.DataFrame", notes: tuple[Note, ...]) -> list[str]:
        return wording.methods(summary, notes, self.settings, self.account())

    def account(self) -> str:
        """The sentence that follows the choice of the stretch in the methods."""
        raise NotImplementedError

    def notes(self) -> list[Note]:
        return [Note(self.account(), "intervals", Level.METHOD)]


def refuse_other_options(settings: Settings) -> None:
    if asked := settings.curve_options:
        raise FitkitError(
            f"The {FIRST_PHASE} model reads r from a straight line on the log axis, so it takes no "
            f"`{asked[0]}`. Leave that out, or name a curve such as the logistic."
        )


class FirstPhaseFit(FirstPhase):
    model = FIRST_PHASE
    equation = "r = steepest slope of ln N / (1 - crowding x N / top), where reading = N"
    min_points = constants.FEWEST_READINGS + 1
    criterion = "least squares on the log scale"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        refuse_other_options(settings)

    @property
    def curve_name(self) -> str:
        return "the fitted curve"

    def account(self) -> str:
        level = f"{100 * self.settings.level:g}%"
        if self.settings.interval == "auto":
            noise = "allow for correlated noise and"
        else:
            # A slope is linear in the readings, so these three kinds of interval are one.
            noise = (
                "are Wald's (for a line, the same as the profile's or the bootstrap's), and allow"
            )
        return f"The {level} intervals of r {noise} for doubt about the medium and the crowding."

    def estimate(self, batch: Batch) -> Estimates:
        growth, automatic = Growth(batch), self.settings.interval == "auto"
        error = growth.rate * growth.log_error(growth.known.correlation * automatic)
        rate = Wald(self.settings.level, growth.df).of(Figure(growth.rate, error), log=True)
        return self.report(
            batch, growth, rate._replace(interval="sandwich" if automatic else "wald")
        )

    def report(self, batch: Batch, growth: Growth, rate: Quantity) -> Estimates:
        """Everything that a well's result holds, given its r."""
        known, stretch, wald = growth.known, growth.stretch, Wald(self.settings.level, growth.df)
        run = whole_run(
            growth.trace, known, stretch, stretch.filled(np.exp(stretch.log_size - growth.residual))
        )
        later = second_phase(growth.trace, known.medium, known.medium_error)
        capacity, open_ended = wald.of(run.capacity, log=True), np.isnan(run.capacity.estimate)
        sizes = sizes_at(run.nodes, np.column_stack([batch.t0, batch.time]))
        initial, fitted = sizes[:, 0], sizes[:, 1:] + known.medium[:, None]
        quantities = {
            "r": rate,
            "K": capacity._replace(
                lower=np.where(open_ended, run.highest, capacity.lower),
                upper=np.where(open_ended, np.inf, capacity.upper),
            ),
            "n0": wald.of(Figure(initial, initial * run.first_error), log=True),
            "baseline": wald.of(Figure(known.medium, known.medium_error)),
            "doubling_time": doubling_time(rate),
            "t_mid": wald.of(run.middle),
            "auc": wald.of(run.area, log=True),
            "r2": wald.of(Figure(later.rate, later.rate_error)),
            "t_shift": wald.of(Figure(later.start, later.start_error)),
        }
        residual = np.full(fitted.shape, np.nan)
        residual[growth.inside] = growth.residual[stretch.used]
        variance = row_dot(growth.residual, growth.residual) / stretch.count
        log_lik = -stretch.count * (np.log(2 * np.pi * variance) + 1) / 2
        flags = {"no_plateau": open_ended, "second_phase": np.isfinite(later.start)}
        return Estimates(
            quantities=quantities,
            fitted=fitted,
            residual=residual,
            rss=row_dot((batch.value - fitted) ** 2, batch.used),
            log_lik=log_lik - row_dot(stretch.log_size, stretch.used),
            n_params=3,
            failed=~np.isfinite(rate.estimate + rate.lower + fitted.sum(axis=1)),
            state=run.state | {"df": growth.df},
            flags=growth.doubts(rate, constants.VAGUE) | flags,
            columns=growth.columns,
        )

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        return bands(nodes_of(state), time, critical_t(self.settings.level, state["df"]))

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        return sizes_at(nodes_of(state), time) + state["baseline"][:, None]
