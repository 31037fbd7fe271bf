"""A least-squares curve at new times, with its confidence and prediction bands."""

import numpy as np

from fitkit.core.arrays import Array, row_line, row_median
from fitkit.estimators.base import Prediction
from fitkit.estimators.least_squares.problem import Problem
from fitkit.estimators.least_squares.sandwich import mixed_variance, variance_shapes
from fitkit.estimators.least_squares.uncertainty import Uncertainty
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise
from fitkit.estimators.quantiles import critical_t
from fitkit.models.baseline import WithBaseline
from fitkit.models.curve import Curve


def curve_state(problem: Problem, x: Array, found: Uncertainty) -> dict[str, Array]:
    """What the functions below need. There is always a baseline, zero if none was fitted."""
    missing = 0 if isinstance(problem.curve, WithBaseline) else 1
    return {
        **problem.units._asdict(),
        "x": np.pad(x, ((0, 0), (0, missing))),
        "covariance": np.pad(found.covariance, ((0, 0), (0, missing), (0, missing))),
        "df": found.df.min(axis=1),
        "shape_weights": found.shape_weights,
        "peak": found.peak,
        "spread": problem.spread[:, 0],
        **new_reading_state(problem, found),
    }


def new_reading_state(problem: Problem, found: Uncertainty) -> dict[str, Array]:
    """A new reading is taken to be made as the others were, at its own size."""
    state = {} if found.shape_shares is None else {"shape_shares": found.shape_shares}
    if problem.error is not None:
        size, error = _log_share(found.mean, found.peak), np.log(problem.error)
        intercept, slope = row_line(size, error, problem.used * 1.0)
        ends = error.min(axis=1), error.max(axis=1)
        state["error_law"] = np.column_stack([intercept, slope, *ends])
    if problem.dilution is not None and problem.noise.counts:
        unit = problem.noise_unit
        typical = np.maximum(row_median(problem.y * unit, problem.used), 1)
        state["plating"] = np.column_stack([typical, unit.min(axis=1), unit.max(axis=1)])
    return state


def _log_share(mean: Array, peak: Array) -> Array:
    return np.log(np.maximum(mean / peak[:, None], 1e-30))


def curve_values(curve: Curve, state: dict[str, Array], time: Array) -> Array:
    units = units_of(state)
    return (
        WithBaseline(curve).value(units.scaled_time(time), state["x"]) * units.value_scale[:, None]
    )


def curve_bands(
    curve: Curve, noise: Noise, state: dict[str, Array], time: Array, level: float
) -> Prediction:
    """By the delta method, on the log scale where the curve is a size and so must be positive."""
    units, x = units_of(state), state["x"]
    t = units.scaled_time(time)
    mean = WithBaseline(curve).value(t, x)
    slopes = np.stack(np.broadcast_arrays(*WithBaseline(curve).gradient(t, x)[1]), axis=1)
    variance = np.einsum("spn,spn->sn", state["covariance"] @ slopes, slopes)
    variance = np.where(variance >= 0, variance, np.inf)
    scatter = _reading_variance(noise, state, mean)
    critical = critical_t(level, state["df"])[:, None]
    half, wide = critical * np.sqrt(variance), critical * np.sqrt(variance + scatter)

    positive = (x[:, -1:] == 0) & (mean > 0) & curve.rescalable
    lower = np.where(positive, mean * np.exp(-half / mean), mean - half)
    upper = np.where(positive, mean * np.exp(half / mean), mean + half)
    if noise.counts:
        # The square root of a count has an even and nearly normal spread.
        root = np.sqrt(mean)
        reading = np.maximum(root - wide / (2 * root), 0) ** 2, (root + wide / (2 * root)) ** 2
    else:
        reach = wide if noise.additive else wide / mean
        reading = noise.perturbed(mean, -reach), noise.perturbed(mean, reach)
    # Among the readings, the curve is known no worse than the next reading is.
    upper = np.where((t >= 0) & (t <= 1), np.minimum(upper, reading[1]), upper)
    bands = (mean, lower, upper, np.minimum(reading[0], lower), np.maximum(reading[1], upper))
    return Prediction(*(band * units.value_scale[:, None] for band in bands))


def units_of(state: dict[str, Array]) -> Units:
    return Units(*(state[name] for name in Units._fields))


def _reading_variance(noise: Noise, state: dict[str, Array], mean: Array) -> Array:
    """A new reading's variance in scaled units."""
    unit = state["value_scale"][:, None] if noise.counts else 1.0
    if "plating" in state:
        typical, least, most = state["plating"].T[:, :, None]
        unit = np.clip(typical / mean, least, most)
    _, weight = noise.linearise(mean * unit, mean * unit, state["spread"][:, None])
    weight = None if weight is None else weight * unit
    if "error_law" in state:
        intercept, slope, least, most = state["error_law"].T[:, :, None]
        error = np.clip(intercept + slope * _log_share(mean, state["peak"]), least, most)
        weight = (1.0 if weight is None else weight) / np.exp(np.nan_to_num(error))
    size = (mean - state["x"][:, -1:]) / state["peak"][:, None]
    weights, shapes = state["shape_weights"].T, variance_shapes(size, weight)
    relative = mixed_variance(weights, None, shapes)
    if "shape_shares" in state:
        shares = state["shape_shares"].T
        relative = np.where(
            shares[0, :, None] >= 0, mixed_variance(weights, shares, shapes), relative
        )
    if noise.counts:
        relative = np.maximum(relative, 1)
    return relative if weight is None else relative / weight**2
