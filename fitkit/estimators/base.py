"""What every estimator takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.notes import Note
from fitkit.estimators.noise import NOISES, Noise
from fitkit.estimators.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Batch:
    """Some series in the user's units, as (series, readings) arrays.

    Each row's readings are finite, sorted by time and come first. The rest of the row is padding
    that repeats the last reading and is not `used`.
    """

    time: Array
    value: Array
    used: Array
    t0: Array
    #: One seed a series, from its name, so that results do not depend on the batches.
    seed: Array
    #: Whether the medium's own reading is to be fitted as the parameter `baseline`.
    baseline: bool = False
    #: For each series: the SD of the subtracted blank's error, and its degrees of freedom.
    blank_error: Array | None = None
    #: For each reading, its known SD, which is positive.
    error: Array | None = None
    #: `value / dilution` is what was counted.
    dilution: Array | None = None
    #: -1 where the size is below `value`, +1 where it is above, else 0. Every series has some.
    censored: Array | None = None
    #: (series, rows, 2 + covariates): the time, harvest and covariates of each of the table's
    #: times, whether it has a count or not. Gaps and padding are NaN.
    drivers: Array | None = None
    #: Whether these are plate wells, whose shape is judged with the rest of their plate.
    wells: bool = False
    #: What the model's preparation settled for each series, by name.
    known: Mapping[str, Array] = field(default_factory=dict)

    @property
    def count(self) -> Array:
        return self.used.sum(axis=1)

    def take(self, rows: Array | slice) -> "Batch":
        arrays = {name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        known = {name: x[rows] for name, x in self.known.items()}
        return replace(self, known=known, **cast(dict[str, Any], arrays))


class Quantity(NamedTuple):
    """A parameter or derived figure, for each series: the rows of `fits.params`."""

    estimate: Array
    std_error: Array
    lower: Array
    upper: Array
    #: Degrees of freedom of `std_error`; inf where it counts as known.
    df: Array
    #: The name of the interval's method, one for all series or one each.
    interval: Array | str

    @classmethod
    def missing(cls, n: int) -> "Quantity":
        estimate, std_error, lower, upper, df = np.full((5, n), np.nan)
        return cls(estimate, std_error, lower, upper, df, np.full(n, "", dtype=object))


@dataclass(frozen=True)
class Estimates:
    """An estimator's answer for one batch. Arrays have one row a series."""

    #: Parameters, then `doubling_time`, `t_mid` and `auc` where the estimator has them.
    quantities: dict[str, Quantity]
    #: The fitted size at each reading.
    fitted: Array
    #: Residuals on the scale where the noise is even and independent; NaN where there is none.
    residual: Array
    #: The sum of squares that was minimised (the deviance, for counts).
    rss: Array
    #: The full log-likelihood on the scale of the data, and how many parameters it estimates.
    log_lik: Array
    n_params: int
    failed: Array
    #: Numeric arrays that `predict` needs; they are saved with the result. Posterior draws go
    #: under "draws.NAME", shaped (series, chains, draws). Only the second axis may vary between
    #: batches, and is padded with NaN.
    state: dict[str, Array]
    #: Warning codes that only the estimator can raise. `diagnostics.judging` adds the general ones.
    flags: dict[str, Array] = field(default_factory=dict)
    #: Further columns of `fits.summary`.
    columns: dict[str, Array] = field(default_factory=dict)
    #: Each reading's leverage, if known.
    leverage: Array | None = None
    #: The variance of each residual up to a factor, if it was found to be uneven.
    residual_variance: Array | None = None


class Prediction(NamedTuple):
    """The curve, its confidence band, and the band for a new reading; each (series, times)."""

    fitted: Array
    lower: Array
    upper: Array
    prediction_lower: Array
    prediction_upper: Array


class Estimator(ABC):
    """One way to fit. Callers silence NumPy's floating-point warnings.

    The constructor raises `FitkitError` for options that the estimator cannot honour.
    """

    #: Set by the constructor: the model's name, its equation, and the name of its rate.
    model: str
    equation: str
    rate = "r"
    #: Series with fewer distinct times fail with `few_points` and never reach `estimate`.
    min_points: int
    #: Warning codes that this estimator's intervals allow for, which leave the status `ok`.
    handles: frozenset[str] = frozenset()
    #: Whether its own warnings stand in place of the general ones of `diagnostics.judging`.
    raises_own_warnings = False
    #: Whether r and K mean what they do in a built-in curve, so that they can be judged as such.
    named_curve = True
    #: The quantities that all series have in common.
    shared: tuple[str, ...] = ()
    #: Which of a batch's `error`, `dilution` and `censored` it honours.
    uses: frozenset[str] = frozenset()
    #: Whether it samples a posterior, so that it has draws and its intervals are credible ones.
    bayesian = False
    #: Whether the readings stand for hidden sizes, which `states` gives.
    has_states = False
    #: How the estimates are found, in words that complete "The model was fitted by ...".
    criterion = ""
    #: The kinds of plot, besides the fit and its residuals, by which such a fit is checked.
    figures: tuple[str, ...] = ()
    #: Whether r comes from the readings between `window_start` and `window_end` of a culture, and
    #: not from all that its curve passes through.
    from_stretch = False
    #: Remedies by warning code, where they are not the usual ones.
    advice: Mapping[str, str] = MappingProxyType({})
    #: The most series in one batch, which is also the unit of parallel work and of progress.
    batch_limit = 100_000

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @property
    def follows_curve(self) -> bool:
        """Whether `fitted` is one curve that should pass through the readings."""
        return self.settings.follows_curve

    @property
    def curve_name(self) -> str:
        """What a figure's line is."""
        if self.follows_curve:
            return f"the fitted {self.model} curve"
        return f"the {self.model} model, run on from the first count"

    @property
    def fitted_how(self) -> str:
        """Completes "The model was fitted", if series are not fitted one by one."""
        return ""

    @property
    def reading_noise(self) -> Noise:
        """How readings scatter about `fitted`. Steps between counts are on the log scale."""
        return NOISES.get(self.settings.noise, NOISES["lognormal"])

    @property
    def fits_spread(self) -> bool:
        """Whether `n_params` counts a parameter of the noise."""
        return self.reading_noise.spread_name is not None

    def admits(self, value: Array) -> Array:
        """Which finite readings can be used. The others are reported as `dropped_values`."""
        return value == value

    @abstractmethod
    def estimate(self, batch: Batch) -> Estimates:
        """Fit every series. One that cannot be fitted is marked `failed`; nothing is raised."""

    @abstractmethod
    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        """The curve and bands at `time` (series, times), at the settings' level."""

    def default_priors(self, state: dict[str, Array], t0: float) -> dict[str, Any]:
        """For the figure of one series' priors: by parameter, something with a `pdf`."""
        return {}

    def curve_at(self, state: dict[str, Array], time: Array) -> Array:
        """The curve alone, for readings that the fit left out. Override where that is cheaper."""
        return self.predict(state, time).fitted

    def states(self, batch: Batch, state: dict[str, Array]) -> Array:
        """For one series: rows of times, true sizes, and the two ends of their intervals."""
        raise NotImplementedError

    def methods(self, summary: "pd.DataFrame", notes: tuple[Note, ...]) -> list[str]:
        """Its own sentences for a paper, from the background to the intervals; or none, if the
        general account of a fitted model serves."""
        return []

    def findings(self, summary: "pd.DataFrame") -> list[Note]:
        """What the estimates mean, where that can be said in words."""
        return []

    def notes(self) -> Sequence[str]:
        """`Note`s on the choices made for the user, such as the priors."""
        return []
