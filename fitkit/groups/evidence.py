"""Choose and run the test for one set of groups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.grouping import Grouped
from fitkit.groups.statistics.blocks import by_blocks
from fitkit.groups.statistics.contrasts import Evidence, Pairs
from fitkit.groups.statistics.replicates import (
    Prior,
    by_replicates,
    replicate_scatter,
    variance_prior,
)

#: Times that may be zero or less, so that a ratio of them means little.
TIMES = ("t_mid", "lag", "lag_time")
#: From this many replicated groups on, the spread of their variances can itself be estimated.
_SCREEN_SIZE = 20

#: By whether the scale is the logarithm.
Priors = dict[bool, Prior | None]


@dataclass(frozen=True)
class Layout:
    """The groups at one level of `within`, and the contrasts wanted of them, as group codes."""

    stratum: int
    rows: Array
    groups: Array
    pairs: Pairs


@dataclass(frozen=True)
class Analysis:
    """The evidence on one scale. `groups` and `pairs` are places in the layout's."""

    log: bool
    groups: Array
    pairs: Array
    evidence: Evidence


def layouts(grouped: Grouped) -> Iterator[Layout]:
    wanted = grouped.question.control
    control = [] if wanted is None else [grouped.group.find(wanted)]
    placed = np.flatnonzero((grouped.group.code >= 0) & (grouped.stratum.code >= 0))
    placed = placed[np.argsort(grouped.stratum.code[placed], kind="stable")]
    strata, starts = np.unique(grouped.stratum.code[placed], return_index=True)
    for stratum, rows in zip(strata, np.split(placed, starts[1:]), strict=False):
        groups = np.unique(np.append(grouped.group.code[rows], control)).astype(int)
        if control:
            others = groups[groups != control[0]]
            pairs = Pairs(others, np.full(len(others), control[0]))
        else:
            earlier, later = np.triu_indices(len(groups), 1)
            pairs = Pairs(groups[later], groups[earlier])
        yield Layout(int(stratum), rows, groups, pairs)


def variance_priors(grouped: Grouped) -> Priors:
    """For the moderated test: what all groups, at all levels of `within`, say of a variance."""
    question, priors = grouped.question, Priors.fromkeys((True, False))
    screen = question.test == "auto" and question.adjust == "fdr"
    cell = grouped.stratum.code * len(grouped.group.names) + grouped.group.code
    for log in priors if screen or question.test == "moderated" else ():
        rows = np.flatnonzero(grouped.used & ((grouped.value > 0) | (not log)))
        if len(rows):
            code = np.unique(cell[rows], return_inverse=True)[1]
            scatter = replicate_scatter(grouped.sample(rows, log)._replace(group=code))
            priors[log] = variance_prior(scatter, _SCREEN_SIZE if screen else 2)
    if question.test == "moderated" and not any(priors.values()):
        raise FitkitError("The moderated test needs two groups with replicates. Use test 'auto'.")
    return priors


def analyses(grouped: Grouped, layout: Layout, priors: Priors) -> list[Analysis]:
    """Ratios between groups whose values are all above zero, then differences for the rest."""
    rows = layout.rows[grouped.used[layout.rows]]
    code = grouped.group.code[rows]
    alone = np.bincount(code)[code] == 1
    positive = (grouped.value[rows] > 0) & ~(alone & (grouped.lower[rows] <= 0))
    positive = ~np.isin(code, code[~positive]) & (grouped.question.param not in TIMES)
    on_ratio = _among(layout.pairs, code[positive])
    on_difference = _among(layout.pairs, code) & ~on_ratio
    found = []
    if on_ratio.any() or (len(rows) and positive.all()):
        found.append(_analyse(grouped, layout, rows[positive], on_ratio, True, priors[True]))
    if not positive.all():
        found.append(_analyse(grouped, layout, rows, on_difference, False, priors[False]))
    return found


def _among(pairs: Pairs, groups: Array) -> Array:
    return np.isin(pairs.group, groups) & np.isin(pairs.reference, groups)


def _analyse(
    grouped: Grouped, layout: Layout, rows: Array, wanted: Array, log: bool, prior: Prior | None
) -> Analysis:
    present = np.unique(grouped.group.code[rows])
    pairs = Pairs(*(np.searchsorted(present, side[wanted]) for side in layout.pairs))
    evidence = _evidence(grouped, rows, pairs, log, prior)
    return Analysis(log, np.searchsorted(layout.groups, present), np.flatnonzero(wanted), evidence)


def _evidence(
    grouped: Grouped, rows: Array, pairs: Pairs, log: bool, prior: Prior | None
) -> Evidence:
    question, sample = grouped.question, grouped.sample(rows, log)
    size = 1.0 if log else float(np.abs(grouped.value - grouped.origin)[rows].mean()) or 1.0
    if question.test == "f":
        from fitkit.groups.sharing import joint_problem
        from fitkit.groups.statistics.extra_squares import by_extra_squares

        return by_extra_squares(joint_problem(grouped, rows, log), sample, pairs, 0.1 * size)
    if sample.block.any():
        return by_blocks(sample, pairs)
    if grouped.posterior and question.test == "auto":
        from fitkit.groups.statistics.hierarchy import by_draws, by_hierarchy

        seed, groups = grouped.records[0].settings.seed, sample.group.max() + 1
        if len(set(zip(sample.group, sample.unit, strict=True))) > groups:
            return by_hierarchy(sample, pairs, size, seed)
        draws = grouped.draws(rows[np.argsort(sample.group)])
        if len(rows) == groups and np.isfinite(draws := _on_scale(draws, log)).all():
            return by_draws(draws, pairs, seed)
    return by_replicates(sample, pairs, guarded=question.test != "welch", prior=prior)


def _on_scale(draws: Array, log: bool) -> Array:
    """A stray draw at or below zero counts as the smallest that is above it."""
    if not log:
        return draws
    least = np.where(draws > 0, draws, np.inf).min(axis=1, keepdims=True)
    return np.log(np.maximum(draws, least))
