"""Henderson's equations of a mixed model, solved for any ratios of its variances.

A screen has thousands of effects, but most of them touch one strain only. These fall into small
clusters that are solved one by one, so the only full matrix is that of the rest, such as plates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError

#: Up to this many effects, one full matrix is quicker than clusters.
_FEW_EFFECTS = 200
#: The most numbers that one solution may hold: 200 MB, and a fit keeps one for each variance.
_MOST_NUMBERS = 25_000_000
_ROWS_AT_ONCE = 20_000


class Inverse(NamedTuple):
    """The covariance of the effects over the residual variance: `clusters` + `root` `root`'."""

    clusters: sparse.csr_array | None
    root: Array
    log_determinant: float

    def times(self, right: Array) -> Array:
        shared = self.root @ (self.root.T @ right)
        return shared if self.clusters is None else shared + self.clusters @ right

    def diagonal(self) -> Array:
        shared = np.vecdot(self.root, self.root)
        return shared if self.clusters is None else shared + self.clusters.diagonal()

    def variance(self, weights: sparse.csr_array | Array) -> Array:
        """Of each row's weighted sum of the effects."""
        if (count := weights.shape[0]) > _ROWS_AT_ONCE:
            starts = range(0, count, _ROWS_AT_ONCE)
            return np.concatenate([self.variance(weights[i : i + _ROWS_AT_ONCE]) for i in starts])
        shared = np.square(weights @ self.root).sum(axis=1)
        if self.clusters is None:
            return shared
        return shared + (weights @ self.clusters * weights).sum(axis=1)


class Equations:
    """The effects are the cells' means, then the levels of each term, then the slopes."""

    def __init__(self, cell: Array, terms: Sequence[Array], covariates: Array) -> None:
        codes, (count, slopes) = [cell, *terms], covariates.shape
        self.sizes = np.array([code.max() + 1 for code in codes])
        self.starts = np.concatenate([[0], np.cumsum(self.sizes)])
        #: For each series, the place of its effect: a row for the cells, and one for each term.
        self.places = np.array(codes) + self.starts[:-1, None]
        #: The term of each effect, counted from 1; 0 for one that is fixed.
        self.term = np.append(np.repeat(np.arange(len(codes)), self.sizes), np.zeros(slopes, int))
        self.residual_df = int(count - self.sizes[0] - slopes)
        columns = np.hstack(
            [self.places.T, np.tile(self.starts[-1] + np.arange(slopes), (count, 1))]
        )
        entries = np.hstack([np.ones((count, len(codes))), covariates])
        self.design = sparse.csr_array(
            (entries.ravel(), columns.ravel(), np.arange(count + 1) * columns.shape[1]),
            shape=(count, len(self.term)),
        )
        self.transposed = self.design.T.tocsr()
        self._split(self.transposed @ self.design)

    def _split(self, products: sparse.csr_array) -> None:
        apart, cluster = self._cheapest(products)
        self._rest = np.setdiff1d(np.arange(len(self.term)), apart)
        counts = np.bincount(cluster)
        if len(self.term) * len(self._rest) + counts @ counts > _MOST_NUMBERS:
            raise FitkitError(
                f"This design is too large for one model: {len(self._rest):,} of its "
                f"{len(self.term):,} effects cross the others. Leave out a grouping with many "
                "levels, or compare a part of the groups at a time."
            )
        self._border = products[:, self._rest].toarray()
        self._clusters = []
        order = np.argsort(cluster, kind="stable")
        for size in np.unique(counts):
            members = apart[order[counts[cluster[order]] == size]].reshape(-1, size)
            rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
            block = np.asarray(products[rows.ravel(), columns.ravel()]).reshape(rows.shape)
            self._clusters.append((rows, columns, block))

    def _cheapest(self, products: sparse.csr_array) -> tuple[Array, Array]:
        """The effects to solve in clusters, and their clusters: each term that saves work."""
        total = len(self.term)
        apart, cluster, least = np.zeros(0, int), np.zeros(0, int), float(total) ** 3
        for part in np.argsort(-self.sizes) if total > _FEW_EFFECTS else ():
            tried = np.append(apart, np.arange(*self.starts[part : part + 2]))
            found = connected_components(products[tried][:, tried], directed=False)[1]
            work = np.sum(np.bincount(found) ** 3.0) + total * (total - len(tried)) ** 2.0
            if work < least:
                apart, cluster, least = tried, found, work
        return apart, cluster

    def inverse(self, ratios: Array) -> Inverse:
        """`ratios` are the terms' variances over the residual's, all above zero."""
        ridge, rest = np.append(0, 1 / ratios)[self.term], self._rest
        log_determinant = self.sizes[1:] @ np.log(ratios)
        reduced = self._border[rest] + np.diag(ridge[rest])
        clusters = None
        if self._clusters:
            clusters, part = self._inverse_of_clusters(ridge)
            carried = clusters @ self._border
            reduced -= self._border.T @ carried
            log_determinant += part
        lower = np.linalg.cholesky(reduced)
        root = linalg.lapack.dtrtri(lower, lower=True)[0].T if len(rest) else lower
        if clusters is not None:
            carried[rest] = -np.eye(len(rest))
            root = carried @ root
        return Inverse(clusters, root, log_determinant + 2 * np.log(np.diag(lower)).sum())

    def _inverse_of_clusters(self, ridge: Array) -> tuple[sparse.csr_array, float]:
        parts, log_determinant = [], 0.0
        for rows, columns, block in self._clusters:
            whole = block + np.where(rows == columns, ridge[rows], 0)
            parts.append([each.ravel() for each in (np.linalg.inv(whole), rows, columns)])
            log_determinant += np.linalg.slogdet(whole)[1].sum()
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (rows, columns)), (len(ridge),) * 2), log_determinant
