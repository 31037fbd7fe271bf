"""The birth-death process behind the logistic, one individual at a time."""

import numpy as np
from numpy.typing import ArrayLike

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.models.population import Population, checked_count, checked_times
from fitkit.models.steps.base import check_parameters

_MOST_EVENTS = 5e6


def birth_death(
    time: ArrayLike,
    *,
    birth: float,
    death: float,
    n0: int,
    birth_drop: float = 0.0,
    death_rise: float = 0.0,
    runs: int = 1,
    seed: int = 0,
) -> Array:
    """Whole numbers of individuals as (runs, times), simulated exactly (Gillespie 1977).

    Each gives birth at the rate max(birth - birth_drop N, 0) and dies at the rate
    death + death_rise N. `Population.from_rates` gives the curve that large populations follow.
    """
    rates = {"birth": birth, "death": death, "birth_drop": birth_drop, "death_rise": death_rise}
    check_parameters(rates)
    times, order = np.unique(checked_times(time), return_inverse=True)
    sizes = [np.full(checked_count("runs", runs), checked_count("n0", n0))]
    _refuse_endless(times[-1], n0, **rates)
    rng = np.random.default_rng(seed)
    for duration in np.diff(times, prepend=0):
        sizes.append(_live(sizes[-1], duration, rng, **rates))
    return np.array(sizes[1:])[order].T


def _live(
    start: Array,
    duration: float,
    rng: np.random.Generator,
    birth: float,
    death: float,
    birth_drop: float,
    death_rise: float,
) -> Array:
    """The sizes after `duration`. Waits have no memory, so the one that overruns is dropped."""
    size, left = start.copy(), np.full(len(start), duration)
    while (left > 0).any():
        births = size * np.maximum(birth - birth_drop * size, 0)
        events = births + size * (death + death_rise * size)
        with np.errstate(divide="ignore"):
            left -= rng.standard_exponential(len(size)) / events
        size += (left > 0) * np.where(rng.random(len(size)) * events < births, 1, -1)
    return size


def _refuse_endless(
    duration: float, n0: int, birth: float, death: float, birth_drop: float, death_rise: float
) -> None:
    r, crowding = birth - death, birth_drop + death_rise
    if r > 0 and crowding > 0:
        typical = Population("logistic", r=r, K=r / crowding, n0=n0)
    else:
        typical = Population("exponential", r=r, n0=n0)
    events = n0 + 2 * birth * duration * typical.size(np.linspace(0, duration, 200)).mean()
    if not events < _MOST_EVENTS:
        raise FitkitError(
            f"A run would take about {events:.0e} births and deaths. Use a smaller population or "
            "a shorter time; one this large follows Population.from_rates(...).size(time)."
        )
