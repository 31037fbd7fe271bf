"""The ratio method: a regression of the per-capita growth rate on the population's size."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Estimates, Estimator, Prediction, Quantity
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.settings import Settings
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.census import (
    REPEATS_NOTE,
    Census,
    after_first,
    covariate_means,
    drivers_in_words,
    refuse_options,
    trend_flags,
)
from fitkit.estimators.steps.grid import intervals_of
from fitkit.estimators.steps.slope_test import TEST_NOTE, slope_test
from fitkit.models.logistic import Logistic
from fitkit.models.steps.logistic import LogisticFlow

_FLOW = LogisticFlow()


class RatioRegression(Estimator):
    """ln(N'/N)/dt = r + slope N, with weights dt; K = -r/slope.

    The weights suit noise that accumulates with time. The curve is the logistic from the first
    count. Internally time is in steps, N is scaled, and the coefficients are r and -slope.
    """

    model = "logistic"
    equation = "ln(N'/N)/dt = r (1 - N/K)"
    min_points = 4
    figures = ("ratio",)
    criterion = "regressing the per-capita growth between successive counts on the earlier count"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        refuse_options(settings, "The ratio method", ("wald",), self.bayesian)
        if getattr(settings.model, "name", settings.model) != "logistic" or settings.fixed:
            raise FitkitError(
                "The ratio method estimates r and K of the logistic, with neither fixed. For other "
                "models or fixed parameters, use the method nls with process noise."
            )
        self.equation += drivers_in_words(settings, _FLOW)
        self.min_points += len(settings.covariates)

    def admits(self, value: Array) -> Array:
        return value > 0

    def estimate(self, batch: Batch) -> Estimates:
        census = Census.from_batch(batch, covariates=self.settings.covariates)
        (survivors, change, exposure), span = intervals_of(census), census.span
        growth, count, level = change / span, census.used.sum(axis=1) - 1, self.settings.level
        size, covariates = np.exp(survivors), exposure / span[..., None]
        rows = zip(count, size, growth, span, covariates, strict=True)
        fits = [regress(*(part[:n] for part in parts)) for n, *parts in rows]
        design = np.dstack([np.ones(span.shape), -size, covariates])
        line, covariance = (np.array(part) for part in zip(*fits, strict=True))
        residual = (growth - (design * line[:, None]).sum(axis=2)) * np.sqrt(span)
        rss, df = np.nansum(residual**2, axis=1), count - float(line.shape[1])
        state = _state(census, line, covariance, rss / df, df)
        quantities = _coefficients(census, line, covariance, df, level)
        quantities["n0"] = projection.initial_size(_FLOW, state, state["points"][:, 0], batch.t0)
        if census.schedule is None:
            quantities |= _figures_of_curve(state, batch, level)
        p_value = slope_test(census, batch.seed).p_value
        return Estimates(
            quantities=quantities,
            fitted=self.curve_at(state, batch.time),
            residual=census.per_reading(after_first(residual), once=True),
            rss=rss / census.step,
            log_lik=_log_likelihood(census, rss / count),
            n_params=line.shape[1] + 1,
            failed=~np.isfinite(line).all(axis=1),
            state=state,
            flags=trend_flags(census, quantities["K"], p_value, level),
            columns={"density_p_value": p_value, **covariate_means(census)},
        )

    def predict(self, state: dict[str, Array], time: Array) -> Prediction:
        paths = projection.project(_FLOW, state, state["points"].swapaxes(0, 1), time)
        return projection.bands(*paths, state, self.settings.level)

    def notes(self) -> list[Note]:
        sentence = (
            "Each interval's growth rate is regressed on its first count, with its length as the "
            f"weight. The curve is the logistic projected from the first count. {REPEATS_NOTE}"
        )
        return [Note(sentence, "ratio_regression", Level.CHOICE), TEST_NOTE]


def regress(size: Array, growth: Array, weight: Array, *covariates: Array) -> tuple[Array, Array]:
    """The coefficients of growth = r - crowding * size + any effects, and their covariance."""
    from statsmodels.regression.linear_model import WLS

    design = np.column_stack([np.ones(len(size)), -size, *covariates])
    n, k = design.shape
    if n <= k or not np.isfinite(design).all() or np.linalg.matrix_rank(design, 1e-12) < k:
        return np.full(k, np.nan), np.full((k, k), np.nan)
    found = WLS(growth, design, weight, hasconst=True).fit()
    line = found.params
    # A slope that is only rounding error would give an exact exponential a K.
    line[1] *= abs(line[1]) > 1e-12
    return line, found.normalized_cov_params * max(found.scale, 1e-28)


def regression_band(state: dict[str, Array], size: Array, level: float) -> Array:
    """The fitted growth rate at (series, sizes), and the lower and upper ends of its band."""
    r, crowding, _ = _FLOW.rates_at(state["points"].swapaxes(0, 1)[:, :, None])
    growth = (r - crowding * size / np.exp(state["log_scale"])[:, None]) / state["step"][:, None]
    half = critical_t(level, state["df"])[:, None] * projection.delta_variance(growth, state) ** 0.5
    return np.array([growth[0], growth[0] - half, growth[0] + half])


def _state(
    census: Census, line: Array, covariance: Array, variance: Array, df: Array
) -> dict[str, Array]:
    nudge = 1e-7 * (np.abs(line.T) + 0.03)
    points, columns = np.array([line] * (len(nudge) + 1)), np.arange(len(nudge))
    points[columns + 1, :, columns] += nudge
    noise = {"process": variance, "observation": np.zeros(len(line))}
    spread = projection.spread_state(points, nudge, covariance, df)
    return projection.origin_state(census) | spread | noise


def _log_likelihood(census: Census, variance: Array) -> Array:
    """Of the counts after the first, each lognormal about its prediction."""
    log_count = census.log_size[:, 1:] + census.log_scale[:, None]
    each = (np.log(2 * np.pi * variance[:, None] * census.span) + 1) / 2 + log_count
    return -np.sum(each, axis=1, where=census.used[:, 1:])


def _coefficients(
    census: Census, line: Array, covariance: Array, df: Array, level: float
) -> dict[str, Quantity]:
    errors, scale = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)), np.exp(census.log_scale)
    r = projection.wald(line[:, 0] / census.step, errors[:, 0] / census.step, df, level)
    unit = census.step * scale
    effects = {}
    for i, name in enumerate(census.covariates):
        per = census.step * np.asarray(census.covariate_sd)[:, i]
        effects[f"b_{name}"] = projection.wald(
            line[:, 2 + i] / per, errors[:, 2 + i] / per, df, level
        )
    return {
        "r": r,
        "K": _fieller(line[:, :2], covariance[:, :2, :2], df, level, scale),
        "slope": projection.wald(-line[:, 1] / unit, errors[:, 1] / unit, df, level),
        **effects,
        "doubling_time": projection.doubling_time(_FLOW, r, census.step),
    }


def _fieller(line: Array, covariance: Array, df: Array, level: float, scale: Array) -> Quantity:
    """K = r/crowding, and every positive K for which r - crowding K passes a t test of zero.

    Fieller (1954). That set is where a K^2 - 2 b K + c <= 0.
    """
    r, crowding = line.T
    limit = critical_t(level, df)[:, None, None] ** 2 * covariance
    a, b, c = crowding**2 - limit[:, 1, 1], r * crowding - limit[:, 0, 1], r**2 - limit[:, 0, 0]
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    estimate = np.where((r > 0) & (crowding > 0), r / crowding, np.nan)
    lower = np.where(c > 0, c / (b + root), 0.0)
    upper = np.where((a > 0) & (crowding > 0), (b + root) / a, np.inf)
    # A line that surely rises, or starts below zero, has no crossing that could be a K.
    lower = np.where((r > 0) & (lower >= 0) & ((crowding > 0) | (a <= 0)), lower, np.nan)
    upper = np.where((r > 0) | (crowding <= 0), upper, np.nan)
    slopes = np.column_stack([1 / crowding, -estimate / crowding])
    std_error = np.sqrt(np.einsum("si,sij,sj->s", slopes, covariance, slopes))
    return Quantity(
        estimate * scale, std_error * scale, lower * scale, upper * scale, df, "fieller"
    )


def _figures_of_curve(state: dict[str, Array], batch: Batch, level: float) -> dict[str, Quantity]:
    """When the projected curve passes K/2, and the area under it over the counts' times."""
    curve, first = Logistic(), state["first_time"]
    middles, areas = [], []
    for r, crowding in state["points"].transpose(1, 2, 0):
        log_capacity = np.where(r > 0, np.log(r / crowding), np.nan)
        log_sizes = np.array([log_capacity, state["first_size"]]) + state["log_scale"]
        x = np.column_stack([r / state["step"], *log_sizes])
        middles.append(curve.half_time(x))
        areas.append(curve.area(0 * first, batch.time[:, -1] - first, x))
    figures = {"t_mid": (np.array(middles), first), "auc": (np.array(areas), 0)}
    return {
        name: projection.wald(
            values[0] + offset, projection.delta_variance(values, state) ** 0.5, state["df"], level
        )
        for name, (values, offset) in figures.items()
    }
