"""Profile-likelihood intervals for step models."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.quantiles import critical_t
from fitkit.estimators.steps.scoring import Peaks, climb
from fitkit.estimators.steps.step_likelihood import AXES, StepLikelihood

_MOST_TRIALS = 40


def allowed_rise(likelihood: StepLikelihood, level: float) -> Array:
    """How far the deviance may rise: the F limit of least squares, which tends to chi-squared."""
    df = likelihood.df
    return likelihood.count * np.log1p(critical_t(level, df) ** 2 / df)


def profile_interval(
    likelihood: StepLikelihood, name: str, peaks: Peaks, ranks: Array, guess: Array, level: float
) -> tuple[Array, Array]:
    """The least and greatest working value that the counts allow, about any of the optima.

    `ranks` holds the rows of `peaks` for each series, the best first, and `guess` the half-width.
    """
    deviance, rise = peaks.deviance[ranks], allowed_rise(likelihood, level)
    distinct = np.diff(deviance, prepend=-np.inf) > 1e-3
    centres = np.column_stack([likelihood.working(name, peaks.x[rows]) for rows in ranks.T])
    allowed = deviance < deviance[:, :1] + rise[:, None]
    series, rank = np.nonzero(distinct & allowed & ~np.isnan(centres))
    side = np.repeat([-1.0, 1.0], len(series))
    series, rank = np.tile(series, 2), np.tile(rank, 2)
    ends = _walk_out(
        likelihood.take(series),
        name,
        peaks.take(ranks[series, rank]),
        side * np.clip(np.nan_to_num(guess[series], nan=1.0), 1e-12, 0.7),
        deviance[series, 0],
        rise[series],
    )
    lower, upper = np.full((2, len(ranks)), np.nan)
    np.fmin.at(lower, series[side < 0], ends[side < 0])
    np.fmax.at(upper, series[side > 0], ends[side > 0])
    return lower, upper


def _walk_out(
    likelihood: StepLikelihood, name: str, peaks: Peaks, stride: Array, best: Array, rise: Array
) -> Array:
    """Where each profile crosses its limit, in the direction of `stride`."""
    limits, x, side = likelihood.limits(name), peaks.x.copy(), np.sign(stride)
    centre = np.clip(likelihood.working(name, x), *limits)
    room = np.where(side > 0, limits[1] - centre, centre - limits[0])
    bracket = _Bracket(np.sqrt((peaks.deviance - best) / rise))
    trial, rows = np.minimum(np.abs(stride), room), np.flatnonzero(room > 0)
    for number in range(_MOST_TRIALS):
        if not len(rows):
            break
        part = likelihood.take(rows).holding({name: (centre + side * trial)[rows]})
        found = climb(part, x[rows], tolerance=3e-4, max_steps=50)
        root = np.sqrt(np.maximum(found.deviance - best[rows], 0) / rise[rows])
        x[rows[root < 1]] = found.x[root < 1]
        arrived = np.abs(root - 1) < 2e-3
        onward = bracket.narrow(rows, trial[rows], root, cautious=number % 3 == 2)
        trial[rows] = np.minimum(np.where(arrived, trial[rows] / root, onward), room[rows])
        closed = (bracket.far - bracket.near)[rows] < 1e-4 * bracket.near[rows]
        rows = rows[~arrived & ~closed & (bracket.near[rows] < room[rows])]
    least, greatest = AXES[name].ends
    open_end = np.where(side > 0, greatest, 0.0 if limits[0] == 0 else least)
    return np.where(trial >= room, open_end, centre + side * trial)


class _Bracket:
    """The furthest distance known to be inside the interval, and the nearest known to be outside.

    A `root` is that of the deviance's rise as a share of its limit: nearly linear in the distance.
    """

    def __init__(self, root: Array) -> None:
        self.near, self.near_root = np.zeros(len(root)), root
        self.far, self.far_root = np.full((2, len(root)), np.inf)

    def narrow(self, rows: Array, trial: Array, root: Array, *, cautious: bool) -> Array:
        """Take in a trial, and give the next. If `cautious`, avoid the ends: secants stick."""
        slope = (root - self.near_root[rows]) / (trial - self.near[rows])
        ahead = np.minimum(trial + np.where(slope > 0, (1 - root) / slope, np.inf), 3 * trial)
        inside = root < 1
        self.near[rows[inside]], self.near_root[rows[inside]] = trial[inside], root[inside]
        self.far[rows[~inside]], self.far_root[rows[~inside]] = trial[~inside], root[~inside]
        near, far = self.near[rows], self.far[rows]
        share = (1 - self.near_root[rows]) / (self.far_root - self.near_root)[rows]
        share = np.clip(share, 0.3, 0.7) if cautious else np.where(share > 0, share, 0.5)
        return np.where(np.isfinite(far), near + share * (far - near), ahead)
