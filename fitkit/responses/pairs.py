"""The contrasts between groups in the curve's key parameter, with their verdicts."""

from itertools import combinations

import numpy as np
import pandas as pd

from fitkit.groups.statistics.multiplicity import adjusted
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.statistics.differences import CultureDifference, ProfileDifference
from fitkit.responses.statistics.intervals import Located, Spread

_COLUMNS = (
    *("param", "group", "reference", "scale", "estimate", "lower", "upper"),
    *("p_value", "p_adjusted", "test", "verdict", "margin_lower", "margin_upper"),
)


def compare_groups(groups: list[GroupResponse]) -> pd.DataFrame:
    """As `Comparison.pairs`, with `group` and `reference` as places in the list."""
    question, control = groups[0].question, groups[0].experiment.reference
    pairs = [(b, a) for a, b in combinations(range(len(groups)), 2)]
    if control is not None:
        reference = [group.code for group in groups].index(control)
        pairs = [(i, reference) for i in range(len(groups)) if i != reference]
    differences = [_difference(groups[a], groups[b]) for a, b in pairs]
    p_values = np.array([one.p_value() if one else np.nan for one in differences])
    p_adjusted, alpha = adjusted(p_values, "family", question.alpha)
    as_ratio = question.curve.axis.is_amount
    edge = np.log1p(question.margin) if as_ratio else question.margin
    rows = []
    for (a, b), one, p, p_family in zip(pairs, differences, p_values, p_adjusted, strict=True):
        lower, upper = one.limits(alpha) if one and np.isfinite(p) else (np.nan, np.nan)
        alike = "equivalent" if -edge < lower and upper < edge else "inconclusive"
        figures = [groups[a].key.position - groups[b].key.position, lower, upper, -edge, edge]
        figures = list(np.exp(figures)) if as_ratio else figures
        rows.append(
            [
                *(question.curve.key, a, b, "ratio" if as_ratio else "difference", *figures[:3]),
                *(p, p_family, one.test if one and np.isfinite(p) else "none"),
                *("different" if p_family < question.alpha else alike, *figures[3:]),
            ]
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _difference(a: GroupResponse, b: GroupResponse) -> ProfileDifference | CultureDifference | None:
    first, second = a.key, b.key
    if first.side and first.side == second.side:
        return None
    if first.trace and second.trace:
        return ProfileDifference.of((a.fits[0], b.fits[0]), (first.trace, second.trace))
    if (first.trace or first.spread) and (second.trace or second.spread):
        return CultureDifference.of(_spread(first), _spread(second))
    return None


def _spread(found: Located) -> Spread:
    """A group with a single culture is taken to scatter as the other's cultures do."""
    if found.spread:
        return found.spread
    assert found.trace
    return Spread(*np.array([[found.trace.centre], [found.lower], [found.upper]]))
