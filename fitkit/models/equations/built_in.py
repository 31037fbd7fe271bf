"""The systems that `model=` can name, in the language that users type."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.core.arrays import Array


class BuiltIn(NamedTuple):
    #: {0} and {1} stand for the measured species, and take the names of the data's columns.
    template: str
    #: Their names where the data give none.
    species: tuple[str, ...] = ()
    #: What each is, for the note that says which column was taken for which.
    roles: tuple[str, ...] = ()
    noise: str | None = None
    #: Where two parameters can swap their roles and give the same curve: takes the parameters,
    #: stacked in their order, and gives the set in which each means what its name says.
    ordered: Callable[[Array], Array] | None = None

    @property
    def text(self) -> str:
        return self.template.format(*self.species)


def _threshold_below_capacity(p: Array) -> Array:
    g, capacity, threshold, start = p
    swapped = [g * (threshold / capacity) ** 2, threshold, capacity, start]
    return np.where(threshold > capacity, swapped, p)


def _fast_phase_first(p: Array) -> Array:
    return np.where(p[0] > p[1], p[[1, 0, 3, 2]], p)


SYSTEMS = {
    "competition": BuiltIn(
        "d{0}/dt = r_{0}*{0}*(1 - ({0} + alpha*{1})/K_{0}); "
        "d{1}/dt = r_{1}*{1}*(1 - ({1} + beta*{0})/K_{1})",
        ("A", "B"),
        ("the first species", "the second"),
    ),
    "predator_prey": BuiltIn(
        "d{0}/dt = a*{0} - b*{0}*{1}; d{1}/dt = d*{0}*{1} - c*{1}",
        ("prey", "predator"),
        ("the prey", "the predator"),
    ),
    "allee": BuiltIn("dN/dt = g*N*(1 - N/K)*(N - A)/K", ordered=_threshold_below_capacity),
    "substrate": BuiltIn(
        "d{0}/dt = mu*{1}/(Ks + {1})*{0}; d{1}/dt = -mu*{1}/(Ks + {1})*{0}/Y",
        ("biomass", "substrate"),
        ("the biomass", "the substrate"),
    ),
    "biphasic_kill": BuiltIn(
        "dS/dt = r*S; dR/dt = r_tail*R; N = S + R", noise="lognormal", ordered=_fast_phase_first
    ),
}
