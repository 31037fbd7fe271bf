"""The strides that lead from count to count, and the harvest and covariates that act in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.steps.census import Census
from fitkit.models.steps.strides import stride_count


@dataclass(frozen=True)
class Grid:
    """Arrays are (series, nodes). Entry i is of the stride that leads to node i."""

    #: (series, counts): the node of each count. A missing year is a node without one.
    place: Array
    time: Array
    #: In steps: zero for the first node, between counts at one time, and in the padding.
    stride: Array
    harvest: Array
    #: (series, nodes, covariates)
    covariates: Array

    @classmethod
    def over(cls, census: Census, origin: Array | None = None) -> "Grid":
        """From the first count, or from an earlier `origin`, to the last."""
        origin = census.time[:, 0] if origin is None else origin
        span = np.diff(census.time, prepend=origin[:, None]) / census.step[:, None]
        count = np.where(census.used, stride_count(span), 0)
        count[:, 0] *= span[:, 0] > 0
        place = np.cumsum(count, axis=1)
        stride = np.zeros((len(census), place.max() + 1))
        inside = np.arange(place.max()) < place[:, -1:]
        stride[:, 1:][inside] = np.repeat(span / np.maximum(count, 1), count.ravel())
        time = origin[:, None] + np.cumsum(stride, axis=1) * census.step[:, None]
        np.put_along_axis(time, place, census.time, axis=1)
        acting = on_strides(census.schedule, time, census.step)
        return cls(place, time, stride, *(np.nan_to_num(part) for part in acting))

    def take(self, rows: Array) -> "Grid":
        width = self.place[rows].max(initial=0) + 1
        parts = (self.time, self.stride, self.harvest, self.covariates)
        return Grid(self.place[rows], *(part[rows, :width] for part in parts))

    def at_counts(self, per_node: Array) -> Array:
        return per_node[..., np.arange(len(self.place))[:, None], self.place]


def on_strides(schedule: Array | None, time: Array, step: Array) -> tuple[Array, Array]:
    """The harvest and covariates of the strides that lead to these times; NaN where none is listed.

    A row's harvest falls in the stride that holds its time. Its covariates last until the next row.
    """
    n_covariates = 0 if schedule is None else schedule.shape[2] - 2
    harvest, covariates = np.full(time.shape, np.nan), np.full((*time.shape, n_covariates), np.nan)
    for i, rows in enumerate(() if schedule is None else schedule):
        rows, starts = rows[np.isfinite(rows[:, 0])], time[i] - 1e-6 * step[i]
        if not len(rows):
            continue
        node = np.searchsorted(starts, rows[:, 0], side="right")
        listed = (node > 0) & (node < len(starts)) & np.isfinite(rows[:, 1])
        harvest[i, node[listed]] = 0
        np.add.at(harvest[i], node[listed], rows[listed, 1])
        latest = np.searchsorted(rows[:, 0], time[i, :-1] + 1e-6 * step[i], side="right") - 1
        known = (latest >= 0) & (starts[:-1] < rows[-1, 0] + step[i] / 2)
        covariates[i, 1:][known] = rows[latest[known], 2:]
    return harvest, covariates


class Intervals(NamedTuple):
    """What a regression of growth on density needs. Arrays are (series, intervals)."""

    #: ln N once the first harvest is taken, and the change in ln N that is not the harvest's.
    survivors: Array
    change: Array
    #: (series, intervals, covariates): each one's sum over the interval's steps.
    exposure: Array


def intervals_of(census: Census) -> Intervals:
    """A harvest between two counts is taken from the size that lies on the line between them."""
    log_size, change = census.log_size[:, :-1], np.diff(census.log_size)
    if census.schedule is None:
        return Intervals(log_size, change, np.zeros((*change.shape, 0)))
    grid = Grid.over(census)
    nodes = zip(grid.time, census.time, census.log_size, strict=True)
    before = np.roll([np.interp(*each) for each in nodes], 1, axis=1)
    taken = np.log(np.maximum(1 - grid.harvest * np.exp(-before), 1e-3))
    rows = np.arange(len(census))[:, None]
    first = taken[rows, np.minimum(grid.place[:, :-1] + 1, taken.shape[1] - 1)] * (census.span > 0)
    lost, exposure = (
        np.diff(np.cumsum(part, axis=1)[rows, grid.place], axis=1)
        for part in (taken, grid.covariates * grid.stride[..., None])
    )
    return Intervals(log_size + first, change - lost, exposure)
