"""`fitkit.simulate`: seeded data from any model."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.noise import NOISES
from fitkit.fitting.equations import checked_model
from fitkit.fitting.options import choice, finite, noise_for
from fitkit.models.curves import find_curve, find_model
from fitkit.models.equations.solution import simulated
from fitkit.models.equations.system import Equations


def simulate(
    model: Any = "logistic",
    *,
    time: ArrayLike,
    noise: str = "normal",
    sigma: float = 0.0,
    correlation: float = 0.0,
    baseline: float = 0.0,
    replicates: int = 1,
    variation: float | Mapping[str, float] = 0.0,
    seed: int = 0,
    **parameters: float | Mapping[str, float],
) -> pd.DataFrame:
    """A tidy table of simulated readings, with the labels `group` and `replicate`.

    parameters: the model's, such as r=0.5, K=100, n0=2; n0 is the size at the first time.
        One given as a dict, such as K={"wild": 100, "mutant": 60}, makes groups.
    noise, sigma: the SD for "normal"; that of the logarithm for "lognormal", and per unit of
        time for "process"; the extra coefficient of variation for "negbin". "poisson" has none.
    correlation: between neighbouring readings' normal or lognormal noise.
    baseline: the medium's own reading, added to the curve.
    variation: the SD of the logarithm of the rate between replicates, or a dict of such SDs
        by parameter.
    """
    choice("noise", noise, (*NOISES, "process"))
    model = checked_model(model, "nls", noise)
    noise = noise_for("nls", model, noise)
    times = _times(time)
    _check_noise(noise, sigma, correlation, baseline)
    if not isinstance(replicates, Integral) or replicates < 1:
        raise FitkitError(f"replicates must be a whole number, 1 or more, not {replicates!r}.")
    rng = np.random.default_rng(seed)
    groups, values = _by_series(parameters, replicates)
    species: list[str] = []
    with np.errstate(all="ignore"):
        if isinstance(model, Equations):
            _vary(values, variation, model.rate, rng)
            species, mean = simulated(model, times, values)
            readings = _add_noise(mean + baseline, noise, sigma, correlation, rng)
        elif noise == "process":
            from fitkit.estimators.steps.process import simulate_counts

            _vary(values, variation, "r", rng)
            readings = simulate_counts(model, times, values, sigma, rng)
        else:
            _vary(values, variation, find_curve(model).rate, rng)
            mean = _curve(model, times, values) + baseline
            readings = _add_noise(mean, noise, sigma, correlation, rng)
    if len(species) > 1:
        tables = [_table(groups, replicates, times, x) for x in np.split(readings, len(species))]
        data = pd.concat(
            [
                table.assign(series=table["series"] + f"/{name}", species=name)
                for name, table in zip(species, tables, strict=True)
            ],
            ignore_index=True,
        )
    else:
        data = _table(groups, replicates, times, readings)
    name = model if isinstance(model, str) else find_model(model).name
    data.attrs["origin"] = f"Simulated data: the {name} model with {noise} noise, seed {seed}."
    return data


def _times(time: ArrayLike) -> Array:
    times = np.asarray(time)
    if (
        times.ndim != 1
        or not len(times)
        or times.dtype.kind not in "iuf"
        or not np.isfinite(times).all()
    ):
        raise FitkitError("time must be a list of finite numbers, such as range(25).")
    return np.sort(times.astype(float))


def _check_noise(noise: str, sigma: float, correlation: float, baseline: float) -> None:
    if finite("sigma", sigma) < 0 or not abs(finite("correlation", correlation)) < 1:
        raise FitkitError("sigma must be 0 or more, and correlation between -1 and 1.")
    if correlation and noise not in ("normal", "lognormal"):
        raise FitkitError(f"correlation goes with normal or lognormal noise, not {noise} noise.")
    if finite("baseline", baseline) and noise == "process":
        raise FitkitError("Counts with process noise have no baseline. Leave it out.")


def _by_series(
    parameters: Mapping[str, Any], replicates: int
) -> tuple[list[str], dict[str, Array]]:
    """The groups' names, and each parameter's value for each series."""
    groups = list(
        dict.fromkeys(g for x in parameters.values() if isinstance(x, Mapping) for g in x)
    )
    values = {}
    for name, given in parameters.items():
        if isinstance(given, Mapping) and len(given) < max(len(groups), 1):
            raise FitkitError(f"{name} needs a value for each group: {groups}.")
        each = (
            [given[g] for g in groups]
            if isinstance(given, Mapping)
            else [given] * max(len(groups), 1)
        )
        values[name] = np.repeat([finite(name, x) for x in each], replicates)
    return [str(group) for group in groups] or ["simulated"], values


def _vary(
    values: dict[str, Array],
    variation: float | Mapping[str, float],
    rate: str,
    rng: np.random.Generator,
) -> None:
    spreads = (
        variation if isinstance(variation, Mapping) else {rate: variation} if variation else {}
    )
    for name, spread in spreads.items():
        if name not in values:
            raise unknown_name("parameter to vary:", name, values)
        values[name] *= np.exp(finite("variation", spread) * rng.standard_normal(len(values[name])))


def _curve(model: Any, times: Array, values: dict[str, Array]) -> Array:
    curve = find_curve(model)
    for name in values.keys() - curve.names:
        raise unknown_name(f"parameter of the {curve.name} model:", name, curve.names)
    for parameter in curve.parameters:
        if parameter.name not in values:
            raise FitkitError(
                f"The {curve.name} model needs {', '.join(curve.names)}. Give {parameter.name}."
            )
        if parameter.log and (values[parameter.name] <= 0).any():
            raise FitkitError(f"{parameter.name} must be positive.")
    x = curve.working(values)
    return curve.value(np.tile(times - times[0], (len(x), 1)), x)


def _add_noise(
    mean: Array, noise: str, sigma: float, correlation: float, rng: np.random.Generator
) -> Array:
    if not correlation:
        return NOISES[noise].sample(rng, mean, np.asarray(sigma))
    errors = sigma * rng.standard_normal(mean.shape)
    for i in range(1, mean.shape[1]):
        errors[:, i] = correlation * errors[:, i - 1] + np.sqrt(1 - correlation**2) * errors[:, i]
    return NOISES[noise].perturbed(mean, errors)


def _table(groups: list[str], replicates: int, times: Array, readings: Array) -> pd.DataFrame:
    labels = pd.DataFrame(
        [
            (group if replicates == 1 else f"{group} {replicate}", group, replicate)
            for group in groups
            for replicate in range(1, replicates + 1)
        ],
        columns=["series", "group", "replicate"],
    )
    data = labels.take(np.repeat(np.arange(len(labels)), len(times))).reset_index(drop=True)
    data.insert(1, "time", np.tile(times, len(labels)))
    data.insert(2, "value", readings.ravel())
    return data
