"""Possible futures of one fitted series, and what they add up to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Estimator
from fitkit.estimators.steps.parameter_draws import ParameterDraws
from fitkit.models.steps.base import Rates, StepModel
from fitkit.models.steps.strides import walk

#: The time to reach a size is looked for this many steps past the last one shown.
FURTHER_STEPS = 200
#: The central shares that the fan chart shades inside the outer band.
INNER_BANDS = (0.8, 0.5)


class Moment(NamedTuple):
    """The population at one time, in each of the futures."""

    size: Array
    #: The band for a new count or reading.
    reading: Array


class Passage(NamedTuple):
    """When each future first meets a size, in steps; infinite if it never does."""

    event: str
    size: float
    steps: Array


@dataclass(frozen=True)
class Populations:
    """Many versions of one population at one time. Each array has one entry a version."""

    model: StepModel
    rates: Rates
    #: Standard deviations of ln N: that of one step's process noise, and that of counting.
    sigma: Array
    counting: Array
    #: ln N, less `log_scale`.
    log_size: Array
    log_scale: float

    @classmethod
    def drawn(cls, draws: ParameterDraws, count: int, rng: np.random.Generator) -> "Populations":
        """At the last count that was fitted."""
        likelihood, chosen = draws.likelihood, np.resize(rng.permutation(len(draws.points)), count)
        x, model = draws.points[chosen], likelihood.model
        mean, variance = (part[:, 0] for part in likelihood.present(x))
        log_size = mean + np.sqrt(variance) * rng.standard_normal(count)
        sigma, counting = np.sqrt([draws.process[chosen], draws.observation[chosen]])
        scale = likelihood.census.log_scale[0]
        return cls(model, model.rates_at(x[:, 0]), sigma, counting, log_size, scale)

    def after(self, steps: float, rng: np.random.Generator) -> "Populations":
        later = walk(self.model, self.log_size, steps, self.rates, self.sigma, rng)
        return replace(self, log_size=later)

    def at_most(self, size: float) -> "Populations":
        return replace(self, log_size=np.minimum(self.log_size, np.log(size) - self.log_scale))


def simulated(parts: list[Populations], level: float, rng: np.random.Generator) -> Iterator[Moment]:
    """The present, and then one step after another without end. Each part has its own model."""
    # The same errors serve at every time: only each time's own quantiles are read.
    counting = np.concatenate([part.counting for part in parts])
    errors = np.exp(counting * rng.standard_normal(len(counting)))
    while True:
        size = np.exp(np.concatenate([part.log_size + part.log_scale for part in parts]))
        yield Moment(size, quantiles(size * errors, [level])[1:])
        parts = [part.after(1.0, rng) for part in parts]


def never_falling(moments: Iterator[Moment], counted: float) -> Iterator[Moment]:
    """The futures of a running total, which start from what is counted.

    They are kept in order of size. Each one's own running maximum would turn noise into growth.
    """
    first = next(moments)
    highest = Moment(*(np.full(part.shape, counted) for part in first))
    yield highest
    for moment in moments:
        highest = Moment(*map(np.maximum, highest, (np.sort(moment.size), moment.reading)))
        yield highest


def along_curve(
    estimator: Estimator, state: dict[str, Array], time: Array, runs: int
) -> Iterator[Moment]:
    """Curves that each keep one place within the confidence band of a smooth fit."""
    normal = NormalDist()
    places = np.array([normal.inv_cdf(share) for share in (np.arange(runs) + 0.5) / runs])
    # Scaled so that the band's own quantiles of these curves are exactly the band.
    places /= quantiles(places, [estimator.settings.level])[2]
    for fitted, lower, upper, *reading in np.array(estimator.predict(state, time[None]))[:, 0].T:
        edge = np.where(places < 0, lower, upper)
        if lower >= 0 and fitted > 0:
            yield Moment(fitted * (edge / fitted) ** np.abs(places), np.array(reading))
        else:
            yield Moment(fitted + (edge - fitted) * np.abs(places), np.array(reading))


def quantiles(values: Array, levels: list[float]) -> Array:
    """The median, then the lower and upper end of each central share. Infinities are kept."""
    ordered, last = np.sort(values), len(values) - 1
    outside = [round(last * (1 - level) / 2) for level in levels]
    return ordered[[last // 2, *(i for n in outside for i in (n, last - n))]]


def follow(
    moments: Iterator[Moment],
    steps: int,
    level: float,
    target: float | None,
    threshold: float | None,
    *,
    between_steps: bool,
) -> tuple[Array, list[Passage]]:
    """Bands from the last count on, one row a time, and the passages of the target and threshold.

    The columns are the median, the band, the inner bands, and the band for a new reading.
    """
    before = next(moments)
    asked = []
    if target is not None:
        asked.append(("rises_to" if np.median(before.size) <= target else "falls_to", target))
    if threshold is not None:
        asked.append(("falls_below", threshold))
    passages = [Passage(*ask, np.full(len(before.size), np.inf)) for ask in asked]
    bands = [_bands(before, level)]
    for number, moment in enumerate(islice(moments, steps + FURTHER_STEPS), 1):
        if number <= steps:
            bands.append(_bands(moment, level))
        for passage in passages:
            _mark(passage, before.size, moment.size, number, between_steps)
        if number >= steps and all(np.isinf(p.steps).mean() < (1 - level) / 4 for p in passages):
            break
        before = moment
    return np.array(bands), passages


def _bands(moment: Moment, level: float) -> Array:
    return np.append(quantiles(moment.size, [level, *INNER_BANDS]), moment.reading)


def _mark(passage: Passage, before: Array, now: Array, number: int, between_steps: bool) -> None:
    """Counts meet a size at a census. A smooth curve meets it on the way there."""
    tests = {"rises_to": np.greater_equal, "falls_to": np.less_equal, "falls_below": np.less}
    met = tests[passage.event](now, passage.size) & np.isinf(passage.steps)
    share = (
        np.log(passage.size / before[met]) / np.log(now[met] / before[met])
        if between_steps
        else 1.0
    )
    already = between_steps & tests[passage.event](before[met], passage.size)
    passage.steps[met] = number - 1 + np.where(already, 0, np.nan_to_num(share, nan=1.0))
