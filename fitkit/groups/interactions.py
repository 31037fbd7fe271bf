"""Whether the difference between two groups changes from one level of `within` to another.

On the log scale that is a ratio of ratios, which is 1 if the two effects multiply. Each level is
set against one reference level.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.choosing_tests import by_design
from fitkit.groups.design import Grouped
from fitkit.groups.findings import AdjustedAnalysis, Findings
from fitkit.groups.statistics.blocks import interaction_anova
from fitkit.groups.statistics.censored import Bounded
from fitkit.groups.statistics.contrasts import (
    Observations,
    Overall,
    Pairs,
    Studentised,
    quoted_df,
    studentised,
)
from fitkit.groups.statistics.multiplicity import adjusted, one_contrast, smallest_p
from fitkit.groups.statistics.replicates import averaged, replicate_moments
from fitkit.groups.verdicts import verdicts

_PAIR = ["group", "reference"]
_SCALES = {"ratio": True, "difference": False}


@dataclass(frozen=True)
class Interactions:
    #: `group`, `reference`, `level` and `reference_level` are still codes.
    table: pd.DataFrame
    overall: Overall
    #: Whether differences between the levels were taken within each unit or block.
    paired: bool


def interactions_of(findings: Findings) -> Interactions | None:
    grouped, question = findings.grouped, findings.grouped.question
    if not question.within:
        return None
    base, each = _reference_level(findings), _contrasts(findings)
    both = each[each["stratum"] != base].merge(
        each[each["stratum"] == base], on=_PAIR, suffixes=("", "_base")
    )
    bound, side = _independent(both)
    paired, overall = False, None
    if findings.modelled:
        overall = _by_model(findings, both, bound)
    elif question.unit or question.block:
        for places, found in _paired(grouped, both, base):
            for name, part in vars(bound).items():
                part[places] = getattr(found, name)
            paired = True
    if question.test == "pooled" and not (paired or findings.modelled or grouped.block.code.any()):
        overall = _pool(grouped, both, bound)
    p = Bounded(bound, side).p_value()
    if len(p) == 1 and side[0] == 0 and np.isfinite(p[0]):
        overall = overall or one_contrast(bound, "t")
    table = _table(grouped, both, Bounded(bound, side), base)
    return Interactions(table, overall or smallest_p(p), paired)


def _reference_level(findings: Findings) -> int:
    """The level with the control's name, as the wild type of a second gene has; else the first."""
    grouped, pairs = findings.grouped, findings.pairs
    usable = pairs["stratum"][pairs["estimate"].notna()].tolist() or pairs["stratum"].tolist()
    if isinstance(control := grouped.question.control, str) and any(map(str.isalpha, control)):
        try:
            if (named := grouped.stratum.find(control)) in usable:
                return named
        except FitkitError:
            pass
    return int(usable[0])


def _contrasts(findings: Findings) -> pd.DataFrame:
    """Each contrast at each level, on the scale of its analysis."""
    pairs = findings.pairs
    columns = np.full((7, len(pairs)), np.nan)
    starts = dict(zip(*np.unique(pairs["stratum"], return_index=True), strict=True))
    for one in findings.tested:
        if len(one.p_value):
            columns[:, starts[one.stratum.code] + one.analysis.pairs] = _moments(one)
    names = ("effect", "variance", "df", "other_df", "share", "side", "all_grew")
    kept = pairs[["stratum", *_PAIR, "scale", "margin_lower", "margin_upper"]]
    return kept.assign(**dict(zip(names, columns, strict=True)))


def _moments(tested: AdjustedAnalysis) -> tuple[Array, ...]:
    contrasts = tested.analysis.evidence.contrasts
    found = studentised(contrasts)
    side, all_grew = getattr(contrasts, "side", 0), not hasattr(contrasts, "studentised")
    figures = found.estimate, found.std_error**2, found.df, found.other_df, found.share
    return np.broadcast_arrays(*figures, side, all_grew)


def _independent(both: pd.DataFrame) -> tuple[Studentised, Array]:
    """Right where the levels have replicates of their own, and cautious where they share some."""
    variance, share, df, other_df = (
        both[[name, f"{name}_base"]].to_numpy(float).T
        for name in ("variance", "share", "df", "other_df")
    )
    # Two limits that face the same way leave the change between them unknown.
    known = (both["scale"] == both["scale_base"]) & ~(both["side"] * both["side_base"] > 0)
    effect = (both["effect"] - both["effect_base"]).where(known)
    levels = Studentised(np.zeros_like(df), np.sqrt(variance), df, other_df, share)
    side = np.sign(both["side"] - both["side_base"]).fillna(0).to_numpy()
    return levels.combined(effect.to_numpy(float, copy=True)), side


def _plain(both: pd.DataFrame) -> pd.Series:
    """The rows on one scale whose four groups grew in every series."""
    return (both["all_grew"] * both["all_grew_base"] == 1) & (both["scale"] == both["scale_base"])


def _corners(grouped: Grouped, rows: pd.DataFrame) -> Array:
    """The four cells of each interaction, whose signs are +, -, - and +."""
    size, levels = len(grouped.group.names), ("stratum", "stratum_base")
    return np.array([rows[level] * size + rows[name] for level in levels for name in _PAIR])


def _by_model(findings: Findings, both: pd.DataFrame, bound: Studentised) -> Overall | None:
    """Put the mixed model's contrasts in `bound`, and give its test of them all."""
    overall = None
    for scale, part in both[_plain(both)].groupby("scale"):
        if (model := findings.scales.model(_SCALES[scale])) is None:
            continue
        corners = _corners(findings.grouped, part)
        known = np.isin(corners, model.cells).all(axis=0)
        weights = model.weights(list(corners[:, known]), [1, -1, -1, 1])
        for name, figures in vars(model.contrasts(weights)).items():
            getattr(bound, name)[part.index[known]] = figures
        if known.sum() == np.isfinite(bound.estimate).sum():
            overall = model.overall(weights)
    return overall


def _paired(grouped: Grouped, both: pd.DataFrame, base: int) -> Iterator[tuple[Array, Studentised]]:
    """Where a line or a day runs through both levels, the groups are compared in its change."""
    measured = np.flatnonzero(grouped.measured)
    at = pd.Series(measured).groupby(grouped.stratum.code[measured]).indices
    for (level, scale), part in both[_plain(both)].groupby(["stratum", "scale"]):
        rows = measured[np.concatenate([at[base], at[level]])]
        rows = rows[np.isin(grouped.group.code[rows], part[_PAIR].to_numpy())]
        observed = grouped.observations(rows, _SCALES[scale])
        changes = _changes(observed, grouped.stratum.code[rows] == level)
        if changes is None:
            continue
        kept, group = np.unique(changes.group, return_inverse=True)
        kept = np.unique(grouped.group.code[rows])[kept]
        part = part[part[_PAIR].isin(kept).all(axis=1)]
        pairs = Pairs(*(np.searchsorted(kept, part[name]) for name in _PAIR))
        block = np.unique(changes.block, return_inverse=True)[1]
        if len(part):
            changes = changes._replace(group=group, block=block)
            evidence = by_design(changes, pairs, grouped, _SCALES[scale])
            yield part.index.to_numpy(), studentised(evidence.contrasts)


def _changes(observed: Observations, second: Array) -> Observations | None:
    """Each replicate's value at the second level less that at the first; None if most are at one.

    A change between blocks would hold the blocks' own effects, so they must match too, unless each
    level has just one.
    """
    sides = [Observations(*(part[rows] for part in observed)) for rows in (~second, second)]
    if all(np.ptp(side.block) == 0 for side in sides):
        sides = [side._replace(block=0 * side.block) for side in sides]
    sides = [averaged(side, side.group, side.block, side.unit) for side in sides]
    if any(side.block.any() for side in sides):
        cells = (averaged(side, side.group, side.block) for side in sides)
        sides = [cell._replace(unit=cell.block) for cell in cells]
    return _matched(*sides)


def _matched(first: Observations, second: Observations) -> Observations | None:
    keys = [pd.MultiIndex.from_arrays([s.group, s.block, s.unit]) for s in (first, second)]
    partner = keys[0].get_indexer(keys[1])
    rows = np.flatnonzero(partner >= 0)
    rows = rows[np.bincount(second.group[rows])[second.group[rows]] > 1]
    if 2 * len(rows) <= max(len(first.value), len(second.value)):
        return None
    found = Observations(*(part[rows] for part in second))
    value, variance = first.value[partner[rows]], first.variance[partner[rows]]
    return found._replace(value=found.value - value, variance=found.variance + variance)


def _pool(grouped: Grouped, both: pd.DataFrame, bound: Studentised) -> Overall | None:
    """Give the contrasts one variance from all levels, as the two-way analysis of variance does."""
    overall, size, plain = None, len(grouped.group.names), both[_plain(both)]
    cell = grouped.cell
    for scale, part in plain.groupby("scale"):
        corners = _corners(grouped, part)
        rows = np.flatnonzero(grouped.measured & np.isin(cell, corners))
        cells, code = np.unique(cell[rows], return_inverse=True)
        observed = grouped.observations(rows, _SCALES[scale])._replace(group=code)
        scatter = replicate_moments(observed)
        df = np.sum(scatter.n - 1)
        variance = np.where(scatter.n > 1, scatter.variance, 0) @ (scatter.n - 1) / max(df, 1)
        if not variance > 0:
            continue
        spread = np.sqrt(variance * (1 / scatter.n[np.searchsorted(cells, corners)]).sum(axis=0))
        bound.std_error[part.index], bound.df[part.index] = spread, df
        if len(part) == np.isfinite(bound.estimate).sum():
            units = averaged(observed, code, observed.unit)
            codes = np.divmod(cells[units.group], size)
            level, group = (np.unique(each, return_inverse=True)[1] for each in codes)
            overall = interaction_anova(units.value, group, level)
    return overall


def _table(grouped: Grouped, both: pd.DataFrame, found: Bounded, base: int) -> pd.DataFrame:
    question, p = grouped.question, found.p_value()
    p_adjusted, alpha = adjusted(p, question.adjust, 1 - question.level)
    figures = np.array([found.estimate, *np.where(np.isnan(p), np.nan, found.limits(alpha))])
    figures = np.where(both["scale"] == "ratio", np.exp(figures), figures)
    table = both[_PAIR].assign(
        level=both["stratum"],
        reference_level=base,
        scale=both["scale"],
        **dict(zip(("estimate", "lower", "upper"), figures, strict=True)),
        p_value=p,
        p_adjusted=p_adjusted,
    )
    margins = {name: both[f"{name}_base"] for name in ("margin_lower", "margin_upper")}
    df = np.where(np.isnan(p), np.nan, quoted_df(found))
    return table.assign(verdict=verdicts(table.assign(**margins), question.level), df=df)
