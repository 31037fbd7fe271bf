"""Fit all the wells of a plate together, by empirical Bayes.

Each well has its own rate, timing and size. Its background and its shape are drawn toward the
plate's, as tightly as the wells are found to agree. The plate's values come from Gauss-Newton
steps on the wells' marginal likelihoods. A plate keeps the logistic shape unless its wells refute
it, since each further parameter costs precision.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array, row_dot
from fitkit.estimators.levenberg import minimise
from fitkit.plates.first_phase.curve import FULL, LOG_BEND, LOG_RATE, LOGISTIC, OFFSET, PhaseProblem
from fitkit.plates.roles import group_quantile

#: Weak priors that keep a well's level, ln rate and ln bend finite, in scaled units.
_OWN_CENTRE, _OWN_PRECISION = np.array([[0.0, 0.2, 0.0]]), np.array([[1e-4, 0.3, 0.1]])
_OWN_BOUNDS = np.array([[-12.0, -2.0, -5.0], [6.0, 2.0, 3.0]])
#: For ln theta, the lag in e-folds, the share of r that goes on, and ln sharpness. With theta far
#: below the logistic's, r would be a limit that the culture never came near.
_SHAPE_BOUNDS = np.array([[-0.3, 0.0, 0.0, 0.0], [3.0, 12.0, 0.6, 2.5]])
_SHAPE_CENTRE, _SHAPE_PRECISION = (
    np.array([[0.5, 0.0, 0.0, 1.6]]),
    np.array([[1.0, 0.3, 25.0, 16.0]]),
)
_SHAPE_FIRST_VARIANCE, _SHAPE_MOST_VARIANCE = (
    np.array([[0.3, 2.0, 0.01, 0.0]]),
    np.array([[1.0, 9.0, 0.04, 0.0]]),
)
#: Wells differ in a shape only by what their scatter shows beyond this many times the expected.
#: Real misfit mimics a change of theta or share, and following it makes replicates disagree.
_SCATTER_EXPECTED = np.array([1.0, 4.0, 1.0, 4.0, 4.0])
#: The logistic is refuted by a chi-square (3 df) over the first, plus the second for each well:
#: on a large plate a departure too small to matter is still significant.
_REFUTED, _REFUTED_PER_WELL = 12.0, 0.25
_NO_SHAPE = np.zeros((1, FULL - LOGISTIC))
_SHAPE_LEAST_VARIANCE = np.array([[0.0, 0.25, 0.0, 0.0]])
_LEAST_VARIANCE = 1e-9
#: Far from the truth a score is no guide. So where residuals follow one another this closely, the
#: flexible curve is tried, and kept if it divides their variance by this.
_SUSPECT_MEMORY, _FAR_BETTER = 0.5, 4.0
#: Fewer wells than this may keep the logistic only for want of evidence.
_WELLS_FOR_SHAPE = 6
#: The medium reads no more than wells in which nothing grew. If the cultures put it above those by
#: this share of the plate's rise, they hold air or water instead.
_NO_MEDIUM = 0.05
_MOST_ROUNDS = 5
#: Misfit, or an unknown medium, mimics a gradual lag. The prior for a sudden one relaxes, down to
#: this share, as the residuals' memory falls below that of a misfit.
_MISFIT_MEMORY, _LEAST_HOLD = 0.7, 0.25
#: Wells miss their curve alike, so many are worth less than their number: this share of a
#: well's correlated misfit is taken to be its plate's.
_SHARED_MISFIT = 0.2


class Medium(NamedTuple):
    """What is known of the background before the fit. For each plate, as shares of its rise."""

    centre: Array
    error: Array
    lower: Array
    upper: Array
    #: The least and greatest SD between the wells' own backgrounds.
    least_scatter: Array
    most_scatter: Array
    #: What wells read in which nothing grew; infinite if there are none.
    ceiling: Array


class Wells(NamedTuple):
    """For each well."""

    plate: Array
    #: Its rise over its plate's, which turns an offset into the plate's unit.
    scale: Array
    #: Start values, and the bounds of the offset.
    x: Array
    offset_bounds: Array
    #: The least ln bend: the first phase holds the steepest rise.
    least_bend: Array
    #: The SD of its readings, from their own roughness and not from any fit.
    noise: Array
    #: Further variance of its offset, in the plate's unit, if its readings start out of line.
    oddness: Array


@dataclass
class Pooled:
    """For each well, with `FULL` columns whichever curve its plate has."""

    x: Array
    centre: Array
    precision: Array
    lower: Array
    upper: Array
    variance: Array
    #: The covariance of its plate's values, in the well's units.
    plate_covariance: Array
    flexible: Array
    #: How far ln r lies from that of a flexible curve that fitted better, but was not kept.
    rival_gap: Array


class _Evidence(NamedTuple):
    """Each well's likelihood for the shared parameters s: ln L = s'pull - s'information s / 2."""

    information: Array
    pull: Array
    variance: Array
    #: For each plate: the weight of each of its wells, allowing for a misfit that they share.
    temper: Array
    #: For each well: the lag-one correlation of its plate's residuals.
    memory: Array


def fit_plates(batches: list[tuple[Array, PhaseProblem]], wells: Wells, medium: Medium) -> Pooled:
    """`batches` holds each problem with the numbers of its wells."""
    logistic = _Hierarchy(batches, wells, medium, LOGISTIC)
    logistic.converge()
    refuted = logistic.refuted()[wells.plate]
    pooled, tried = logistic.result(), refuted | (logistic.memory > _SUSPECT_MEMORY)
    if tried.any():
        chosen = [
            (rows[tried[rows]], problem.take(tried[rows]))
            for rows, problem in batches
            if tried[rows].any()
        ]
        flexible = _Hierarchy(chosen, wells, medium, FULL)
        flexible.converge()
        gain = group_quantile(logistic.variance / flexible.variance, wells.plate, tried, 0.5)
        refuted |= gain > _FAR_BETTER
        for name, array in vars(flexible.result()).items():
            getattr(pooled, name)[refuted] = array[refuted]
        unsettled = (gain > 1) & (np.bincount(wells.plate)[wells.plate] < _WELLS_FOR_SHAPE)
        pooled.rival_gap = unsettled * np.abs(flexible.x - pooled.x)[:, LOG_RATE]
    return pooled


class _Hierarchy:
    def __init__(
        self, batches: list[tuple[Array, PhaseProblem]], wells: Wells, medium: Medium, size: int
    ) -> None:
        self.batches, self.wells, self.medium, self.size = batches, wells, medium, size
        n, plates, shared = len(wells.x), len(medium.centre), size - OFFSET
        self.x = wells.x[:, :size].copy()
        self.variance, self.memory = np.ones(n), np.zeros(n)
        self.unit = _joined(wells.scale, _NO_SHAPE + 1)
        bounds = zip(
            _OWN_BOUNDS[:, None], wells.offset_bounds.T, _SHAPE_BOUNDS[:, None], strict=True
        )
        self.lower, self.upper = (_joined(own, offset, shape) for own, offset, shape in bounds)
        self.lower[:, LOG_BEND] = wells.least_bend
        #: For each plate: the shared parameters' mean, its covariance, and the wells' variance.
        self.mean = _joined(medium.centre, _SHAPE_CENTRE)[:, :shared]
        self.covariance: Array = np.zeros((plates, shared, shared))
        first = medium.most_scatter**2 + np.minimum(medium.error, 0.02) ** 2
        self.scatter = _joined(first, _SHAPE_FIRST_VARIANCE)[:, :shared] + _LEAST_VARIANCE

    def converge(self) -> None:
        for done in range(_MOST_ROUNDS):
            before = self.mean
            self._solve(tolerance=1e-2)
            evidence = self._evidence(self.x)
            self.variance, self.memory = evidence.variance, evidence.memory
            for _ in range(3):
                self._update(evidence)
            moved = np.abs(self.mean - before) / np.sqrt(self.covariance.diagonal(0, 1, 2))
            if done and moved.max() < 1:
                break
        self._solve(tolerance=1e-3)

    def _well_scatter(self, scatter: Array) -> Array:
        each = scatter[self.wells.plate]
        each[:, 0] += self.wells.oddness
        return each

    def _priors(self) -> tuple[Array, Array]:
        unit = self.unit[:, : self.size - OFFSET]
        centre = _joined(_OWN_CENTRE, self.mean[self.wells.plate] / unit)
        return centre, _joined(_OWN_PRECISION, unit**2 / self._well_scatter(self.scatter))

    def _solve(self, tolerance: float) -> None:
        centre, precision = self._priors()
        for rows, problem in self.batches:
            given = problem.given(centre[rows], precision[rows], self.variance[rows])
            lower, upper = self.lower[rows, : self.size], self.upper[rows, : self.size]
            found = minimise(given, self.x[rows], lower, upper, tolerance=tolerance, max_steps=12)
            self.x[rows] = np.clip(found.x, lower, upper)

    def _evidence(self, x: Array, blame_curve: bool = False) -> _Evidence:
        """With `blame_curve`, a misfit beyond the readings' roughness is not taken for noise."""
        (n, size), plate = x.shape, self.wells.plate
        gram, (variance, memory) = np.zeros((n, size + 1, size + 1)), np.full((2, n), np.nan)
        for rows, problem in self.batches:
            design = problem.design(x[rows])
            gram[rows] = design @ design.transpose(0, 2, 1)
            variance[rows], memory[rows] = _misfit(design[:, -1], problem)
            if blame_curve:
                roughness = self.wells.noise[rows] * problem.weight.max(axis=1)
                variance[rows] = np.minimum(variance[rows], roughness**2)
        known = np.isfinite(variance + memory + gram.sum(axis=(1, 2)))
        memory = np.clip(group_quantile(memory, plate, known, 0.5), 0, 0.8 if blame_curve else 0.9)
        variance = (variance + group_quantile(variance, plate, known, 0.5)) / 2
        variance = np.where(known, variance * (1 + memory) / (1 - memory) + 1e-6, 1.0)
        gram = np.where(known[:, None, None], gram, 0) / variance[:, None, None]
        own = gram[:, :OFFSET, :OFFSET] + _OWN_PRECISION * np.eye(3)
        link = gram[:, OFFSET:, :OFFSET]
        left = gram[:, OFFSET:, OFFSET:] - link @ np.linalg.solve(own, link.transpose(0, 2, 1))
        unit = self.unit[:, : size - OFFSET]
        information = left[:, :-1, :-1] / unit[:, :, None] / unit[:, None, :]
        pull = left[:, :-1, -1] / unit + _times(information, x[:, OFFSET:] * unit)
        shared_misfit = self._sum(known * memory**2) * (self.size == FULL)
        temper = 1 / (1 + _SHARED_MISFIT * shared_misfit)
        return _Evidence(information, pull, variance, temper, memory)

    def _marginal(self, evidence: _Evidence, mean: Array, scatter: Array) -> tuple[Array, Array]:
        """Each well's information on its plate's mean, and its score there."""
        information = evidence.information
        score = evidence.pull - _times(information, mean[self.wells.plate])
        softened = np.eye(mean.shape[1]) + information * self._well_scatter(scatter)[:, None, :]
        both = np.linalg.solve(softened, np.concatenate([information, score[:, :, None]], axis=2))
        return both[:, :, :-1], both[:, :, -1]

    def _update(self, evidence: _Evidence) -> None:
        """One step for each plate's means, and one of Fisher scoring for the wells' variances."""
        medium, shared = self.medium, self.size - OFFSET
        information, score = self._marginal(evidence, self.mean, self.scatter)
        expected = information.diagonal(0, 1, 2)
        # Student's weights, so that one strange well does not move its plate.
        usual = np.minimum(1, 8 / (4 + (score**2 / (expected + 1e-12)).sum(axis=1)))
        usual = usual * evidence.temper[self.wells.plate]
        centre = _joined(medium.centre, _SHAPE_CENTRE)[:, :shared]
        precision = _joined(1 / (medium.error**2 + 1e-14), _SHAPE_PRECISION)[:, :shared]
        if self.size == FULL:
            memory = self._sum(evidence.memory) / self._sum(np.ones(len(usual)))
            doubt = np.where(medium.error > 0, 1, memory / _MISFIT_MEMORY)
            precision[:, -1] *= np.clip(doubt, _LEAST_HOLD, 1) ** 2
        total = self._sum(information * usual[:, None, None]) + precision[:, None] * np.eye(shared)
        slope = self._sum(score * usual[:, None]) + precision * (centre - self.mean)
        lower, upper = (
            _joined(*ends)[:, :shared] - self.mean
            for ends in zip((medium.lower, medium.upper), _SHAPE_BOUNDS[:, None], strict=True)
        )
        step = _bounded_newton_step(total, slope, lower, upper)
        room = np.maximum(medium.ceiling - self.mean[:, 0], lower[:, 0])
        if (capped := (step[:, 0] > room) & (step[:, 0] < room + _NO_MEDIUM)).any():
            upper[capped, 0] = room[capped]
            step = _bounded_newton_step(total, slope, lower, upper)
        self.mean, self.covariance = self.mean + step, np.linalg.inv(total)

        score = score - _times(information, step[self.wells.plate])
        shown = np.minimum(score**2 / _SCATTER_EXPECTED[:shared], 9 * expected)
        change = self._sum(shown - expected) / (self._sum(expected**2) + 1e-12)
        least = (
            _joined(medium.least_scatter**2, _SHAPE_LEAST_VARIANCE)[:, :shared] + _LEAST_VARIANCE
        )
        most = _joined(medium.most_scatter**2, _SHAPE_MOST_VARIANCE)[:, :shared] + _LEAST_VARIANCE
        moved = np.clip(self.scatter + change, self.scatter / 8, 10 * self.scatter + 1e-3)
        self.scatter = np.clip(moved, least, most)

    def refuted(self) -> Array:
        """For each plate, a score test of the logistic: by its wells together, and one by one."""
        evidence = self._evidence(_joined(self.x, _NO_SHAPE), blame_curve=True)
        mean, scatter = _joined(self.mean, _NO_SHAPE), _joined(self.scatter, _NO_SHAPE)
        information, score = self._marginal(evidence, mean, scatter)
        prior = _joined(1 / (self.medium.error**2 + 1e-14), _SHAPE_PRECISION)[:, None] * np.eye(
            FULL - OFFSET
        )
        total, slope = self._sum(information) + prior, self._sum(score)
        together = _chi_square(total, slope) - slope[:, 0] ** 2 / total[:, 0, 0]
        alone = _chi_square(information[:, 1:, 1:] + np.diag(_SHAPE_PRECISION[0]), score[:, 1:])
        count = self._sum(np.ones(len(score)))
        statistic = np.maximum(together, self._sum(np.maximum(alone - _REFUTED, 0)))
        return statistic > _REFUTED + _REFUTED_PER_WELL * count

    def result(self) -> Pooled:
        """A logistic's shape is held at zero."""
        (centre, precision), missing = self._priors(), FULL - self.size
        x, centre, precision = (
            np.pad(a, ((0, 0), (0, missing))) for a in (self.x, centre, precision)
        )
        unit = self.unit[:, : self.size - OFFSET]
        covariance = self.covariance[self.wells.plate] / unit[:, :, None] / unit[:, None, :]
        covariance = np.pad(covariance, ((0, 0), (0, missing), (0, missing)))
        lower, upper = (end * (np.arange(FULL) < self.size) for end in (self.lower, self.upper))
        flexible = np.full(len(x), not missing)
        gap = np.zeros(len(x))
        return Pooled(x, centre, precision, lower, upper, self.variance, covariance, flexible, gap)

    def _sum(self, values: Array) -> Array:
        """Over the wells of each plate."""
        plates = len(self.medium.centre)
        columns = values.reshape(len(values), -1).T
        sums = [np.bincount(self.wells.plate, column, plates) for column in columns]
        return np.stack(sums, axis=1).reshape(plates, *values.shape[1:])


def _misfit(residual: Array, problem: PhaseProblem) -> tuple[Array, Array]:
    """The weighted residuals' variance where it is greatest, and their lag-one correlation."""
    count, squares, emphasis = problem.count, residual * residual, problem.weight**2
    total = squares.sum(axis=1)
    variance = np.maximum(total / count, row_dot(squares, emphasis) / emphasis.sum(axis=1))
    # Fitting takes out slow waves, which lowers the correlation by about this much.
    memory = row_dot(residual[:, 1:], residual[:, :-1]) / (total + 1e-300) + LOGISTIC / count
    return variance * count / np.maximum(count - LOGISTIC, 1), memory


def _bounded_newton_step(hessian: Array, slope: Array, lower: Array, upper: Array) -> Array:
    """The best step of a quadratic within a box, by Murty's least-index pivoting."""
    identity, rows = np.eye(slope.shape[1]), np.arange(len(slope))
    side = np.where(upper <= lower, -1, 0)
    for _ in range(16):
        held = side != 0
        system = np.where(held[:, :, None], identity, hessian)
        target = np.where(held, np.where(side < 0, lower, upper), slope)
        step = np.linalg.solve(system, target[:, :, None])[:, :, 0]
        pulled_in = (side * (slope - _times(hessian, step)) < 0) & (upper > lower)
        wanted = np.where(held, side * ~pulled_in, 1 * (step > upper) - (step < lower))
        if (wanted == side).all():
            break
        first = (wanted != side).argmax(axis=1)
        side[rows, first] = wanted[rows, first]
    return np.clip(step, lower, upper)


def _chi_square(information: Array, score: Array) -> Array:
    return row_dot(score, np.linalg.solve(information, score[:, :, None])[:, :, 0])


def _times(matrices: Array, vectors: Array) -> Array:
    return row_dot(matrices, vectors[:, None, :])


def _joined(*parts: Array) -> Array:
    """Side by side: a vector is a column, and a single row is repeated for every row."""
    tables = [part[:, None] if part.ndim == 1 else part for part in parts]
    rows = max(len(part) for part in tables)
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in tables])
