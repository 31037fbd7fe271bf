"""Possible futures of one fitted series, and what they add up to."""

from collections.abc import Iterator
from itertools import islice
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Estimator
from fitkit.estimators.steps.outlook import Outlook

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


def simulated(outlook: Outlook, level: float, rng: np.random.Generator) -> Iterator[Moment]:
    """The last count's time, and then one step after another without end."""
    size, duration = None, 0.0
    # The same errors serve at every time: only each time's own quantiles are read.
    errors = np.exp(outlook.counting * rng.standard_normal(len(outlook.counting)))
    while True:
        size, duration = outlook.onward(size, duration, rng), outlook.step
        yield Moment(size, quantiles(size * errors, [level])[1:])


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
    smooth: bool,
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
            _mark(passage, before.size, moment.size, number, smooth)
        if number >= steps and all(np.isinf(p.steps).mean() < (1 - level) / 4 for p in passages):
            break
        before = moment
    return np.array(bands), passages


def _bands(moment: Moment, level: float) -> Array:
    return np.append(quantiles(moment.size, [level, *INNER_BANDS]), moment.reading)


def _mark(passage: Passage, before: Array, now: Array, number: int, smooth: bool) -> None:
    """Counts meet a size at a census. A smooth curve meets it on the way there."""
    tests = {"rises_to": np.greater_equal, "falls_to": np.less_equal, "falls_below": np.less}
    met = tests[passage.event](now, passage.size) & np.isinf(passage.steps)
    share = np.log(passage.size / before[met]) / np.log(now[met] / before[met]) if smooth else 1.0
    already = smooth & tests[passage.event](before[met], passage.size)
    passage.steps[met] = number - 1 + np.where(already, 0, np.nan_to_num(share, nan=1.0))
