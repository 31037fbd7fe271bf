"""The fit of a step model's exact path to counts or to an index: Schaefer's model among them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.core.arrays import Array, row_median
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Prediction, Quantity
from fitkit.estimators.noise import NOISES
from fitkit.estimators.profile import Optima
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.maximum_likelihood import profile_interval
from fitkit.estimators.steps.path import PathLikelihood, first_row, own_parameters
from fitkit.models.model import Parameter

#: A stock's unit of size, in largest catches.
CATCHES_IN_UNIT = 10
#: A stock has only fallen if it never regained this share of its fall, on the log scale.
_RECOVERY = 0.25
#: In units of size. The largest catch would take a thousandth of such a stock.
_VAST = 100
_CRITERIA = {"lognormal": "least squares on the logarithms of the readings"}
_ADVICE = {
    "no_plateau": "Give the catches from the start of the fishery, with --fixed n0=K, or give r a "
    "prior from similar stocks (--method mcmc).",
    "rate_unresolved": "Fix r, or give it a prior from similar stocks (--method mcmc).",
    "correlated_residuals": "The intervals assume independent errors, so they are too narrow.",
}


class PathFit(StepEstimator):
    title = "A fit without process noise"
    intervals: tuple[str, ...] = ("wald", "profile")
    noises = ("lognormal", "poisson", "negbin")
    has_states = True

    def __init__(self, settings: Settings) -> None:
        self._noise = NOISES.get(settings.noise, NOISES["lognormal"])
        self._at_capacity = settings.fixed.get("n0") == "K"
        super().__init__(settings)
        if settings.t0 is not None:
            raise FitkitError(f"{self.title} starts at the first row. Leave t0 out.")
        self.min_points -= 1
        self.uses = frozenset({"dilution" if self._noise.counts else "error"})
        self.criterion = _CRITERIA.get(settings.noise, self._noise.criterion)
        self.criterion += ", with no process noise"
        name = self._noise.spread_name
        self.spread = Parameter(name, log=True) if name else None
        if self.steps.indexed:
            self.advice = _ADVICE

    @property
    def own(self) -> tuple[Parameter, ...]:
        return own_parameters(self.steps, self._at_capacity)

    @property
    def curve_name(self) -> str:
        return f"the fitted path of the {self.model} model"

    def admits(self, value: Array) -> Array:
        return self._noise.admits(value)

    def likelihood(self, batch: Batch) -> StepLikelihood:
        # The census only sets the units and the starts of count noise, so a zero may stand higher.
        least = np.where(batch.value > 0, batch.value, np.inf).min(axis=1, keepdims=True)
        positive = replace(batch, value=np.maximum(batch.value, least / 2))
        scale = None
        if self.steps.indexed and batch.drivers is not None:
            scale = np.log(CATCHES_IN_UNIT * np.fmax.reduce(batch.drivers[..., 1], axis=1))
        census = Census.from_batch(
            positive, merge=False, covariates=self.settings.covariates, log_scale=scale
        )
        path = PathLikelihood(self.steps, census, batch, self._noise, self._at_capacity)
        return self.hold_fixed(path).with_fitted_spread()

    def origin(self, likelihood: StepLikelihood, x: Array) -> dict[str, Array]:
        assert isinstance(likelihood, PathLikelihood)
        unit = row_median(likelihood.unit, likelihood.scored)
        return super().origin(likelihood, x) | {
            "first_time": first_row(likelihood.census),
            # What one counted individual usually adds to a reading, and stands for in the size.
            "count_unit": unit,
            "individual": unit / np.exp(likelihood.working("q", x) if self.steps.indexed else 0),
        }

    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        spread = np.nan_to_num(likelihood.likeliest_spread(x)[..., 0])
        unbiased = 1.0 if self._noise.counts else likelihood.count / likelihood.df
        return np.zeros(x.shape[:-1]), spread**2 * unbiased * np.ones(x.shape[:-1])

    def derived(
        self, likelihood: StepLikelihood, found: dict[str, Quantity], state: dict[str, Array]
    ) -> dict[str, Quantity]:
        figures = super().derived(likelihood, found, state)
        if self._at_capacity:
            figures["n0"] = found["K"]
        if not self._noise.counts:
            sigma = np.sqrt(state["observation"])
            figures["sigma"] = projection.spread(sigma, likelihood.df, self.settings.level)
        if self.steps.indexed and "K" not in likelihood.held:
            figures |= self._open_ended(likelihood, found | figures, state)
        return figures

    def _open_ended(
        self, likelihood: StepLikelihood, found: dict[str, Quantity], state: dict[str, Array]
    ) -> dict[str, Quantity]:
        """Where K is open, a vast size is only the end of the search for K, and no finding."""
        unit, is_open = np.exp(state["log_scale"]), np.isinf(found["K"].upper)
        no_capacity = is_open & (found["K"].estimate > _VAST * unit)
        no_size = is_open & (found["n0"].estimate > _VAST * unit)
        vast = is_open & (found["n0"].upper > _VAST * unit)
        rich = is_open & (found["msy"].upper > unit / state["step"])
        cases: dict[str, tuple[Any, Any, Any]] = {
            "K": (no_capacity, False, False),
            "msy": (no_capacity, False, rich),
            "depletion": (no_capacity, is_open & (found["depletion"].lower < 1 / _VAST), False),
            "n0": (no_size, False, vast),
            "q": (no_size, vast, False),
        }
        return {
            name: found[name]._replace(
                estimate=np.where(unknown, np.nan, found[name].estimate),
                std_error=np.where(unknown, np.nan, found[name].std_error),
                lower=np.where(down, 0.0, found[name].lower),
                upper=np.where(up, np.inf, found[name].upper),
            )
            for name, (unknown, down, up) in cases.items()
            if name not in likelihood.held
        }

    def sum_of_squares(self, likelihood: StepLikelihood, error: Array, variance: Array) -> Array:
        return np.sum(error**2 / variance, axis=1)

    def own_columns(self, likelihood: StepLikelihood, batch: Batch, x: Array) -> dict[str, Array]:
        negbin = self._noise.counts and self.spread is not None
        return {"extra_cv": likelihood.likeliest_spread(x)[:, 0]} if negbin else {}

    def own_flags(
        self, likelihood: StepLikelihood, quantities: dict[str, Quantity], x: Array
    ) -> dict[str, Array]:
        if not self.steps.indexed or {"r", "K"} & {*self.settings.fixed, *self.settings.priors}:
            return {}
        path = likelihood.sizes(x)[0]
        fall = (np.maximum.accumulate(path, axis=1) - path).max(axis=1)
        rise = (path - np.minimum.accumulate(path, axis=1)).max(axis=1)
        return {"only_falls": rise < _RECOVERY * fall}

    def log_states(self, likelihood: StepLikelihood, state: dict[str, Array]) -> Array:
        """Profile intervals: a stock's are far from symmetric, even on the log scale."""
        assert isinstance(likelihood, PathLikelihood)
        mean, _, upper = super().log_states(likelihood, state)
        each, x = likelihood.at_each_node(), np.repeat(state["points"][:, 0], len(mean), axis=0)
        best = Optima(x, each.deviance(x), np.ones(len(x), dtype=bool))
        rows = np.arange(len(x))[:, None]
        ends = profile_interval(each, "size", best, rows, upper - mean, self.settings.level)
        lower, upper = np.where(upper > mean, ends, mean)
        if self.steps.indexed:
            upper = np.where(upper > np.log(_VAST), np.inf, upper)
            mean = np.where(np.isinf(upper) & (mean > np.log(_VAST)), np.nan, mean)
        return np.array([mean, lower, upper])

    def paths(self, state: dict[str, Array], x: Array, time: Array) -> tuple[Array, Array]:
        names = [*self.steps.names, *self.effects, *(p.name for p in self.own)]
        named = {name: x[..., names.index(name)] for name in ("n0", "q") if name in names}
        first = self.steps.working_at("K", x) if self._at_capacity else named["n0"]
        sizes, variances = projection.project(self.steps, state | {"first_size": first}, x, time)
        return sizes + named.get("q", 0 * first)[..., None], variances

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        bands = super().predict(state, time)
        if not self._noise.counts:
            return bands
        from scipy.stats import nbinom

        # A new count, as the negative binomial with its own variance and that of the path.
        sizes = self.paths(state, state["points"].swapaxes(0, 1), time)[0]
        extra = projection.delta_variance(sizes, state) + state["observation"][:, None] + 1e-8
        unit, tail = state["count_unit"][:, None], (1 - self.settings.level) / 2
        chance = 1 / (1 + extra * bands.fitted / unit)
        lower, upper = (unit * nbinom.ppf(p, 1 / extra, chance) for p in (tail, 1 - tail))
        return bands._replace(prediction_lower=lower, prediction_upper=upper)

    def notes(self) -> list[Note]:
        sentence = (
            "The population is taken to follow the model exactly from n0, its size in the first "
            f"row, and the readings to miss it by independent {self.settings.noise} noise."
        )
        if self._noise.counts and not self.bayesian:
            sentence += " Counts that scatter more than that widen the intervals."
        if self.steps.indexed:
            sentence += (
                " Sizes are in the unit of the catch. msy is r K / 4, and depletion is the stock "
                "at the last reading as a share of K."
            )
        return [Note(sentence, "exact_path", Level.CHOICE)]
