"""From a batch of series to the rows of a joint problem, and back."""

from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.base import Batch
from fitkit.estimators.equations.laws import Law
from fitkit.estimators.equations.problem import JointProblem
from fitkit.estimators.least_squares.problem import FIRST_CENSORED_SPREAD
from fitkit.estimators.least_squares.units import Units
from fitkit.estimators.noise import Noise


class Layout(NamedTuple):
    """Where each series of the batch lies in the problem."""

    row: Array
    #: Its culture's place in that row.
    block: Array
    #: (series, readings): each reading's place in that row.
    position: Array
    #: (series, the law's parameters): the columns of x that it uses, and which have a say in it.
    columns: Array
    acting: Array

    def readings(self, values: Array) -> Array:
        return values[self.row[:, None], self.position]

    def parameters(self, values: Array) -> Array:
        return values[self.row[:, None], self.columns]


def lay_out(batch: Batch, law: Law, noise: Noise) -> tuple[JointProblem, Layout]:
    n = len(batch.t0)
    output = batch.known.get("output", np.zeros(n, dtype=int))
    culture = np.unique(batch.known.get("culture", np.arange(n)), return_inverse=True)[1]
    count = culture.max() + 1
    shape = (1, count) if law.shared.any() or law.one_noise else (count, 1)
    source, used, position = _gather(batch, culture)
    origin = np.full(count, np.inf)
    np.minimum.at(origin, culture, batch.t0)

    def spread_out(values: Array | None) -> Array | None:
        return None if values is None else values.ravel()[source].reshape(shape[0], -1)

    time = batch.time.ravel()[source] - origin[:, None]
    value = batch.value.ravel()[source].reshape(shape[0], -1)
    size = np.abs(value).max(axis=1) + 1e-300
    error = spread_out(batch.error)
    if error is not None:
        error = noise.spread_of_error(value / size[:, None], error / size[:, None])
    several = len(set(output.tolist())) > 1 and not law.one_noise
    spread = np.full(value.shape if several else (shape[0], 1), noise.first_spread)
    if batch.censored is not None and not noise.counts:
        spread[:] = FIRST_CENSORED_SPREAD if error is None else 1.0
    place = _places(law, shape[1])
    acting, present = _parts(batch, law, culture, output)
    least, most = _limits(law, place, acting.reshape(*shape, -1))
    positive = np.zeros(place.max() + 1, dtype=bool)
    positive[place] = law.positive
    problem = JointProblem(
        curve=law.model,
        noise=noise,
        units=Units(np.zeros(shape[0]), np.ones(shape[0]), size),
        t=time.reshape(value.shape),
        y=value / size[:, None],
        used=used.reshape(value.shape),
        lower=least,
        upper=most,
        spread=spread,
        error=error,
        dilution=spread_out(batch.dilution),
        censored=spread_out(batch.censored),
        law=law,
        place=place,
        positive=positive,
        scale=np.ones(least.shape),
        least=least,
        most=most,
        origin=origin.reshape(shape),
        present=present.reshape(*shape, -1),
        output=output[source // batch.time.shape[1]].reshape(value.shape),
        own_noise=several and not noise.counts,
    )
    row, block = np.divmod(culture, shape[1])
    position = position + (block * source.shape[1])[:, None]
    return problem.scaled(problem.scale), Layout(
        row, block, position, place[block], acting[culture]
    )


def _gather(batch: Batch, culture: Array) -> tuple[Array, Array, Array]:
    """Each culture's readings in order of time, as places in the flattened batch; which of them
    are not padding; and where in its culture each reading of the batch went."""
    series, reading = np.nonzero(batch.used)
    order = np.lexsort((batch.time[series, reading], culture[series]))
    series, reading = series[order], reading[order]
    count = np.bincount(culture[series])
    first, columns = np.cumsum(count) - count, np.arange(count.max())
    chosen = first[:, None] + np.minimum(columns, count[:, None] - 1)
    position = np.zeros(batch.used.shape, dtype=int)
    position[series, reading] = np.arange(len(series)) - first[culture[series]]
    source = (series * batch.used.shape[1] + reading)[chosen]
    return source, columns < count[:, None], np.maximum.accumulate(position, axis=1)


def _places(law: Law, cultures: int) -> Array:
    place = np.tile(np.arange(len(law.names)), (cultures, 1))
    own = ~law.shared & np.isnan(law.fixed)
    further = np.arange((cultures - 1) * own.sum()).reshape(cultures - 1, own.sum())
    place[1:, own] = len(law.names) + further
    return place


def _parts(batch: Batch, law: Law, culture: Array, output: Array) -> tuple[Array, Array]:
    """(cultures, the law's parameters): which have a say, and which are no absent species' size."""
    acting, present = np.ones((2, culture.max() + 1, len(law.names)), dtype=bool)
    acting[culture, -1] = batch.known.get("baseline", batch.baseline)
    if law.typed is None:
        return acting, present
    lacking = batch.known.get("absent", np.zeros((len(culture), len(law.states)), dtype=bool))
    found: dict[tuple, list[bool]] = {}
    for number in range(len(acting)):
        own = culture == number
        measured = tuple(law.outputs[i] for i in output[own])
        absent = tuple(s for s, gone in zip(law.states, lacking[own][0], strict=True) if gone)
        if (measured, absent) not in found:
            found[measured, absent] = law.typed.acting(measured, absent)
        acting[number, :-1] = found[measured, absent]
        present[number] = [name not in [f"{state}0" for state in absent] for name in law.names]
    return acting & present, present


def _limits(law: Law, place: Array, acting: Array) -> tuple[Array, Array]:
    """A parameter with no say is held at 1, where it does no harm, and an idle baseline at 0."""
    idle = np.append(np.ones(len(law.names) - 1), 0.0)
    least, most, held = np.empty((3, len(acting), place.max() + 1))
    least[:, place], most[:, place] = law.lower, law.upper
    held[:, place] = np.where(np.isnan(law.fixed), idle, law.fixed)
    free = np.zeros(least.shape, dtype=bool)
    for culture, own in enumerate(place):
        free[:, own] |= acting[:, culture] & np.isnan(law.fixed)
    return np.where(free, least, held), np.where(free, most, held)
