"""Typed equations and named curves behind one face: sizes from parameters in the user's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.estimators.settings import Settings
from fitkit.models.curves import CURVES, find_curve
from fitkit.models.custom import CustomCurve, column_name
from fitkit.models.equations.integrator import FINE, Effort
from fitkit.models.equations.solution import follow, solve
from fitkit.models.equations.system import Equations


class Law:
    """A model with what the user said of its parameters. The last parameter is always the medium's
    own reading, which is zero unless it is fitted. Arrays have one entry a parameter."""

    def __init__(self, settings: Settings) -> None:
        named = isinstance(settings.model, str)
        if not settings.follows_curve or (named and settings.model not in CURVES):
            raise FitkitError(
                "start, bounds and shared go with a curve or equations, and not with a model that "
                "steps from count to count. Name a curve, such as the logistic, or leave them out."
            )
        self.typed = settings.model if isinstance(settings.model, Equations) else None
        self.model: Any = self.typed or find_curve(settings.model)
        self.names = (*self.model.names, "baseline")
        self.outputs = tuple(self.typed.outputs) if self.typed else ("size",)
        self.states = self.typed.states if self.typed else ()
        sizes = [f"{state}0" for state in self.states] if self.typed else ["n0"]
        self.is_size = np.isin(self.names, sizes)
        if settings.fixed.get("n0") == "K":
            raise FitkitError("Only a step model can start at K. Fix n0 at a number.")
        self.fixed, self.start = (
            np.array([self.named(option, given).get(i, np.nan) for i in range(len(self.names))])
            for option, given in (("fix", settings.fixed), ("start", settings.start))
        )
        self.lower, self.upper = np.array([*map(self._domain, self.model.parameters), _ANY]).T
        positive = np.array([*(parameter.log for parameter in self.model.parameters), False])
        if self.typed:
            self.lower[self.start < 0] = self.lower[~np.isnan(self.fixed)] = -np.inf
        for i, (lower, upper) in self.named("bound", settings.bounds).items():
            freed = self.typed or isinstance(self.model, CustomCurve)
            self.lower[i], self.upper[i] = lower if freed else max(lower, self.lower[i]), upper
        #: Whether it is fitted by its logarithm.
        self.positive = positive & (self.lower >= 0)
        self.shared = np.zeros(len(self.names), dtype=bool)
        names = self.model.names if settings.shared is True else settings.shared or ()
        #: Whether the species have one SD between them.
        self.one_noise = "sigma" in names and "sigma_fit" not in self.names
        names = tuple(name for name in names if name != "sigma" or not self.one_noise)
        self.shared[list(self.named("share", dict.fromkeys(names)))] = True
        #: Where `t` is zero, if that is not the origin of each series.
        self.clock = (settings.t0 or 0.0) if self.typed else None
        self._check()

    def named(self, purpose: str, given: Mapping[str, Any]) -> dict[int, Any]:
        """The user's values by the number of their parameter."""
        known = self.model.names
        for name in given:
            if name not in known and column_name(name) not in known:
                what = f"parameter of the {self.model.name} model to {purpose}:"
                raise unknown_name(what, name, known)
        return {known.index(n if n in known else column_name(n)): x for n, x in given.items()}

    def _domain(self, parameter: Any) -> tuple[float, float]:
        if isinstance(self.model, CustomCurve):
            return parameter.bounds
        falls = not self.typed and self.model.reversible and parameter.name == self.model.rate
        return (0.0, np.inf) if parameter.log or (parameter.bounds[0] == 0 and not falls) else _ANY

    def _check(self) -> None:
        for i, name in enumerate(self.names):
            lower, upper = self.lower[i], self.upper[i]
            if not lower < upper:
                raise FitkitError(f"{name} cannot be negative. Give bounds that allow more than 0.")
            for word, value in (("start", self.start[i]), ("fixed", self.fixed[i])):
                if value < lower or value > upper or (value == 0 and self.positive[i]):
                    raise FitkitError(
                        f"The {word} value of {name}, {value:g}, must lie between {lower:g} and "
                        f"{upper:g}. Change it, or the bounds."
                    )

    def sizes(
        self,
        p: Array,
        origin: Array,
        elapsed: Array,
        output: Array,
        effort: Effort = FINE,
        guide: Array | None = None,
    ) -> Array:
        """(variants, rows, readings), from `p` (parameters, variants, rows) and the time since
        `origin`. See `solution.follow` for the `guide`."""
        if self.typed:
            origin = origin - self.clock
            time = elapsed + origin[:, None]
            if guide is not None:
                return follow(self.typed, p[:-1], guide, time, output) + p[-1, ..., None]
            return solve(self.typed, p[:-1], origin, time, output, effort) + p[-1, ..., None]
        x = self.model.working(dict(zip(self.names[:-1], p.reshape(len(p), -1), strict=False)))
        sizes = self.model.value(np.tile(elapsed, (p.shape[1], 1)), x)
        return sizes.reshape(p.shape[1], *elapsed.shape) + p[-1, ..., None]

    def slopes(self, p: Array, unit: Array, moved: Array, *where: Any) -> tuple[Array, Array]:
        """The sizes (rows, readings) at `p` (parameters, rows), and their change per `unit` of each
        parameter that is `moved`. Differences are central, unless each costs an integration."""
        nudges = np.eye(len(p))[:, moved, None] * unit[:, None]
        if self.states:
            sizes = self.sizes(p[:, None] + 2e-7 * np.insert(nudges, 0, 0, axis=1), *where)
            return sizes[0], (sizes[1:] - sizes[0]) / 2e-7
        both = np.concatenate([np.zeros_like(p[:, None]), nudges, -nudges], axis=1)
        sizes = self.sizes(p[:, None] + 3e-6 * both, *where)
        ahead, behind = np.split(sizes[1:] - sizes[0], 2)
        # At the edge of a formula's domain, one side must do.
        ahead, behind = (
            np.where(np.isnan(a), -b, a) for a, b in ((ahead, behind), (behind, ahead))
        )
        return sizes[0], (ahead - behind) / 6e-6


_ANY = (-np.inf, np.inf)
