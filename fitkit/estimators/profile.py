"""Profile intervals: how far one parameter can go before the best fit is too much worse.

The search knows nothing of the model. It takes a batch of likelihoods, one a row, and seeks all
the ends together. The cost is a sum of squares or a deviance.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.levenberg import Objective, Solution, minimise

#: An end not found in this many rounds is put at the far side of its bracket, or left open.
_ROUNDS = 30


class Likelihood(Objective, Protocol):
    """What `minimise` takes, with the bounds of the working values as (rows, parameters)."""

    @property
    def lower(self) -> Array: ...

    @property
    def upper(self) -> Array: ...

    def cost(self, x: Array) -> Array:
        """Each row's cost alone; inf where there is none."""


class Optima(NamedTuple):
    """The best fit that each row's search has found."""

    x: Array
    cost: Array
    converged: Array

    def take(self, rows: Array) -> "Optima":
        return Optima(*(array[rows] for array in self))


@dataclass(frozen=True)
class Profile:
    """The ends that are sought, one a row. Subclass it where a model knows more of its ridges."""

    likelihood: Any
    #: The parameter that is held, its working value at the estimate, and -1 or 1 for the end.
    column: Array
    centre: Array
    side: Array
    #: An end is found to a small share of its distance, or of this if the distance is longer.
    longest: ClassVar[float] = np.inf

    def take(self, rows: Array) -> Self:
        arrays = {name: getattr(self, name)[rows] for name in ("column", "centre", "side")}
        return replace(self, likelihood=self.likelihood.take(rows), **arrays)

    def refit(self, held: Array, guesses: list[Array], fresh: Array) -> Optima:
        """The best fit with the parameter at `held`. Rows that are not `fresh` are resumed."""
        likelihood, place = self.likelihood, (np.arange(len(held)), self.column)
        lower, upper = likelihood.lower.copy(), likelihood.upper.copy()
        lower[place] = upper[place] = held
        start = self.start(guesses, lower, upper, fresh)
        found = minimise(likelihood, start, lower, upper, tolerance=1e-4, max_steps=10)
        return Optima(found.x, np.minimum(found.cost, likelihood.cost(found.x)), found.converged)

    def start(self, guesses: list[Array], lower: Array, upper: Array, fresh: Array) -> Array:
        """The best of the guesses: first an extrapolation, then fits that are already known."""
        tried = np.clip(guesses, lower, upper)
        costs = [self.likelihood.cost(x) for x in tried]
        return tried[np.argmin(costs, axis=0), np.arange(len(lower))]

    def is_open(self, held: Array, x: Array) -> Array:
        """Whether this fit, which the data allow, shows that there is no end beyond it."""
        return np.zeros(len(held), dtype=bool)


def profile_limits(
    likelihood: Likelihood,
    best: Solution | Optima,
    inverse: Array,
    allowance: Array,
    wanted: Array,
    kind: type[Profile] = Profile,
) -> tuple[Array, Array]:
    """The lower and upper working values at which the cost has risen by `allowance`.

    `allowance` and `wanted` are (rows, parameters), and `inverse` is `inverse_hessian` at the best
    fit. An end that the data leave open is infinite, and one that was not wanted is NaN.
    """
    row, column = (np.tile(index, 2) for index in np.nonzero(wanted))
    side, centre = np.repeat([-1.0, 1.0], len(row) // 2), best.x[row, column]
    bound = np.where(side > 0, likelihood.upper[row, column], likelihood.lower[row, column])
    rise, variance = allowance[row, column], inverse[row, column, column]
    limits = np.full((2, *wanted.shape), np.nan)
    limits[(side > 0).astype(int), row, column] = find_ends(
        kind(likelihood.take(row), column, centre, side),
        best.take(row),
        best.cost[row],
        rise,
        bound,
        first=np.fmin(np.sqrt(rise * variance), 1 + 0.5 * np.abs(centre)),
        drift=np.nan_to_num(inverse[row, column] * (side / variance)[:, None]),
    )
    return limits[0], limits[1]


def find_ends(
    profile: Profile,
    origin: Solution | Optima,
    least_cost: Array,
    allowance: Array,
    bound: Array,
    first: Array,
    drift: Array | float = 0.0,
) -> Array:
    """Walk out from each `origin`, which may be a local optimum, until the cost is `allowance`
    above `least_cost`. An end that is not met before `bound` is infinite.

    `first` guesses the distance, and `drift` how all the parameters change per unit of it. The
    method is the secant, in a bracket, on the root of the rise in cost, which is nearly linear.
    """
    centre, side, target = profile.centre, profile.side, np.sqrt(allowance)
    room = np.abs(bound - centre)
    first, drift = np.fmin(first, room), np.broadcast_to(drift, origin.x.shape)
    walk = _Walk(
        *(np.arange(len(side)), least_cost, target, room, first),
        **{name: np.zeros(len(side)) for name in ("last_distance", "rounds", "leap", "inside")},
        outside=np.full(len(side), np.inf),
        last_root=np.sqrt(origin.cost - least_cost),
        anchor=origin.x,
        drift=drift,
        start=origin.x + drift * first[:, None],
        last=origin.x,
    )
    distance = np.where(target > 0, np.inf, 0.0)
    going = (target > 0) & (room > 0) & ~profile.is_open(centre, origin.x)
    for _ in range(_ROUNDS):
        if not going.any():
            break
        walk, profile = walk.take(going), profile.take(going)
        held = profile.centre + profile.side * walk.distance
        known = [walk.anchor, walk.last] if walk.last_distance.any() else [walk.anchor]
        found = profile.refit(held, [walk.start, *known], walk.rounds == 0)
        short, close, at_bound = _step(walk, found, held * profile.side, profile.longest)
        is_open = at_bound | ((short | close) & profile.is_open(held, found.x))
        distance[walk.rows] = np.select([is_open, close], [np.inf, walk.distance], walk.outside)
        going = ~(is_open | close)
    return centre + side * distance


@dataclass
class _Walk:
    """The ends still sought. Distances are from the origin, along the held parameter."""

    rows: Array
    least_cost: Array
    target: Array
    #: The distance to the bound, to the next try, and to the last one.
    room: Array
    distance: Array
    last_distance: Array
    #: How many rounds the search at `distance` has had.
    rounds: Array
    #: How far `outside` lay from the fit that its search started from.
    leap: Array
    #: The ends of the bracket.
    inside: Array
    outside: Array
    last_root: Array
    #: The best fit at `inside`, and how all parameters follow from it per unit of distance.
    anchor: Array
    drift: Array
    start: Array
    #: The best fit at `last_distance`.
    last: Array

    def take(self, keep: Array) -> "_Walk":
        return _Walk(*(array[keep] for array in vars(self).values()))


def _step(walk: _Walk, found: Optima, outward: Array, longest: float) -> tuple[Array, Array, Array]:
    """Move on from this fit, whose held value is `outward` if the walk's direction counts as up.

    Says which fits lie inside the interval, which at its end, and which inside it at the bound.
    """
    here = walk.distance
    root = np.sqrt(np.maximum(found.cost - walk.least_cost, 0))
    short = root < walk.target
    # A slow search goes on in the next round, so that it holds up no other.
    walk.rounds = np.where(found.converged | short | (walk.rounds >= 2), 0, walk.rounds + 1)
    ready = walk.rounds == 0
    drift = (found.x - walk.anchor) / (here - walk.inside)[:, None]
    walk.drift = np.where(short[:, None], drift, walk.drift)
    walk.anchor = np.where(short[:, None], found.x, walk.anchor)
    low = walk.inside = np.where(short, here, walk.inside)
    high = np.where(ready & ~short, here, np.where(low < walk.outside, walk.outside, np.inf))
    walk.outside, walk.leap = high, np.where(ready & ~short, here - low, walk.leap)

    secant = here + (walk.target - root) * (here - walk.last_distance) / (root - walk.last_root)
    walk.last_distance = np.where(ready, here, walk.last_distance)
    walk.last_root = np.where(ready, root, walk.last_root)
    walk.last = np.where(ready[:, None], found.x, walk.last)
    # Working values are scaled so that the readings lie near 0, so a walk slows on its way there.
    stride = np.where(outward < 0, 1 - 0.75 * outward, np.inf)
    ceiling = np.min([high, here + np.minimum(2 * here + 0.1, stride), walk.room], axis=0)
    trusted = (secant >= low) & (secant <= ceiling) & (root < 4 * walk.target)
    onward = np.where(trusted, secant, np.where(high < np.inf, (low + high) / 2, ceiling))
    # A search from afar may have missed the valley. If the fits inside say so, it is done again.
    doubted = short & (secant > high) & (high - low < 0.3 * walk.leap)
    onward = np.where(doubted, high, onward)
    walk.distance = np.where(ready, onward, here)
    follow = walk.anchor + walk.drift * (onward - low)[:, None]
    walk.start = np.where(ready[:, None], follow, found.x)

    length = np.minimum(here, longest)
    near = (np.abs(secant - here) <= 3e-3 * length) & (np.abs(root / walk.target - 1) < 0.1)
    close = ready & ((trusted & near) | ((high - low <= 5e-3 * length) & ~doubted))
    return short, close, short & (high == np.inf) & (here >= walk.room)
