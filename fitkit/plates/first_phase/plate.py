"""From a table's growing wells to each one's first phase, which the estimators then report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.settings import Settings
from fitkit.plates import thresholds
from fitkit.plates.first_phase import uncertainty
from fitkit.plates.first_phase.background import Background, OtherWells, background, limits
from fitkit.plates.first_phase.curve import (
    FULL,
    LOGISTIC,
    OFFSET,
    PhaseProblem,
    PhaseUnits,
    problem_of,
)
from fitkit.plates.first_phase.pooling import Pooled, Wells, fit_plates
from fitkit.plates.first_phase.stretch import Outline, fastest_tripling, outline, stretch
from fitkit.plates.row_arrays import gathered, take
from fitkit.plates.trace import Trace

#: Readings are averaged until a well has about this many, but half its rise keeps at least that.
_ENOUGH_READINGS, _READINGS_A_RISE = 100, 8
#: About this many wells of a plate are enough to tell the kind of its noise.
_WELLS_FOR_NOISE = 48
#: The first phase bends no lower than this many times the middle of the steepest rise.
_LEAST_BEND = 2.5


class FirstPhases(NamedTuple):
    """For each well. Parameters and their errors are in the well's scaled `units`."""

    units: PhaseUnits
    outline: Outline
    #: How many readings are averaged into one.
    averaged: Array
    x: Array
    centre: Array
    precision: Array
    lower: Array
    upper: Array
    variance: Array
    plate_covariance: Array
    flexible: Array
    rival_gap: Array
    covariance: Array
    df: Array
    by_medium: Array
    correlation: Array
    misfit: Array
    #: The fastest growth that the readings themselves show, in the user's units.
    fastest_seen: Array
    #: The rise of its plate's better wells, and how many wells were fitted with it.
    plate_rise: Array
    plate_size: Array

    @property
    def shared_covariance(self) -> Array:
        """Of the shared parameters about the plate's values, as the other wells tell of them."""
        others = self.plate_size / np.maximum(self.plate_size - 1, 0.1)
        scatter = np.where(self.precision > 0, 1 / self.precision, 0)[:, None, OFFSET:]
        return self.plate_covariance * others[:, None, None] + np.eye(FULL - OFFSET) * scatter

    @property
    def baseline(self) -> Array:
        return self.x[:, OFFSET] * self.units.rise

    @property
    def baseline_error(self) -> Array:
        return np.sqrt(self.covariance[:, OFFSET, OFFSET]) * self.units.rise

    @property
    def medium(self) -> Array:
        return self.centre[:, OFFSET] * self.units.rise


@dataclass(frozen=True)
class Solved:
    """The first phases of some wells, with what was made of each of their readings."""

    wells: FirstPhases
    weight: Array
    #: How much of a reading's weight has not faded.
    share: Array


def solve(
    traces: list[tuple[Array, Array, Trace]],
    spikes: Array,
    plate: Array,
    others: OtherWells,
    settings: Settings,
) -> Solved:
    """`traces` holds the wells' numbers from 0, their readings' places in `spikes`, and the
    readings. Wells with one `plate` number share their medium and their shape."""
    n = len(plate)
    firsts = [(rows, (*trace.value[:, :2].T, trace.foot_noise)) for rows, _, trace in traces]
    first, second, roughness = gathered(n, firsts)
    most_noise, most_spread = limits(first, second, roughness, plate)
    shape = gathered(n, [(rows, outline(trace, most_noise[rows])) for rows, _, trace in traces])
    known = background(shape, plate, others, most_spread, settings.blank)
    weight, share = np.zeros((2, len(spikes)))
    batches, found = [], []
    for rows, index, trace in traces:
        well = take(shape, rows)
        part = stretch(
            trace, well, known.guess[rows], known.spread[rows], settings.window != "auto"
        )
        kept = part.weight * ~spikes[index]
        real = index[trace.used]
        weight[real], share[real] = kept[trace.used], part.share[trace.used]
        averaged = np.ceil(np.count_nonzero(kept, axis=1) / _ENOUGH_READINGS)
        averaged = np.maximum(np.minimum(averaged, trace.rise_length // _READINGS_A_RISE), 1)
        batches.append((rows, problem_of(trace.time, trace.value, kept, part.units, averaged)))
        found.append((rows, (part.units, part.middle, averaged, _reached(batches[-1][1]))))
    units, middle, averaged, reached = gathered(n, found)
    pooled = fit_plates(batches, _wells(shape, known, plate, middle, reached, units), known.medium)
    errors = _errors(batches, pooled, plate, settings)

    baseline = pooled.x[:, OFFSET] * shape.rise
    # A well that gains little beside its plate must show its rate whatever the medium reads.
    doubt = np.hypot(np.sqrt(pooled.plate_covariance[:, 0, 0]) * shape.rise, known.spread)
    baseline -= 2 * doubt * np.maximum(1 - 2 * shape.rise / known.plate_rise, 0)
    floor = thresholds.CLEAR_OF_BACKGROUND * known.spread
    floor = np.clip(floor, 0.003 * shape.rise, thresholds.HIGHEST_FLOOR * shape.rise)
    seen = [
        (rows, (fastest_tripling(trace, baseline[rows], floor[rows]),)) for rows, _, trace in traces
    ]
    wells = FirstPhases(
        units,
        shape,
        averaged,
        **vars(pooled),
        **errors._asdict(),
        fastest_seen=gathered(n, seen)[0],
        plate_rise=known.plate_rise,
        plate_size=np.bincount(plate)[plate],
    )
    return Solved(wells, weight, share)


def _reached(problem: PhaseProblem) -> Array:
    return np.where(problem.weight > 0, problem.y, -np.inf).max(axis=1)


def _wells(
    shape: Outline,
    known: Background,
    plate: Array,
    middle: Array,
    reached: Array,
    units: PhaseUnits,
) -> Wells:
    offset = np.clip(np.minimum(known.guess, shape.start - 0.01 * shape.rise), *known.bounds.T)
    level = np.maximum(middle + shape.start - offset, 0.02 * shape.rise) / shape.rise
    bend = np.maximum(reached - offset / shape.rise, 0.05)
    x = [np.log(1.3 * level), np.full(len(plate), 0.3), np.log(1.1 * bend), offset / shape.rise]
    inoculum = np.maximum((shape.start - offset) / shape.rise, 1e-4)
    lag = np.clip(np.log(inoculum) - x[0] - np.exp(x[1]) * units.start[:, 0], 0, 6)
    x += [np.full(len(plate), 0.5), lag, np.zeros(len(plate)), np.full(len(plate), 1.6)]
    return Wells(
        plate,
        shape.rise / known.plate_rise,
        np.column_stack(x),
        known.bounds / shape.rise[:, None],
        np.log(_LEAST_BEND * np.maximum(middle / shape.rise, 0.01)),
        shape.noise / shape.rise,
        known.oddness / known.plate_rise**2,
    )


def _errors(
    batches: list[tuple[Array, PhaseProblem]], pooled: Pooled, plate: Array, settings: Settings
) -> uncertainty.Errors:
    parts = []
    for rows, problem in batches:
        for size, chosen in ((LOGISTIC, ~pooled.flexible[rows]), (FULL, pooled.flexible[rows])):
            if len(wells := rows[chosen]):
                priors = pooled.centre[wells, :size], pooled.precision[wells, :size]
                given = problem.take(chosen).given(*priors, pooled.variance[wells])
                parts.append((wells, given, uncertainty.Noisy.at(given, pooled.x[wells, :size])))
    unevenness, chance = uncertainty.noise_posterior(_noise_evidence(parts, pooled, plate))
    if settings.interval in ("wald", "profile"):
        chance = np.eye(chance.shape[1])[np.zeros(len(chance), dtype=int)]
    found = []
    for wells, problem, noisy in parts:
        noise = unevenness[plate[wells]], chance[plate[wells]]
        errors = uncertainty.errors(problem, noisy, pooled.plate_covariance[wells], *noise)
        missing = (0, FULL - errors.covariance.shape[1])
        padded = np.pad(errors.covariance, ((0, 0), missing, missing))
        found.append((wells, errors._replace(covariance=padded)))
    return gathered(len(plate), found)


def _noise_evidence(parts: list, pooled: Pooled, plate: Array) -> Array:
    """Summed over wells that are spread evenly by their misfit, so their order does not matter."""
    rank = np.empty(len(plate), dtype=int)
    rank[np.lexsort((pooled.variance, plate))] = np.arange(len(plate))
    count = np.bincount(plate)
    step = -(-count // _WELLS_FOR_NOISE)[plate]
    asked = (rank - (np.cumsum(count) - count)[plate]) % step == step // 2
    evidence = np.zeros((len(count), len(uncertainty.UNEVENNESS), len(uncertainty.CORRELATIONS)))
    for wells, problem, noisy in parts:
        if (chosen := asked[wells]).any():
            each = uncertainty.noise_evidence(noisy.take(chosen), problem.weight[chosen])
            np.add.at(evidence, plate[wells[chosen]], each)
    return evidence
