"""Choose and run the tests for the groups at one level of `within`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups import shared_years
from fitkit.groups.design import Grouped
from fitkit.groups.mixed import Model, fit_model
from fitkit.groups.scales import Scales
from fitkit.groups.statistics.blocks import by_blocks
from fitkit.groups.statistics.censored import Bounded, Fieller, LogMeans, as_rates
from fitkit.groups.statistics.contrasts import (
    Evidence,
    Observations,
    Pairs,
    Studentised,
    require_few_pairs,
    studentised,
)
from fitkit.groups.statistics.replicates import (
    VariancePrior,
    by_replicates,
    replicate_moments,
    variance_prior,
)

#: The names of the tests for a group that grew in part, and for one that did not grow at all.
MEAN_RATE, BELOW_LIMIT = "mean_rate", "below_limit"
#: From this many replicated groups on, the spread of their variances can itself be estimated.
_SCREEN_SIZE = 20

#: By whether the scale is the logarithm.
Priors = dict[bool, VariancePrior | None]


@dataclass(frozen=True)
class Stratum:
    """The groups at one level of `within`, and the contrasts wanted of them, as group codes."""

    code: int
    rows: Array
    groups: Array
    pairs: Pairs
    control: int | None

    def among(self, groups: Array) -> Array:
        return np.isin(self.pairs.group, groups) & np.isin(self.pairs.reference, groups)

    def pairs_in(self, groups: Array, wanted: Array) -> Pairs:
        """Some contrasts, as places in a sorted part of the groups."""
        return Pairs(*(np.searchsorted(groups, side[wanted]) for side in self.pairs))


@dataclass(frozen=True)
class Analysis:
    """The evidence on one scale: for these group codes, and these places in the stratum's pairs."""

    log: bool
    groups: Array
    pairs: Array
    evidence: Evidence
    shares_years: bool = False

    def is_by(self, test: str) -> bool:
        return isinstance(self.evidence.test, str) and self.evidence.test == test


def strata(grouped: Grouped) -> Iterator[Stratum]:
    wanted = grouped.question.control
    control = None if wanted is None else grouped.group.find(wanted)
    placed = np.flatnonzero((grouped.group.code >= 0) & (grouped.stratum.code >= 0))
    placed = placed[np.argsort(grouped.stratum.code[placed], kind="stable")]
    codes, starts = np.unique(grouped.stratum.code[placed], return_index=True)
    parts = np.split(placed, starts[1:])
    present = [np.unique(grouped.group.code[rows]) for rows in parts]
    if control is None:
        require_few_pairs([len(groups) for groups in present])
    for code, rows, groups in zip(codes, parts, present, strict=False):
        pairs = Pairs.among(groups, control)
        if control is not None:
            groups = np.union1d(groups, control)
        yield Stratum(int(code), rows, groups, pairs, control)


def variance_priors(grouped: Grouped) -> Priors:
    """For the moderated test: what all groups, at all levels of `within`, say of a variance."""
    question, priors = grouped.question, Priors.fromkeys((True, False))
    screen = question.test == "auto" and question.adjust == "fdr"
    for log in priors if screen or question.test == "moderated" else ():
        rows = np.flatnonzero(grouped.measured & ((grouped.table.value > 0) | (not log)))
        if len(rows):
            code = np.unique(grouped.cell[rows], return_inverse=True)[1]
            scatter = replicate_moments(grouped.observations(rows, log)._replace(group=code))
            priors[log] = variance_prior(scatter, _SCREEN_SIZE if screen else 2)
    if question.test == "moderated" and not any(priors.values()):
        raise FitkitError("The moderated test needs two groups with replicates. Use test 'auto'.")
    return priors


def needs_model(grouped: Grouped, priors: Priors) -> bool:
    """Tests that keep the groups' variances apart take each unit's mean, and no model."""
    question = grouped.question
    apart = question.test in ("welch", "moderated") or any(priors.values())
    if apart and not (grouped.layout.blocks or question.random or question.covariates):
        return False
    return bool(grouped.used.any()) and not grouped.layout.is_simple


def analyses(scales: Scales, stratum: Stratum, priors: Priors, modelled: bool) -> list[Analysis]:
    """Ratios between groups whose values are all above zero, and differences for the rest.

    A group's own figures are those of the first analysis that holds it.
    """
    grouped = scales.grouped
    rows = stratum.rows[grouped.used[stratum.rows]]
    code = grouped.group.code[rows]
    signed, grew, whole = scales.signed[rows], scales.grew[rows], scales.whole[rows]

    def analyse(chosen: Array, wanted: Array, log: bool) -> Analysis:
        model = scales.model(log) if modelled else None
        found = _analyse(grouped, stratum, rows[chosen], wanted, log, priors[log], model)
        pairs = stratum.pairs_in(found.groups, wanted)
        wider = shared_years.allowed_for(found.evidence, grouped, rows[chosen], pairs, log)
        return replace(found, evidence=wider, shares_years=True) if wider else found

    on_ratio = stratum.among(code[whole])
    on_mean = stratum.among(code[grew & ~signed]) & ~on_ratio
    on_difference = stratum.among(code[grew]) & ~on_ratio & ~on_mean
    found = []
    if on_ratio.any() or (whole.any() and not signed.any()):
        found.append(analyse(whole, on_ratio, True))
    if (grew & ~signed & ~whole).any():
        found.append(_by_mean_rates(grouped, stratum, rows[grew & ~signed], on_mean, modelled))
    if signed.any():
        found.append(analyse(grew, on_difference, False))
    if not grew.all():
        found.append(_by_limits(grouped, stratum, rows[~grew], found))
    return found


def _analyse(
    grouped: Grouped,
    stratum: Stratum,
    rows: Array,
    wanted: Array,
    log: bool,
    prior: VariancePrior | None,
    model: Model | None,
) -> Analysis:
    present = np.unique(grouped.group.code[rows])
    pairs = stratum.pairs_in(present, wanted)
    if model:
        cells = np.unique(grouped.cell[rows])
        return Analysis(log, present, np.flatnonzero(wanted), model.evidence(cells, pairs))
    observed = grouped.observations(rows, log)
    # A series without growth has no curve to refit, and no draws.
    evidence = None if grouped.censored[rows].any() else _from_fits(grouped, rows, pairs, log)
    evidence = evidence or by_design(observed, pairs, grouped, log, prior)
    return Analysis(log, present, np.flatnonzero(wanted), evidence)


def by_design(
    observed: Observations,
    pairs: Pairs,
    grouped: Grouped,
    log: bool,
    prior: VariancePrior | None = None,
) -> Evidence:
    """The exact test of a simple design."""
    # It is as shares of their means that groups tend to scatter alike.
    test = "separate" if grouped.question.test == "auto" and not log else grouped.question.test
    against_one = grouped.question.control is not None and len(pairs.reference) > 0
    control = int(pairs.reference[0]) if against_one else None
    if observed.block.any() and observed.group.any():
        return by_blocks(observed, pairs)
    if observed.block.any():  # A group on its own: its blocks are its replicates.
        observed = observed._replace(unit=observed.block)
    return by_replicates(observed, pairs, test, prior, control)


def _from_fits(grouped: Grouped, rows: Array, pairs: Pairs, log: bool) -> Evidence | None:
    """The tests that need more of a fit than its estimate: its readings, or its draws."""
    test, table = grouped.question.test, grouped.table
    if test != "f" and not (test == "auto" and grouped.posterior):
        return None
    observed = grouped.observations(rows, log)
    size = 1.0 if log else float(np.abs(table.value - table.origin)[rows].mean()) or 1.0
    if test == "f":
        from fitkit.groups.joint_fit import joint_problem
        from fitkit.groups.statistics.extra_squares import by_extra_squares

        return by_extra_squares(joint_problem(grouped, rows, log), observed, pairs, 0.1 * size)
    if observed.block.any():
        return None
    from fitkit.groups.statistics.posteriors import by_draws, by_hierarchy

    seed, groups = table.records[0].settings.seed, observed.group.max() + 1
    if len(set(zip(observed.group, observed.unit, strict=True))) > groups:
        return by_hierarchy(observed, pairs, size, seed)
    draws = grouped.draws(rows[np.argsort(observed.group)])
    if len(rows) == groups and np.isfinite(draws := _on_scale(draws, log)).all():
        return by_draws(draws, pairs, seed)
    return None


def _on_scale(draws: Array, log: bool) -> Array:
    """A stray draw at or below zero counts as the smallest that is above it."""
    if not log:
        return draws
    least = np.where(draws > 0, draws, np.inf).min(axis=1, keepdims=True)
    return np.log(np.maximum(draws, least))


def _by_mean_rates(
    grouped: Grouped, stratum: Stratum, rows: Array, wanted: Array, modelled: bool
) -> Analysis:
    """Dead wells scatter a group far more than the rest, so no variance is shared or pooled."""
    code = grouped.group.code[rows]
    present, places = np.unique(code), np.flatnonzero(wanted)
    logs, pairs = grouped.observations(rows, True), stratum.pairs_in(present, wanted)
    confounded = np.zeros(len(places), dtype=bool)
    if modelled:
        logs, confounded = _levelled(grouped, rows, logs, pairs)
    rates = as_rates(logs, grouped.censored[rows])
    apart = by_replicates(rates, pairs, "separate")
    means, contrasts = studentised(apart.means), studentised(apart.contrasts)
    if rates.block.any() and len(places):
        each = [vars(_within_blocks(rates, a, b)) for a, b in zip(*pairs, strict=True)]
        contrasts = Studentised(**{n: np.concatenate([one[n] for one in each]) for n in each[0]})
    contrasts = replace(contrasts, estimate=np.where(confounded, np.nan, contrasts.estimate))
    all_grew = np.bincount(rates.group, grouped.censored[rows]) == 0
    evidence = Evidence(LogMeans(means), Fieller.of(contrasts, means, pairs, all_grew), MEAN_RATE)
    return Analysis(True, present, places, evidence)


def _levelled(
    grouped: Grouped, rows: Array, logs: Observations, pairs: Pairs
) -> tuple[Observations, Array]:
    """The series less what blocks and covariates added to them; and which pairs are confounded."""
    grew = ~grouped.censored[rows]
    model = fit_model(grouped.layout_of(rows[grew]), logs.group[grew], logs.value[grew])
    value, unit = logs.value.copy(), np.unique(grouped.replicate.code[rows], return_inverse=True)[1]
    value[grew] -= model.conditions()
    confounded = model.confounded(model.weights(pairs, [1, -1])) != ""
    return logs._replace(value=value, unit=unit, block=0 * unit), confounded


def _within_blocks(rates: Observations, group: int, reference: int) -> Studentised:
    two = Observations(*(part[np.isin(rates.group, [group, reference])] for part in rates))
    block = np.unique(two.block, return_inverse=True)[1]
    two = two._replace(group=(two.group == group).astype(int), block=block)
    test = by_blocks if block.any() else partial(by_replicates, test="separate")
    return studentised(test(two, Pairs(np.array([1]), np.array([0]))).contrasts)


def _by_limits(grouped: Grouped, stratum: Stratum, rows: Array, found: list[Analysis]) -> Analysis:
    """Groups that did not grow at all: is the other group's rate clearly above their limit?"""
    dead, code = np.unique(grouped.group.code[rows], return_inverse=True)
    limit = np.log(np.bincount(code, grouped.table.limit[rows]) / np.bincount(code))
    rate, variance, df = np.full((3, len(grouped.group.names)), np.nan)
    for analysis in reversed(found):
        means = analysis.evidence.means
        if not analysis.log:
            means = LogMeans(studentised(means))
        known, where = studentised(means), analysis.groups
        rate[where], variance[where], df[where] = known.estimate, known.std_error**2, known.df
    rate[dead], variance[dead] = limit, 0
    side = np.isin(stratum.pairs.reference, dead).astype(int) - np.isin(stratum.pairs.group, dead)
    places = np.flatnonzero(side)
    a, b = (part[places] for part in stratum.pairs)
    bound = Studentised.plain(rate[a] - rate[b], variance[a] + variance[b], np.fmax(df[a], df[b]))
    exact = replace(Studentised.plain(limit, limit * 0, 1.0), std_error=np.zeros(len(dead)))
    below = Bounded(exact, np.full(len(dead), -1))
    return Analysis(True, dead, places, Evidence(below, Bounded(bound, side[places]), BELOW_LIMIT))
