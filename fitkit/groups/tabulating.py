"""The evidence on every contrast, as the tables of a comparison."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.groups.evidence import Analysis, Layout, analyses, layouts, variance_priors
from fitkit.groups.grouping import Grouped
from fitkit.groups.statistics.contrasts import Overall, adjusted, overall_of

Columns = dict[str, Array]

_UNTESTED = Overall("none", np.nan, np.nan, np.nan, np.nan)
_CHANCES = ("prob_greater", "prob_within_margin")


@dataclass(frozen=True)
class Findings:
    """Tables in which `stratum`, `group` and `reference` are still codes."""

    grouped: Grouped
    pairs: pd.DataFrame
    groups: pd.DataFrame
    overall: pd.DataFrame
    #: Whether every sampler that was run settled.
    converged: bool

    @property
    def tests(self) -> set[str]:
        return set(self.pairs["test"].unique()) - {"none"}


def find(grouped: Grouped) -> Findings:
    question, plans = grouped.question, list(layouts(grouped))
    _check_contrasts(grouped, sum(len(plan.pairs.group) for plan in plans))
    priors = variance_priors(grouped)
    found = [analyses(grouped, plan, priors) for plan in plans]
    p_values = [[one.evidence.contrasts.p_value() for one in each] for each in found]
    every_p = np.concatenate(list(map(_in_order, plans, found, p_values)))
    p_adjusted, alpha = adjusted(every_p, question.adjust, 1 - question.level)
    groups = [_group_rows(grouped, *both) for both in zip(plans, found, strict=True)]
    pairs = _stack(
        [_pair_rows(grouped, *each, alpha) for each in zip(plans, found, groups, strict=True)]
    )
    pairs.insert(pairs.columns.get_loc("test"), "p_value", every_p)
    pairs.insert(pairs.columns.get_loc("test"), "p_adjusted", p_adjusted)
    pairs.insert(pairs.columns.get_loc("test") + 1, "verdict", _verdicts(pairs, question.level))
    pairs.loc[np.isnan(every_p), "test"] = "none"
    pairs.insert(1, "param", question.param)
    overall = pd.DataFrame(map(_overall, found, p_values), columns=Overall._fields)
    overall.insert(0, "stratum", [plan.stratum for plan in plans])
    settled = [getattr(one.evidence.contrasts, "converged", True) for each in found for one in each]
    return Findings(grouped, pairs, _stack(groups), overall, all(settled))


def _check_contrasts(grouped: Grouped, count: int) -> None:
    if not count:
        within = ", ".join(grouped.question.within)
        raise FitkitError(f"No level of {within!r} has two groups to compare. Leave out `within`.")
    if grouped.question.test == "f":
        from fitkit.groups.sharing import check_f_test

        check_f_test(grouped, count)


def _in_order(plan: Layout, found: list[Analysis], parts: list[Array]) -> Array:
    whole = np.full(len(plan.pairs.group), np.nan)
    for analysis, part in zip(found, parts, strict=True):
        whole[analysis.pairs] = part
    return whole


def _overall(found: list[Analysis], p_values: list[Array]) -> Overall:
    """The last analysis is the one that holds every group."""
    if not found or not np.isfinite(every := np.concatenate(p_values)).any():
        return _UNTESTED
    return overall_of(found[-1].evidence, every)


def _group_rows(grouped: Grouped, plan: Layout, found: list[Analysis]) -> Columns:
    size, used = len(plan.groups), grouped.reason[plan.rows] == ""
    place = np.searchsorted(plan.groups, grouped.group.code[plan.rows])
    unit = grouped.unit.code[plan.rows]
    # A culture that is measured in several blocks is still one replicate.
    units = np.array(list(set(zip(place[used], unit[used], strict=True))), dtype=int)
    figures = np.full((3, size), np.nan)
    for analysis in reversed(found):
        means = analysis.evidence.means
        parts = np.array([means.estimate, *means.limits(1 - grouped.question.level)])
        figures[:, analysis.groups] = np.exp(parts) if analysis.log else parts
    if _shows_single_fits(grouped, found):
        rows = plan.rows[used]
        figures[1:, place[used]] = grouped.lower[rows], grouped.upper[rows]
    return {
        "stratum": np.full(size, plan.stratum),
        "group": plan.groups,
        "n": np.bincount(units.reshape(-1, 2)[:, 0], minlength=size),
        "n_excluded": np.bincount(place[~used], minlength=size),
        **dict(zip(("estimate", "lower", "upper"), figures, strict=True)),
    }


def _shows_single_fits(grouped: Grouped, found: list[Analysis]) -> bool:
    """Then each group's interval is the one that its fit already has."""
    levels = {record.settings.level for record in grouped.records}
    single = all(np.all(analysis.evidence.test == "fit_errors") for analysis in found)
    return single and levels == {grouped.question.level}


def _pair_rows(
    grouped: Grouped, plan: Layout, found: list[Analysis], groups: Columns, alpha: float
) -> Columns:
    size, margin = len(plan.pairs.group), grouped.question.margin
    reference = groups["estimate"][np.searchsorted(plan.groups, plan.pairs.reference)]
    reach = margin * np.abs(reference - np.median(grouped.origin[plan.rows]))
    usual = "difference" if found and not found[0].log else "ratio"
    rows: Columns = {
        "stratum": np.full(size, plan.stratum),
        **plan.pairs._asdict(),
        "scale": np.full(size, usual, dtype=object),
        **{name: np.full(size, np.nan) for name in ("estimate", "lower", "upper")},
        "test": np.full(size, "none", dtype=object),
        **{name: np.full(size, np.nan) for name in ("margin_lower", "margin_upper")},
    }
    wants_chances = grouped.posterior and grouped.question.test == "auto"
    rows |= {name: np.full(size, np.nan) for name in _CHANCES if wants_chances}
    for analysis in found:
        edge = np.where(analysis.log, np.log1p(margin), reach[analysis.pairs])
        for name, part in _contrast_columns(analysis, edge, alpha, wants_chances).items():
            rows[name][analysis.pairs] = part
    return rows


def _contrast_columns(analysis: Analysis, edge: Array, alpha: float, chances: bool) -> Columns:
    contrasts: Any = analysis.evidence.contrasts
    figures = np.array([contrasts.estimate, *contrasts.limits(alpha), -edge, edge])
    names = ("estimate", "lower", "upper", "margin_lower", "margin_upper")
    columns = dict(zip(names, np.exp(figures) if analysis.log else figures, strict=True))
    if chances:
        low, zero, high = (contrasts.chance_below(side * edge) for side in (-1, 0, 1))
        columns |= dict(zip(_CHANCES, (1 - zero, high - low), strict=True))
    scale = "ratio" if analysis.log else "difference"
    return columns | {"scale": np.array(scale), "test": np.array(analysis.evidence.test)}


def _stack(parts: list[Columns]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _verdicts(pairs: pd.DataFrame, level: float) -> Array:
    inside = (pairs["lower"] > pairs["margin_lower"]) & (pairs["upper"] < pairs["margin_upper"])
    shown = [pairs["p_adjusted"] < 1 - level, inside]
    return np.select(shown, ["different", "equivalent"], "inconclusive")


def with_labels(table: pd.DataFrame, grouped: Grouped) -> pd.DataFrame:
    """The table for users: codes become labels, and those of `within` come first."""
    shown = table.drop(columns="stratum").reset_index(drop=True)
    for name in shown.columns.intersection(["group", "reference"]):
        shown[name] = pd.Series(grouped.group.values).reindex(shown[name]).to_numpy()
    levels = grouped.stratum.levels.reindex(table["stratum"]).reset_index(drop=True)
    levels.columns = [f"within_{name}" if name in shown else name for name in levels.columns]
    return pd.concat([levels, shown], axis=1) if len(levels.columns) else shown


def replicate_table(grouped: Grouped) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "stratum": grouped.stratum.code,
            "series": grouped.series,
            "group": grouped.group.code,
            "replicate": np.array([*grouped.unit.names, ""], dtype=object)[grouped.unit.code],
            "value": grouped.value,
            "status": grouped.frame["status"],
            "used": grouped.used,
            "reason": grouped.reason,
        }
    )
