"""Start values for a joint problem, from the scales of its readings."""

import numpy as np

from fitkit.core.arrays import Array
from fitkit.estimators.equations.problem import JointProblem
from fitkit.models.equations.magnitudes import magnitudes

#: The SDs, in natural logarithms, of guesses about a parameter's likely size.
_SPREADS = (0.7, 1.5, 2.5)
#: The share of a formula's guesses that are negative. A system's signs are mostly typed in.
_NEGATIVE, _NEGATIVE_IN_SYSTEM = 0.2, 0.04


class Guesses:
    """For typed equations. Arrays are (rows, cultures, ...), in the user's units."""

    def __init__(self, problem: JointProblem) -> None:
        self.problem, law = problem, problem.law
        assert law.typed
        shape = (*problem.origin.shape, -1)
        self._t, self._used, self._output = (
            a.reshape(shape) for a in (problem.t, problem.used, problem.output)
        )
        self._y = (problem.y * problem.units.value_scale[:, None]).reshape(shape)
        self._measured = np.unique(problem.output).tolist()
        tops = np.array([self._top(output) for output in self._measured])
        span = np.ptp(self._t, axis=2)
        span = np.where(span > 0, span, 1.0)
        self._powers = magnitudes(law.typed, [law.outputs[i] for i in self._measured])
        logs = np.stack([np.ones(span.shape), np.log(span), *np.log(tops)], axis=2)
        likely = np.exp(np.clip(logs @ self._powers.T, -200, 200))
        self._likely = np.concatenate([likely, tops[0, ..., None]], axis=2)
        smallest = np.where(self._y > 0, self._y, np.inf).min(axis=2)
        #: How far the readings range, in natural logarithms.
        self._depth = np.clip(np.log(tops.max(axis=0) / smallest), 3, 40)

    def _top(self, output: int) -> Array:
        """A culture that lacks this output takes the row's largest reading of it."""
        top = (np.abs(self._y) * (self._output == output)).max(axis=2)
        top = np.where(top > 0, top, top.max(axis=1, keepdims=True))
        return np.where(top > 0, top, 1.0)

    @property
    def typical(self) -> Array:
        """(rows, columns): the likely size of each parameter."""
        return self._columns(self._likely[None])[0]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, rows, columns). The first is the likeliest, and all rows get the same luck."""
        law = self.problem.law
        shape = (count, 1, 1, len(law.names))
        spread = rng.choice(_SPREADS, (count, 1, 1, 1))
        spread[0] = 0
        factor = np.exp(spread * rng.standard_normal(shape))
        flips = rng.random(shape) < (_NEGATIVE_IN_SYSTEM if law.states else _NEGATIVE)
        p = self._likely * np.where(flips & ~law.positive & (spread > 0), -factor, factor)
        share, other = rng.random(shape), (rng.random(shape) < 0.5) & (spread > 0)
        # A hidden size may be as small as any reading, and a time may be that of any.
        small = self._likely * np.exp(-share * self._depth[..., None])
        p = np.where(other & law.is_size, small, p)
        is_time = np.append(
            np.abs(self._powers[:, 1:] - np.eye(self._powers.shape[1])[1, 1:]).max(axis=1) < 0.1,
            False,
        )
        first = self._t[..., :1] + (self.problem.origin - law.clock)[..., None]
        moment = first + share * np.ptp(self._t, axis=2, keepdims=True)
        p = np.where(other & is_time & ((moment > 0) | ~law.positive), moment, p)
        for i, state in enumerate(law.states):
            if i in self._measured and f"{state}0" in law.names:
                column = law.names.index(f"{state}0")
                p[..., column] = self._first(i, column) * factor[..., column] ** 0.2
        p[..., -1] = self._y.min(axis=2)
        given = np.where(other, law.start, law.start * factor)
        return self._columns(np.where(np.isnan(law.start), p, given))

    def _first(self, output: int, column: int) -> Array:
        own = self._output == output
        first = np.take_along_axis(self._y, own.argmax(axis=2)[..., None], axis=2)[..., 0]
        known = own.any(axis=2) & ((first > 0) | ~self.problem.law.positive[column])
        return np.where(known, first, 0.01 * self._top(output))

    def _columns(self, p: Array) -> Array:
        """A shared parameter takes the median of the cultures that hold its species."""
        problem = self.problem
        found = np.empty((len(p), *problem.scale.shape))
        found[:, :, problem.place] = p
        for i in np.flatnonzero(problem.law.shared):
            holding = problem.present[0, :, i] | ~problem.present[0, :, i].any()
            found[:, :, i] = np.median(p[..., i][:, :, holding], axis=2)
        return found

    def guide(self) -> Array | None:
        """(rows, states, readings): each state's readings, interpolated to every reading's time.
        None unless all the states were measured."""
        problem, count = self.problem, len(self.problem.law.states)
        if not count or not set(range(count)) <= set(self._measured):
            return None
        guide = np.full((count, *self._t.shape), 1e-150)
        for state in range(count):
            floor = self._top(state) * (1e-3 if problem.noise.additive else 1e-12)
            for at in np.ndindex(problem.origin.shape):
                if (own := (self._output[at] == state) & self._used[at]).any():
                    logs = np.log(np.maximum(self._y[at][own], floor[at]))
                    guide[state][at] = np.exp(np.interp(self._t[at], self._t[at][own], logs))
        return guide.reshape(count, *problem.t.shape).swapaxes(0, 1)
