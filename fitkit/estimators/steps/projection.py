"""The path that a step model takes from the first count, and the bands about it."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Prediction, Quantity
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.steps.census import Census
from fitkit.estimators.steps.grid import on_strides
from fitkit.models.steps.base import StepModel

_MOST_STEPS = 5000


def origin_state(census: Census) -> dict[str, Array]:
    """Where each path starts, and its units."""
    start = {"first_time": census.time[:, 0], "first_size": census.log_size[:, 0]}
    start |= {} if census.schedule is None else {"schedule": census.schedule}
    return start | {"log_scale": census.log_scale, "step": census.step}


def project(
    model: StepModel, state: dict[str, Array], x: Array, time: Array
) -> tuple[Array, Array]:
    """ln N without noise at (series, times), for points `x` of shape (points, series, columns).

    Also gives the variance that process noise builds up about it, in multiples of one step's.
    """
    span = (time - state["first_time"][:, None]) / state["step"][:, None]
    whole = np.clip(np.nan_to_num(span), 0, _MOST_STEPS).astype(int)
    rates = model.rates_at(x)
    sizes, variances = [np.broadcast_to(state["first_size"], x.shape[:2])], [np.zeros(x.shape[:2])]
    count, driven = whole.max(initial=0) + 1, "schedule" in state
    if driven:
        # Past the last row nothing is harvested, and the covariates are at their means.
        nodes = state["first_time"][:, None] + state["step"][:, None] * np.arange(count + 1)
        harvest, covariates = map(
            np.nan_to_num, on_strides(state["schedule"], nodes, state["step"])
        )
        effects = x[..., len(model.names) :][..., : covariates.shape[2]]
    for node in range(1, count + 1):
        if driven:
            raised = rates.raised(effects, covariates[:, node])
            later, slope = model.advance_harvested(sizes[-1], 1.0, raised, harvest[:, node])
        else:
            later, slope = model.advance(sizes[-1], 1.0, rates)
        sizes.append(later)
        variances.append(slope**2 * variances[-1] + 1)
    rows, part = np.arange(len(time))[:, None], span - whole
    path = np.stack([np.stack(sizes, axis=-1), np.stack(variances, axis=-1)])
    before, after = path[:, :, rows, whole], path[:, :, rows, whole + 1]
    size, variance = np.where(part == 0, before, before + np.clip(part, 0, 1) * (after - before))
    if model.discrete or driven:
        size = np.where((part >= 0) & (part <= 1), size, np.nan)
    else:
        size = model.advance(before[0], part, model.rates_at(x[:, :, None]))[0]
    return size + state["log_scale"][:, None], variance


def delta_variance(values: Array, state: dict[str, Array]) -> Array:
    """The variance of a figure, given its (points, series, ...) values at the state's `points`.

    Those are the estimate and its near neighbours, and `covariance` is in units of their offsets.
    """
    slopes = values[1:] - values[0]
    return np.maximum(np.einsum("is...,sij,js...->s...", slopes, state["covariance"], slopes), 0)


def spread_state(points: Array, nudge: Array, covariance: Array, df: Array) -> dict[str, Array]:
    """What the delta method needs, from (points, series, columns) points that are `nudge` apart."""
    scaled = covariance / (nudge.T[:, :, None] * nudge.T[:, None, :])
    return {"points": points.swapaxes(0, 1), "covariance": scaled, "df": df}


def bands(sizes: Array, variances: Array, state: dict[str, Array], level: float) -> Prediction:
    """About paths at the state's `points`, by the delta method on ln N. The band for a count adds
    process noise and counting error."""
    of_path = delta_variance(sizes, state)
    of_count = of_path + variances[0] * state["process"][:, None] + state["observation"][:, None]
    t = critical_t(level, state["df"])[:, None]
    path, count = t * np.sqrt(of_path), t * np.sqrt(of_count)
    return Prediction(*(np.exp(sizes[0] + offset) for offset in (0, -path, path, -count, count)))


def wald(estimate: Array, std_error: Array, df: Array, level: float) -> Quantity:
    half = critical_t(level, df) * std_error
    return Quantity(estimate, std_error, estimate - half, estimate + half, df, "wald")


def spread(sigma: Array, df: Array, level: float) -> Quantity:
    """A standard deviation of residuals."""
    from scipy.special import chdtri

    tail = (1 - level) / 2
    lower, upper = (sigma * np.sqrt(df / chdtri(df, share)) for share in (tail, 1 - tail))
    return Quantity(sigma, sigma / np.sqrt(2 * df), lower, upper, df, "chi_squared")


def fixed(value: Array) -> Quantity:
    return Quantity(value, 0 * value, value, value, np.full(len(value), np.inf), "fixed")


def initial_size(model: StepModel, state: dict[str, Array], x: Array, t0: Array) -> Quantity:
    """n0 is not estimated. It is the first count, or the path's size if t0 is another time."""
    size = np.exp(project(model, state, x[None], t0[:, None])[0][0, :, 0])
    nothing = np.full(len(size), np.nan)
    return Quantity(size, nothing, nothing, nothing, nothing, "none")


def time_to_double(model: StepModel, r: Array, step: Array) -> Array:
    """At low density; infinite without growth."""
    return np.where(r <= 0, np.inf, np.log(2) * step / model.log_factor(r * step))


def doubling_time(model: StepModel, r: Quantity, step: Array) -> Quantity:
    rates = np.array([r.estimate, r.estimate * (1 + 1e-6), r.upper, r.lower])
    times = np.where(r.estimate > 0, time_to_double(model, rates, step), np.nan)
    std_error = (times[0] - times[1]) / (1e-6 * r.estimate) * r.std_error
    return Quantity(times[0], std_error, times[2], times[3], r.df, r.interval)
