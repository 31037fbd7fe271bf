"""A balanced experiment shaped like a pilot, and the chance that it detects a difference."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from fitkit.groups.mixed import Model
from fitkit.groups.statistics.detection import fewest, t_power, welch_power
from fitkit.groups.terms import Term

#: Two sizes that every design has, beside one for each of its groupings.
GROUP: Term = ("", "group")
SERIES: Term = ()


@dataclass(frozen=True)
class Planned:
    #: How many levels each grouping has, inside those that it is nested in.
    counts: Mapping[Term, int]
    #: For each variance, the groupings whose every combination has an effect of its own.
    spans: tuple[frozenset[Term], ...]
    variances: tuple[float, ...]
    #: For each grouping, those that it is nested in.
    inside: Mapping[Term, list[Term]]
    #: The grouping that is counted as n.
    replicate: Term = SERIES
    #: Whether `compare` will take Welch's test of the replicates' means.
    welch: bool = True

    @classmethod
    def of_spread(cls, sd: float) -> "Planned":
        return cls(
            {GROUP: 2, SERIES: 2}, (frozenset([GROUP, SERIES]),), (sd**2,), {SERIES: [GROUP]}
        )

    @classmethod
    def like(cls, model: Model, groups: int) -> "Planned":
        """With the pilot's usual counts, and with groupings that cross in it crossed in full."""
        assert model.fit
        layout, by = model.layout, model.layout.by
        axes: list[Term] = []
        for axis in (layout.own_unit, *((name,) for name in layout.blocks), *layout.random):
            fitted = any(not layout.varies(axis, term) for term in model.terms)
            if axis and fitted and layout.varies(axis, sum(axes, by)):
                axes.append(axis)
            elif axis and fitted and len(axis) == 1 and all(layout.varies(a, axis) for a in axes):
                axes.insert(0, axis)  # It holds the earlier ones, as a plate holds its lines.

        def span(term: Term) -> list[Term]:
            # Without `by` the pilot is one group, and only its blocks would hold the others too.
            shared = layout.varies(by, term) if layout.count(by) > 1 else term in _blocks(model)
            return [GROUP] * (not shared) + [a for a in axes if not layout.varies(a, term)]

        inside = {axis: [one for one in span(axis) if one != axis] for axis in axes}
        counts = {GROUP: groups}
        for axis in axes:
            parents = sum((one for one in inside[axis] if one != GROUP), by)
            counts[axis] = round(layout.count(parents + axis) / layout.count(parents))
        counts[SERIES] = round(len(layout.labels) / layout.count(sum(axes, by)))
        inside[SERIES] = [GROUP, *axes]
        counted = layout.own_unit if layout.replicate == layout.unit else layout.replicate
        return cls(
            counts,
            (*(frozenset(span(term)) for term in model.terms), frozenset(counts)),
            tuple(model.fit.variances),
            inside,
            counted if counted in axes else SERIES,
            layout.is_simple and not layout.blocks,
        )

    def sized(self, axis: Term, count: int) -> "Planned":
        return replace(self, counts={**self.counts, axis: count})

    def scaled(self, factor: float) -> "Planned":
        return replace(self, variances=tuple(factor * one for one in self.variances))

    def _levels(self, span: frozenset[Term]) -> int:
        return prod(self.counts[axis] for axis in span)

    @property
    def adjustable(self) -> list[Term]:
        """Series only if the pilot shows how those of one kind differ."""
        idle = [GROUP, *[SERIES] * (self.replicate != SERIES and self.counts[SERIES] < 2)]
        return [axis for axis in self.counts if axis not in idle]

    @property
    def replicates(self) -> int:
        """In each group."""
        return self._levels(frozenset([self.replicate, *self.inside[self.replicate]]) - {GROUP})

    @property
    def series(self) -> int:
        """In each group."""
        return self._levels(frozenset(self.counts) - {GROUP})

    @property
    def weights(self) -> np.ndarray:
        """Of each variance in that of a group's mean. What all groups share cancels."""
        return np.array([(GROUP in span) / self._levels(span - {GROUP}) for span in self.spans])

    @property
    def spread(self) -> float:
        """The SD between replicates that would make a group's mean as uncertain as it is."""
        return float(np.sqrt(self.replicates * self.weights @ self.variances))

    @property
    def df(self) -> float:
        """Satterthwaite's, from the expected mean squares of the analysis of variance."""
        parts = self.weights * self.variances
        df = {frozenset[Term](): 1, frozenset([GROUP]): self.counts[GROUP] - 1}
        uses: dict[frozenset[Term], int] = {}
        total = 0.0
        for span in sorted(set(self.spans) - set(df), key=len):
            df[span] = self._levels(span) - sum(n for other, n in df.items() if other < span)
            if GROUP in span:
                uses[span] = 1 - sum(n for other, n in uses.items() if other < span)
                square = uses[span] * parts @ [span <= other for other in self.spans]
                if uses[span] and df[span] < 1:
                    return 0.0
                total += square**2 / max(df[span], 1)
        return float(parts.sum() ** 2 / total)

    def power(self, difference: float, alpha: float) -> float:
        """Of detecting this difference between two groups' logarithms."""
        if self.replicates < 2:
            return 0.0
        if self.welch:
            return welch_power(self.replicates, difference / self.spread, alpha)
        return t_power(difference / self.spread * np.sqrt(self.replicates / 2), self.df, alpha)

    def enough(self, axis: Term, difference: float, alpha: float, power: float) -> "Planned | None":
        """With the fewest of one grouping that reach the power, if any number does."""
        count = fewest(lambda n: self.sized(axis, n).power(difference, alpha) >= power)
        return None if count is None else self.sized(axis, count)


def _blocks(model: Model) -> list[Term]:
    return [(name,) for name in model.layout.blocks]
