"""Possible futures of one fitted series, and what they add up to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Estimator
from fitkit.estimators.noise import Noise
from fitkit.estimators.steps.parameter_draws import ParameterDraws
from fitkit.field.outlook import Outlook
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
    #: (versions, covariates)
    effects: Array
    #: The mean and standard deviation that `log_size` was drawn with, unless it has moved on since.
    drawn_from: Array | None = None

    @classmethod
    def drawn(cls, draws: ParameterDraws, count: int, rng: np.random.Generator) -> "Populations":
        """At the last count that was fitted."""
        likelihood, chosen = draws.likelihood, np.resize(rng.permutation(len(draws.points)), count)
        mean, variance = (part[chosen, 0] for part in likelihood.present(draws.points))
        x, model, sd = draws.points[chosen, 0], likelihood.model, np.sqrt(variance)
        log_size = mean + sd * rng.standard_normal(count)
        sigma, counting = np.sqrt([draws.process[chosen], draws.observation[chosen]])
        scale, effects = likelihood.census.log_scale[0], likelihood.effects_at(x)
        return cls(
            model,
            model.rates_at(x),
            sigma,
            counting,
            log_size,
            scale,
            effects,
            np.array([mean, sd]),
        )

    def after(
        self,
        steps: float,
        rng: np.random.Generator,
        harvest: float = 0.0,
        covariates: Array | None = None,
    ) -> "Populations":
        rates = self.rates if covariates is None else self.rates.raised(self.effects, covariates)
        taken = harvest * np.exp(-self.log_scale)
        later = walk(self.model, self.log_size, steps, rates, self.sigma, rng, taken)
        return replace(self, log_size=later, drawn_from=None)

    def spanning(self, sets: int, each: int, rng: np.random.Generator) -> "Populations":
        """So many sets of parameters, evenly spread from slow growth to fast, each repeated."""
        growth = self.model.advance(self.log_size, 1.0, self.rates)[0] - self.log_size
        ranks = ((np.arange(sets) + 0.5) / max(sets, 1) * len(growth)).astype(int)
        chosen = np.repeat(np.argsort(growth)[ranks], each)

        def part(values: Any) -> Any:
            return values[chosen] if np.ndim(values) else values

        intrinsic, crowding, shape = self.rates
        rates = Rates(part(intrinsic), part(crowding), {k: part(x) for k, x in shape.items()})
        log_size = self.log_size[chosen]
        if self.drawn_from is not None:
            log_size = rng.normal(*self.drawn_from[:, chosen])
        own = {name: part(getattr(self, name)) for name in ("sigma", "counting", "effects")}
        return replace(self, rates=rates, log_size=log_size, drawn_from=None, **own)

    def at_most(self, size: float) -> "Populations":
        return replace(self, log_size=np.minimum(self.log_size, np.log(size) - self.log_scale))


def log_sizes(
    parts: list[Populations], outlook: Outlook, rng: np.random.Generator
) -> Iterator[Array]:
    """ln N at present, and then after each step. Each part has its own model."""
    for step in range(len(outlook.harvest) + 1):
        yield np.concatenate([part.log_size + part.log_scale for part in parts])
        if step < len(outlook.harvest):
            parts = [p.after(1.0, rng, *outlook.at(step, len(p.log_size), rng)) for p in parts]


def counter(
    parts: list[Populations], noise: Noise, unit: float, rng: np.random.Generator
) -> Callable[[Array], Array]:
    """Gives a new reading of each size. One counted individual adds `unit` to a reading."""
    spread = np.concatenate([part.counting for part in parts])
    if noise.counts:
        seed = rng.integers(2**32)
        return lambda size: unit * noise.sample(np.random.default_rng(seed), size / unit, spread)
    # The same errors serve at every time: only each time's own quantiles are read.
    errors = np.exp(spread * rng.standard_normal(len(spread)))
    return lambda size: size * errors


def simulated(
    sizes: Iterator[Array], counted: Callable[[Array], Array], level: float
) -> Iterator[Moment]:
    for size in map(np.exp, sizes):
        yield Moment(size, quantiles(counted(size), [level])[1:])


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
