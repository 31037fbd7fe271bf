"""Process noise alone: each count is exact, and follows from the one before and a random shock."""

from collections.abc import Mapping

import numpy as np

from fitkit.core.arrays import Array, row_line
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.estimators.base import Batch, Quantity
from fitkit.estimators.steps import projection
from fitkit.estimators.steps.census import REPEATS_NOTE, Census
from fitkit.estimators.steps.estimator import StepEstimator
from fitkit.estimators.steps.grid import Grid, intervals_of
from fitkit.estimators.steps.likelihood import StepLikelihood
from fitkit.estimators.steps.slope_test import TEST_NOTE
from fitkit.models.model import Parameter
from fitkit.models.steps import find_step_model
from fitkit.models.steps.base import Rates, StepModel, check_parameters
from fitkit.models.steps.strides import stride_count, usual_step, walk


class ProcessLikelihood(StepLikelihood):
    """ln N' = f(ln N) + normal noise, given the first count.

    A gap is crossed step by step. The variance of each step's noise is carried along by the
    model's slope, so that near K a long gap is hardly more uncertain than a short one.
    """

    def __init__(self, model: StepModel, census: Census) -> None:
        super().__init__(model, census)
        self.grid = None if census.schedule is None else Grid.over(census)

    def _node(self, rows: Array, interval: Array, done: int) -> tuple[Array, Array] | None:
        """Where in the grid an interval's next stride lies, after those that are `done`."""
        if self.grid is None:
            return None
        node = self.grid.place[rows, interval] + done + 1
        return rows, np.minimum(node, self.grid.stride.shape[1] - 1)

    @property
    def scored(self) -> Array:
        return self.census.used & (np.arange(self.census.used.shape[1]) > 0)

    def errors(self, x: Array) -> tuple[Array, Array]:
        log_size, span = self.census.log_size, self.census.span
        count = stride_count(span)
        stride, rates = span / count, self.model.rates_at(x[..., None, :])
        node = self._node(np.arange(len(span))[:, None], np.arange(span.shape[1]), 0)
        mean = self.step(log_size[:, :-1], stride, rates, x[..., None, :], node)[0]
        variance = self.model.variance(stride, rates) * np.ones(mean.shape)
        rows, columns = np.nonzero(count > 1)
        if len(rows):
            gaps = (..., rows, columns)
            mean[gaps], variance[gaps] = self._cross(
                mean[gaps], variance[gaps], x[..., rows, :], stride[gaps], count[gaps], gaps[1:]
            )
        first = np.zeros((*mean.shape[:-1], 1))
        error = np.concatenate([first, np.where(span > 0, log_size[:, 1:] - mean, 0)], axis=-1)
        return error, np.concatenate([first + 1, np.where(span > 0, variance, 1)], axis=-1)

    def _cross(
        self, mean: Array, added: Array, x: Array, stride: Array, count: Array, gaps: tuple
    ) -> tuple[Array, Array]:
        """The rest of each gap, after its first stride."""
        variance, rates = added, self.model.rates_at(x)
        for done in range(1, count.max()):
            later, slope = self.step(mean, stride, rates, x, self._node(gaps[0], gaps[1], done))
            mean = np.where(count > done, later, mean)
            variance = np.where(count > done, slope**2 * variance + added, variance)
        return mean, variance

    def present(self, x: Array) -> tuple[Array, Array]:
        return self.census.log_size[:, -1] + 0 * x[..., 0], np.zeros(x.shape[:-1])

    def starts(self) -> list[Array]:
        """Regressions of growth on density, no regulation at all, and strong regulation."""
        census, model = self.census, self.model
        (log_size, change, _), span = intervals_of(census), census.span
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
    spread = Parameter("sigma", log=True)

    def likelihood(self, batch: Batch) -> StepLikelihood:
        census = Census.from_batch(batch, covariates=self.settings.covariates)
        return self.hold_fixed(ProcessLikelihood(self.steps, census))

    def spread_factor(self, likelihood: StepLikelihood) -> Array:
        return likelihood.census.step**-0.5

    def noise(self, likelihood: StepLikelihood, x: Array) -> tuple[Array, Array]:
        variance = likelihood.common_factor(*likelihood.errors(x))
        return variance * likelihood.count / likelihood.df, np.zeros(len(x))

    def drawn_noise(
        self, likelihood: StepLikelihood, x: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        squares = likelihood.common_factor(*likelihood.errors(x))[:, 0] * likelihood.count
        return squares / rng.chisquare(likelihood.count, len(x)), 0 * squares

    def derived(
        self, likelihood: StepLikelihood, found: dict[str, Quantity], state: dict[str, Array]
    ) -> dict[str, Quantity]:
        sigma = np.sqrt(state["process"] / state["step"])
        spread = projection.spread(sigma, likelihood.df, self.settings.level)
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
    if steps.indexed:
        raise FitkitError(f"The {model} model needs a catch. Simulate discrete_logistic instead.")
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
