"""The evidence on every contrast, adjusted and set out as the tables of a comparison."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.choosing_tests import (
    BELOW_LIMIT,
    Analysis,
    Stratum,
    analyses,
    needs_model,
    strata,
    variance_priors,
)
from fitkit.groups.design import Grouped
from fitkit.groups.scales import Scales
from fitkit.groups.statistics.contrasts import Overall, Studentised, quoted_df
from fitkit.groups.statistics.multiplicity import adjusted, exact_family, one_contrast, smallest_p
from fitkit.groups.verdicts import verdicts

Columns = dict[str, Array]

_CHANCES = ("prob_greater", "prob_within_margin")
_FIGURES = ("estimate", "lower", "upper", "p_value", "p_adjusted")


class AdjustedAnalysis(NamedTuple):
    """An analysis, with its p-values and the error rate of each of its intervals."""

    stratum: Stratum
    analysis: Analysis
    p_value: Array
    p_adjusted: Array
    alpha: float


@dataclass(frozen=True)
class Findings:
    """Tables in which `stratum`, `group` and `reference` are still codes."""

    grouped: Grouped
    pairs: pd.DataFrame
    groups: pd.DataFrame
    overall: pd.DataFrame
    tested: list[AdjustedAnalysis]
    #: The adjustments that were made for `test="pooled"`: dunnett, tukey or sidak.
    families: set[str]
    scales: Scales
    #: Whether the tests are the mixed model's.
    modelled: bool

    @property
    def tests(self) -> set[str]:
        return set(self.pairs["test"].unique()) - {"none"}

    @property
    def converged(self) -> bool:
        """Whether every sampler that was run settled."""
        contrasts = (one.analysis.evidence.contrasts for one in self.tested)
        return all(getattr(each, "converged", True) for each in contrasts)

    @property
    def family_size(self) -> int:
        return int((~self.pairs["test"].isin(["none", BELOW_LIMIT])).sum())

    @property
    def is_adjusted(self) -> bool:
        return self.family_size > 1 and self.grouped.question.adjust != "none"


def find(grouped: Grouped) -> Findings:
    question, levels = grouped.question, list(strata(grouped))
    _check_contrasts(grouped, sum(len(level.pairs.group) for level in levels))
    priors, alpha = variance_priors(grouped), 1 - question.level
    scales, modelled = Scales.of(grouped), needs_model(grouped, priors)
    tested = [
        AdjustedAnalysis(level, analysis, p := analysis.evidence.contrasts.p_value(), p, alpha)
        for level in levels
        for analysis in analyses(scales, level, priors, modelled)
    ]
    families = _adjust(grouped, tested)
    at: dict[int, list[AdjustedAnalysis]] = {level.code: [] for level in levels}
    for one in tested:
        at[one.stratum.code].append(one)
    groups = [_group_rows(grouped, level, at[level.code]) for level in levels]
    pairs = _stack(
        [
            _pair_rows(grouped, level, at[level.code], rows)
            for level, rows in zip(levels, groups, strict=True)
        ]
    )
    pairs.insert(pairs.columns.get_loc("test") + 1, "verdict", verdicts(pairs, question.level))
    pairs.loc[pairs["p_value"].isna(), "test"] = "none"
    pairs.insert(1, "param", question.param)
    overall = pd.DataFrame([_overall(each, alpha) for each in at.values()], columns=Overall._fields)
    overall.insert(0, "stratum", list(at))
    return Findings(grouped, pairs, _stack(groups), overall, tested, families, scales, modelled)


def _check_contrasts(grouped: Grouped, count: int) -> None:
    if not count:
        within = ", ".join(grouped.question.within)
        raise FitkitError(f"No level of {within!r} has two groups to compare. Leave out `within`.")
    if grouped.question.test == "f":
        from fitkit.groups.joint_fit import check_f_test

        check_f_test(grouped, count)


def _adjust(grouped: Grouped, tested: list[AdjustedAnalysis]) -> set[str]:
    """Adjust in place. That a whole group did not grow is no accident of testing many, so such
    contrasts stand outside the family."""
    question, alpha = grouped.question, 1 - grouped.question.level
    members = {
        i: one
        for i, one in enumerate(tested)
        if np.isfinite(one.p_value).any() and not one.analysis.is_by(BELOW_LIMIT)
    }
    if not members:
        return set()
    if (question.test, question.adjust) != ("pooled", "family"):
        sizes = np.cumsum([len(one.p_value) for one in members.values()])
        every = np.concatenate([one.p_value for one in members.values()])
        every, each = adjusted(every, question.adjust, alpha)
        for (i, one), part in zip(members.items(), np.split(every, sizes[:-1]), strict=True):
            tested[i] = one._replace(p_adjusted=part, alpha=each)
        return set()
    # Each level of `within` is a family of its own, and they are independent of each other.
    share, names = 1 / len(members), set()
    for i, one in members.items():
        pairs = one.stratum.pairs_in(one.analysis.groups, one.analysis.pairs)
        family = exact_family(one.analysis.evidence, pairs, question.control is not None)
        p, each = family.adjust(one.p_value, 1 - question.level**share)
        tested[i] = one._replace(p_adjusted=-np.expm1(np.log1p(-p) / share), alpha=each)
        names.add(family.name)
    return names


def _overall(tested: list[AdjustedAnalysis], alpha: float) -> Overall:
    every = np.concatenate([[], *(one.p_value for one in tested)])
    widest = max(tested, key=lambda one: len(one.analysis.groups), default=None)
    if widest is None or not np.isfinite(every).any():
        return smallest_p(every)
    evidence = widest.analysis.evidence
    if len(every) == len(widest.p_value) == 1 and isinstance(evidence.contrasts, Studentised):
        return one_contrast(evidence.contrasts, str(np.ravel(evidence.test)[0]))
    # A test of some of the groups speaks for all only if it finds a difference.
    whole = all(np.isin(one.analysis.groups, widest.analysis.groups).all() for one in tested)
    if evidence.overall and (whole or evidence.overall.p_value < alpha):
        return evidence.overall
    return smallest_p(every)


def _group_rows(grouped: Grouped, stratum: Stratum, tested: list[AdjustedAnalysis]) -> Columns:
    size, rows, table = len(stratum.groups), stratum.rows, grouped.table
    place, used = np.searchsorted(stratum.groups, grouped.group.code[rows]), grouped.used[rows]
    # A culture that is measured in several blocks is still one replicate.
    counted = grouped.replicate.code[rows][used]
    units = np.array(list(set(zip(place[used], counted, strict=True))), int)
    figures = np.full((3, size), np.nan)
    for analysis in (one.analysis for one in reversed(tested)):
        means = analysis.evidence.means
        parts = np.array([means.estimate, *means.limits(1 - grouped.question.level)])
        figures[:, np.searchsorted(stratum.groups, analysis.groups)] = (
            np.exp(parts) if analysis.log else parts
        )
        if analysis.is_by("fit_errors") and _has_own_intervals(grouped):
            # Each of these groups is one series, whose fit already has an interval.
            own = used & np.isin(grouped.group.code[rows], analysis.groups)
            own &= table.lower[rows] <= table.value[rows]
            own &= table.value[rows] <= table.upper[rows]
            figures[1:, place[own]] = table.lower[rows[own]], table.upper[rows[own]]
    columns = {
        "stratum": np.full(size, stratum.code),
        "group": stratum.groups,
        "n": np.bincount(units.reshape(-1, 2)[:, 0], minlength=size),
        "n_excluded": np.bincount(place[~used], minlength=size),
        **dict(zip(_FIGURES, figures, strict=False)),
    }
    if grouped.has_censored:
        columns["n_no_growth"] = np.bincount(place[grouped.censored[rows]], minlength=size)
    return columns


def _has_own_intervals(grouped: Grouped) -> bool:
    levels = {record.settings.level for record in grouped.table.records} or {grouped.table.level}
    return levels == {grouped.question.level}


def _pair_rows(
    grouped: Grouped, stratum: Stratum, tested: list[AdjustedAnalysis], groups: Columns
) -> Columns:
    size, margin = len(stratum.pairs.group), grouped.question.margin
    reference = groups["estimate"][np.searchsorted(stratum.groups, stratum.pairs.reference)]
    reach = margin * np.abs(reference - np.median(grouped.table.origin[stratum.rows]))
    usual = "difference" if tested and not tested[0].analysis.log else "ratio"
    rows: Columns = {
        "stratum": np.full(size, stratum.code),
        **stratum.pairs._asdict(),
        "scale": np.full(size, usual, dtype=object),
        **{name: np.full(size, np.nan) for name in _FIGURES},
        "test": np.full(size, "none", dtype=object),
        **{name: np.full(size, np.nan) for name in ("margin_lower", "margin_upper")},
    }
    wants_chances = grouped.posterior and grouped.question.test == "auto"
    rows |= {name: np.full(size, np.nan) for name in _CHANCES if wants_chances}
    rows["df"] = np.full(size, np.nan)
    for one in tested:
        places = one.analysis.pairs
        edge = np.where(one.analysis.log, np.log1p(margin), reach[places])
        for name, part in _contrast_columns(one, edge, wants_chances).items():
            rows[name][places] = part
    return rows


def _contrast_columns(tested: AdjustedAnalysis, edge: Array, chances: bool) -> Columns:
    analysis = tested.analysis
    contrasts: Any = analysis.evidence.contrasts
    limits = np.where(np.isnan(tested.p_value), np.nan, contrasts.limits(tested.alpha))
    figures = np.array([contrasts.estimate, *limits, -edge, edge])
    names = ("estimate", "lower", "upper", "margin_lower", "margin_upper")
    columns = dict(zip(names, np.exp(figures) if analysis.log else figures, strict=True))
    if chances and hasattr(contrasts, "chance_below"):
        low, zero, high = (contrasts.chance_below(side * edge) for side in (-1, 0, 1))
        columns |= dict(zip(_CHANCES, (1 - zero, high - low), strict=True))
    return columns | {
        "p_value": tested.p_value,
        "df": np.where(np.isnan(tested.p_value), np.nan, quoted_df(contrasts)),
        "p_adjusted": tested.p_adjusted,
        "scale": np.array("ratio" if analysis.log else "difference"),
        "test": np.array(analysis.evidence.test),
    }


def _stack(parts: list[Columns]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
