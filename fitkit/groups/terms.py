"""Which random effects an experiment calls for, read from its labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array

#: The labels whose combinations each get a random effect: ("day", "strain") is lme4's day:strain.
Term = tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """The labels of the series that enter a model, none missing, and the part that each plays."""

    labels: pd.DataFrame
    by: Term
    within: Term = ()
    unit: Term = ()
    block: Term = ()
    random: tuple[Term, ...] = ()
    covariates: Term = ()
    _codes: dict[frozenset[str], Array] = field(default_factory=dict, init=False, repr=False)

    def take(self, rows: Array) -> "Layout":
        return replace(self, labels=self.labels.iloc[rows])

    def code(self, names: Iterable[str]) -> Array:
        """Numbers the combinations of these labels from 0."""
        if (key := frozenset(names)) not in self._codes:
            code = np.zeros(len(self.labels), dtype=int)
            for name in key:
                own = self.code([name]) if len(key) > 1 else pd.factorize(self.labels[name])[0]
                code = pd.factorize(code * len(code) + own)[0]
            self._codes[key] = code
        return self._codes[key]

    def count(self, names: Iterable[str]) -> int:
        return int(self.code(names).max(initial=-1)) + 1

    def varies(self, names: Term, inside: Term) -> bool:
        return self.count(names + inside) > self.count(inside)

    @property
    def cell(self) -> Term:
        return self.by + self.within

    def numbers(self, names: Term, inside: Term) -> bool:
        """Whether a label just counts 1, 2, 3 afresh inside another, and so may name nothing."""
        if len(names) != 1 or self.labels[names[0]].dtype.kind not in "iuf":
            return False
        first = self.labels[names[0]].to_numpy() == self.labels[names[0]].min()
        return 2 * len(np.unique(self.code(inside)[first])) > self.count(inside) > 1

    @cached_property
    def numbered_units(self) -> bool:
        """Numbers that recur in several groups mostly count replicates, and so pair nothing."""
        numeric = all(self.labels[name].dtype.kind in "iuf" for name in self.unit)
        return bool(self.unit) and numeric and self.varies(self.by, self.unit)

    @cached_property
    def own_unit(self) -> Term:
        """The labels that tell the units apart; none if each group is a single unit."""
        if not self.varies(self.unit, self.cell):
            return ()
        return self.by + self.unit if self.numbered_units else self.unit

    @cached_property
    def blocks(self) -> Term:
        return tuple(name for name in self.block if self.count([name]) > 1)

    def units_recur(self, block: str) -> bool:
        return bool(self.own_unit) and self.varies((block,), self.own_unit + self.cell)

    @cached_property
    def replicate(self) -> Term:
        """The labels of what is counted as n; none if that is the series."""
        if self.own_unit and (not self.blocks or any(map(self.units_recur, self.blocks))):
            return self.unit
        for name in self.blocks:
            if self.count((name, *self.cell)) >= 1.5 * self.count(self.cell):
                return (name,) if self.varies(self.by, (name,)) else self.unit or (name,)
        nested = (term for term in self.random if not self.varies(self.by, term))
        return self.unit or min(nested, key=self.count, default=())

    @cached_property
    def is_simple(self) -> bool:
        """Whether the means of the units, or of complete blocks, have an exact test."""
        if self.random or self.covariates or len(self.blocks) > 1:
            return False
        if self.own_unit and not self.numbered_units and self.varies(self.cell, self.unit):
            return False
        if not self.blocks:
            return True
        level = self.code(self.within)

        def at_each_level(names: Term) -> Array:
            return np.bincount(level[np.unique(self.code(names + self.within), True)[1]])

        groups, blocks = at_each_level(self.by), at_each_level(self.blocks)
        complete = at_each_level(self.by + self.blocks) == groups * blocks
        return bool(complete.all()) and not self.units_recur(self.blocks[0])

    def _with_factors(self, grouping: Term) -> list[Term]:
        """A grouping may favour one group, one level of `within`, or one group at one level."""
        factors = (self.by, self.within, self.cell)
        return [grouping + factor for factor in factors if self.varies(factor, grouping)]

    def terms(self) -> tuple[list[Term], list[Term]]:
        """Those that the model always has, and those that it takes only if the data show them."""
        unit, blocks = self.own_unit, [(name,) for name in self.blocks]
        sure: list[Term] = [unit, *blocks, *self.random]
        sure += self._with_factors(unit) if unit else []
        doubtful: list[Term] = []
        for block in blocks:
            recur = self.units_recur(block[0])
            named = recur and not self.numbered_units
            (doubtful if named else sure).extend(self._with_factors(block))
            if recur and self.varies(self.cell, unit):
                doubtful.append(unit + self.cell + block)
            elif recur:
                sure.append(unit + block)
        for first, second in combinations(blocks, 2):
            doubtful += [first + second, first + second + self.cell]
        owner = unit or self.cell
        sure += [owner + term for term in self.random if self.numbers(term, owner)]
        sure = self._distinct(sure)
        return sure, self._distinct([*sure, *doubtful])[len(sure) :]

    def _distinct(self, terms: Sequence[Term]) -> list[Term]:
        """Without those that split the series as an earlier one does, or as the residual does."""
        kept: list[Term] = []
        for term in terms:
            same = (not self.varies(term, old) and not self.varies(old, term) for old in kept)
            if 1 < self.count(term) < len(self.labels) and not any(same):
                kept.append(self._shortest(tuple(dict.fromkeys(term))))
        return kept

    def _shortest(self, term: Term) -> Term:
        """Without the compared labels that the others imply."""
        for name in self.cell:
            rest = tuple(other for other in term if other != name)
            term = rest if self.count(rest) == self.count(term) else term
        return term
