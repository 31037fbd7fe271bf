"""The mixed model of one experiment: its terms, its fit, and what it can and cannot answer."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Evidence, Overall, Pairs, Studentised
from fitkit.groups.statistics.equations import Equations
from fitkit.groups.statistics.reml import MixedFit, fit_reml, separable
from fitkit.groups.terms import Layout, Term

MIXED = "mixed"
#: By Akaike's criterion, a further variance must lower the deviance by this much.
_PRICE = 2.0
#: Beyond this many contrasts an F test is slow, and the smallest p-value serves.
_MOST_IN_F_TEST = 200


@dataclass(frozen=True)
class Model:
    layout: Layout
    #: The caller's codes of the cells, in rising order; and each series' place among them.
    cells: Array
    cell: Array
    terms: list[Term]
    #: Those that the design calls for, but whose variances it cannot show.
    hidden: list[Term]
    #: Those that the design allows, and the data gave no reason to keep.
    unneeded: list[Term]
    #: None if nothing is left to show the scatter.
    fit: MixedFit | None
    #: For a label, patterns over the cells that cannot be told from its effect; a column each.
    confounders: dict[str, sparse.csr_array]
    #: The mean of each cell's values.
    plain_means: Array
    #: The caller's place of each series.
    order: Array

    def weights(self, cells: Sequence[Array], signs: Sequence[int]) -> sparse.csr_array:
        """A row for each sum of the cells' means."""
        places = np.searchsorted(self.cells, np.transpose(cells))
        count, width = places.shape
        entries = np.tile(np.array(signs, dtype=float), count)
        size = len(self.fit.equations.term) if self.fit else len(self.cells)
        rows = np.arange(count + 1) * width
        return sparse.csr_array((entries, places.ravel(), rows), shape=(count, size))

    def confounded(self, weights: sparse.csr_array) -> Array:
        """For each contrast, the label that it cannot be told from, or ""."""
        found = np.full(weights.shape[0], "", dtype=object)
        for name, patterns in self.confounders.items():
            found[abs(weights[:, : len(self.cells)] @ patterns).sum(axis=1) > 1e-7] = name
        return found

    def estimates(self, weights: sparse.csr_array) -> Studentised:
        if self.fit is None or not weights.shape[0]:
            return Studentised.plain(*np.full((3, weights.shape[0]), np.nan))
        return self.fit.estimates(weights)

    def contrasts(self, weights: sparse.csr_array) -> Studentised:
        """NaN for one that is confounded."""
        found, lost = self.estimates(weights), self.confounded(weights) != ""
        estimate, variance, df = np.where(
            lost, np.nan, [found.estimate, found.std_error**2, found.df]
        )
        return Studentised.plain(estimate, variance, df)

    def overall(self, weights: sparse.csr_array) -> Overall | None:
        if self.fit is None or not 0 < weights.shape[0] <= _MOST_IN_F_TEST:
            return None
        return None if any(self.confounded(weights)) else self.fit.f_test(weights)

    def evidence(self, cells: Array, pairs: Pairs) -> Evidence:
        """Of some cells, and of pairs given as places among them."""
        means = self.estimates(self.weights([cells], [1]))
        if self.fit is None:
            means = replace(means, estimate=self.plain_means[np.searchsorted(self.cells, cells)])
        contrasts = self.contrasts(self.weights([cells[side] for side in pairs], [1, -1]))
        if len(cells) < 3:
            return Evidence(means, contrasts, MIXED)
        against_first = self.weights([cells[1:], np.full(len(cells) - 1, cells[0])], [1, -1])
        return Evidence(means, contrasts, MIXED, self.overall(against_first))

    def conditions(self) -> Array:
        """What the blocks and covariates added to each series, in the caller's order."""
        added = np.zeros(len(self.order))
        if self.fit:
            equations = self.fit.equations
            shared = [False, *(set(term) <= set(self.layout.blocks) for term in self.terms)]
            chosen = np.array(shared)[equations.term]
            chosen[equations.starts[-1] :] = True
            added[self.order] = equations.design @ (self.fit.best.effects * chosen) * self.fit.scale
        return added

    @cached_property
    def sources(self) -> list[str]:
        """The names of the variances."""
        return [*(":".join(term) for term in self.terms), "residual"]

    def formula(self, response: str, log: bool) -> str:
        """In lme4's notation."""
        layout = self.layout

        def factor(name: str) -> str:
            number = layout.labels[name].dtype.kind in "iuf"
            return f"factor({_in_r(name)})" if number else _in_r(name)

        parts = [
            " * ".join(map(factor, layout.cell)),
            *(_in_r(name) for name in layout.covariates if layout.count([name]) > 1),
            *(f"(1|{':'.join(map(_in_r, term))})" for term in self.terms),
        ]
        return f"{f'log({_in_r(response)})' if log else _in_r(response)} ~ {' + '.join(parts)}"


def _in_r(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d_][\w.]*", name) else f"`{name}`"


def fit_model(layout: Layout, cell: Array, value: Array) -> Model:
    """`cell` is any code for each series' group at its level of `within`."""
    # One order of the series, so that not even the rounding depends on theirs.
    order = np.lexsort([value, cell])
    layout, value = layout.take(order), value[order]
    cells, cell = np.unique(cell[order], return_inverse=True)
    covariates, confounders = _covariates(layout, cell)

    def fitted(wanted: list[Term]) -> tuple[list[Term], MixedFit | None]:
        equations = Equations(cell, [layout.code(term) for term in wanted], covariates)
        if equations.residual_df < 1:
            return [], None
        kept = [term for term, shown in zip(wanted, separable(equations), strict=True) if shown]
        if kept != wanted:
            equations = Equations(cell, [layout.code(term) for term in kept], covariates)
        return kept, fit_reml(equations, value)

    sure, doubtful = layout.terms()
    terms, fit = fitted(sure)
    hidden, unneeded = [term for term in sure if term not in terms], []
    if fit and doubtful:
        more, fuller = fitted(terms + doubtful)
        assert fuller
        added = np.count_nonzero(fuller.variances[len(terms) : -1])
        if added and fit.best.deviance - fuller.best.deviance > _PRICE * added:
            terms, fit = more, fuller
        else:
            unneeded = more[len(terms) :]
    groupings = [(name,) for name in layout.blocks] + [t for t in layout.random if t in hidden]
    confounders |= {":".join(term): _on_their_own(cell, layout.code(term)) for term in groupings}
    means = np.bincount(cell, value) / np.bincount(cell)
    return Model(layout, cells, cell, terms, hidden, unneeded, fit, confounders, means, order)


def _on_their_own(cell: Array, block: Array) -> sparse.csr_array:
    """The sets of cells that have one block to themselves and are in no other; a column each."""
    count, size = cell.max() + 1, cell.max() + block.max() + 2
    links = sparse.csr_array((np.ones(len(cell)), (cell, count + block)), shape=(size, size))
    parts, part = connected_components(links, directed=False)
    alone = np.bincount(part[count:], minlength=parts)[part[:count]] == 1
    return sparse.csr_array((alone * 1.0, (np.arange(count), part[:count])), shape=(count, parts))


def _covariates(layout: Layout, cell: Array) -> tuple[Array, dict[str, sparse.csr_array]]:
    """The columns whose slopes can be told from the cells' means, and the patterns that cannot."""
    columns, confounders = np.zeros((len(cell), 0)), {}
    members = sparse.csr_array((1 / np.bincount(cell)[cell], (cell, np.arange(len(cell)))))
    for name, own in _columns(layout):
        columns = np.hstack([columns, own])
        inside = columns - (members @ columns)[cell]
        roots, vectors = np.linalg.eigh(inside.T @ inside)
        lost = roots < 1e-10 * len(cell)
        if lost.any():
            confounders[name] = sparse.csr_array(members @ columns @ vectors[:, lost])
            columns = columns @ vectors[:, ~lost]
    return columns, confounders


def _columns(layout: Layout) -> Iterator[tuple[str, Array]]:
    """Centred, so that a cell's mean is that at the mean number, and over the levels alike."""
    for name in layout.covariates:
        if (count := layout.count([name])) < 2:
            continue
        if layout.labels[name].dtype.kind in "iuf":
            number = layout.labels[name].to_numpy(dtype=float)
            yield name, ((number - number.mean()) / number.std())[:, None]
        else:
            yield name, (layout.code([name])[:, None] == np.arange(1, count)) - 1 / count
