"""The systems that `model=` can name, in the language that users type."""

from typing import NamedTuple


class BuiltIn(NamedTuple):
    #: {0} and {1} stand for the measured species, and take the names of the data's columns.
    template: str
    #: Their names where the data give none.
    species: tuple[str, ...] = ()
    #: What each is, for the note that says which column was taken for which.
    roles: tuple[str, ...] = ()
    noise: str | None = None

    @property
    def text(self) -> str:
        return self.template.format(*self.species)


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
    "allee": BuiltIn("dN/dt = g*N*(1 - N/K)*(N - A)/K"),
    "substrate": BuiltIn(
        "d{0}/dt = mu*{1}/(Ks + {1})*{0}; d{1}/dt = -mu*{1}/(Ks + {1})*{0}/Y",
        ("biomass", "substrate"),
        ("the biomass", "the substrate"),
    ),
    "biphasic_kill": BuiltIn("dS/dt = r*S; dR/dt = r_tail*R; N = S + R", noise="lognormal"),
}
