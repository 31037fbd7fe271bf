"""Process noise alone: each count is exact, and follows from the one before and a random shock."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri

from fitkit.core.arrays import Array, row_line
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.steps.census import REPEATS_NOTE, Census
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.slope_test import TEST_NOTE
from fitkit.models.steps import find_step_model
from fitkit.models.steps.base import Rates, check_parameters
from fitkit.models.steps.strides import stride_count, usual_step, walk


class ProcessLikelihood(StepLikelihood):
    """ln N' = f(ln N) + normal noise, given the first count.

    A gap is crossed step by step. The variance of each step's noise is carried along by the
    model's slope, so that near K a long gap is hardly more uncertain than a short one.
    """

    @property
    def scored(self) -> Array:
        return self.census.used & (np.arange(self.census.used.shape[1]) > 0)

    def errors(self, x: Array) -> tuple[Array, Array]:
        log_size, span = self.census.log_size, self.census.span
        count = stride_count(span)
        stride, rates = span / count, self.model.rates_at(x[..., None, :])
        mean = self.model.advance(log_size[:, :-1], stride, rates)[0]
        variance = self.model.variance(stride, rates) * np.ones(mean.shape)
        rows, columns = np.nonzero(count > 1)
        if len(rows):
            gaps = (..., rows, columns)
            mean[gaps], variance[gaps] = self._cross(
                mean[gaps], variance[gaps], x[..., rows, :], stride[gaps], count[gaps]
            )
        first = np.zeros((*mean.shape[:-1], 1))
        error = np.concatenate([first, np.where(span > 0, log_size[:, 1:] - mean, 0)], axis=-1)
        return error, np.concatenate([first + 1, np.where(span > 0, variance, 1)], axis=-1)

    def _cross(
        self, mean: Array, added: Array, x: Array, stride: Array, count: Array
    ) -> tuple[Array, Array]:
        """The rest of each gap, after its first stride."""
        variance, rates = added, self.model.rates_at(x)
        for done in range(1, count.max()):
            later, slope = self.model.advance(mean, stride, rates)
            mean = np.where(count > done, later, mean)
            variance = np.where(count > done, slope**2 * variance + added, variance)
        return mean, variance

    def present(self, x: Array) -> tuple[Array, Array]:
        return self.census.log_size[:, -1] + 0 * x[..., 0], np.zeros(x.shape[:-1])

    def starts(self) -> list[Array]:
        """Regressions of growth on density, no regulation at all, and strong regulation."""
        census, model = self.census, self.model
        log_size, span = census.log_size[:, :-1], census.span
        change = np.diff(census.log_size)
        growth = model.intrinsic_for(change / np.where(span > 0, span, 1))
        shapes = model.shape_starts()
        starts = [Rates(change.sum(axis=1) / span.sum(axis=1), 0.0, shapes[0])]
        if "K" in self.names:
            weight = np.where(span < 1.5, span, 1e-3)
            for shape in shapes:
                intercept, slope = row_line(model.pressure(log_size, shape), growth, weight)
                starts.append(Rates(intercept, -slope, shape))
            middle = (log_size * weight).sum(axis=1) / weight.sum(axis=1)
            typical = model.pressure(middle, shapes[0])
            strong = Rates(1.5, 1.5 / typical) if model.rate == "r" else Rates(typical, 1.0)
            starts.append(strong._replace(shape=shapes[0]))
        points = [model.point_at(rates) for rates in starts]
        return [np.column_stack([x, np.zeros((len(x), len(self.own)))]) for x in points]


class ProcessFit(StepEstimator):
    """Maximum likelihood, which for evenly spaced counts is least squares on ln N'."""

    title = "A fit with process noise"
    criterion = "maximum likelihood with lognormal process noise, each count given the one before"

    def likelihood(self, batch: Batch) -> StepLikelihood:
        return self.hold_fixed(ProcessLikelihood(self.steps, Census.from_batch(batch)))

    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        variance = likelihood.common_factor(*likelihood.errors(x))
        return variance * likelihood.count / likelihood.df, np.zeros(len(x))

    def derived(
        self, likelihood: StepLikelihood, found: dict[str, Quantity], state: dict[str, Array]
    ) -> dict[str, Quantity]:
        sigma, df = np.sqrt(state["process"] / state["step"]), likelihood.df
        tail = (1 - self.settings.level) / 2
        lower, upper = (sigma * np.sqrt(df / chdtri(df, share)) for share in (tail, 1 - tail))
        spread = Quantity(sigma, sigma / np.sqrt(2 * df), lower, upper, df, "chi_squared")
        return super().derived(likelihood, found, state) | {"sigma": spread}

    def notes(self) -> list[Note]:
        sentence = (
            "Each count is predicted from the one before and taken as exact; `fitted` is that "
            "prediction, and sigma the standard deviation of ln N that one unit of time adds. "
            f"{REPEATS_NOTE}"
        )
        tested = "K" in self.steps.names and "K" not in self.settings.fixed
        return [Note(sentence, "process_noise", Level.CHOICE), *[TEST_NOTE] * tested]


def simulate_counts(
    model: str,
    time: Array,
    parameters: Mapping[str, float | Array],
    sigma: float,
    rng: np.random.Generator,
) -> Array:
    """Counts with process noise as (series, times), from `n0` at the first of the sorted times.

    The parameters broadcast to one value a series; `observation_variance` adds counting error to
    ln N. `sigma` is the standard deviation of ln N that one unit of time adds.
    """
    steps = find_step_model(model)
    needed = (*steps.names, "n0")
    for name in parameters.keys() - {*needed, "observation_variance"}:
        raise unknown_name(f"parameter of {model}", name, (*needed, "observation_variance"))
    if missing := [name for name in needed if name not in parameters]:
        raise FitkitError(f"The {model} model also needs {' and '.join(missing)}.")
    check_parameters({**parameters, "sigma": sigma}, steps)
    columns = np.broadcast_arrays(*map(np.atleast_1d, parameters.values()))
    named = {name: column.astype(float) for name, column in zip(parameters, columns, strict=True)}
    if "K" in named and np.any(named.get("r", 0) < np.zeros(1)):
        raise FitkitError("A population with a K needs r >= 0. For a decline, use exponential.")
    intervals = np.diff(time)
    step = usual_step(intervals[None])[0]
    with np.errstate(all="ignore"):
        rates, path = steps.rates(named, step), [np.log(named["n0"])]
        for span in intervals / step:
            path.append(walk(steps, path[-1], span, rates, sigma * np.sqrt(step), rng))
    error = np.sqrt(named.get("observation_variance", 0)) * rng.standard_normal(np.shape(path))
    return np.exp(path + error).T
