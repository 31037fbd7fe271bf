"""The contrasts between groups in the curve's key parameter, with their verdicts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from fitkit.core.arrays import Array
from fitkit.groups.statistics.contrasts import Pairs
from fitkit.groups.statistics.multiplicity import adjusted
from fitkit.groups.verdicts import verdicts
from fitkit.responses import modelled
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.statistics.differences import CultureDifferences, ProfileDifferences
from fitkit.responses.statistics.intervals import CultureEstimates, ParameterEstimate


def compare_groups(groups: list[GroupResponse]) -> tuple[pd.DataFrame, str]:
    """As `Comparison.pairs`, with groups as places in the list; and the model's formula, if any."""
    question, control = groups[0].question, groups[0].experiment.reference
    place = None if control is None else [group.code for group in groups].index(control)
    pairs = Pairs.among(np.arange(len(groups)), place)
    differences, size = list(_differences(groups, pairs)), len(pairs.group)
    p, limits = np.full(size, np.nan), np.full((2, size), np.nan)
    test = np.full(size, "none", dtype=object)
    position = np.array([group.key.position for group in groups])
    estimate, formula = position[pairs.group] - position[pairs.reference], ""
    for places, found in differences:
        p[places], test[places] = found.p_value(), found.test
        if isinstance(found, CultureDifferences):
            estimate[places] = np.where(
                np.isnan(estimate[places]), np.nan, found.contrasts.estimate
            )
            formula = found.formula
    p_adjusted, alpha = adjusted(p, "family", question.alpha)
    for places, found in differences:
        limits[:, places] = found.limits(alpha)
    limits[:, np.isnan(p)], test[np.isnan(p)] = np.nan, "none"
    as_ratio = question.curve.axis.is_amount
    natural = np.exp if as_ratio else np.asarray
    edge = np.log1p(question.margin) if as_ratio else question.margin
    table = pd.DataFrame(
        {
            "param": question.curve.key,
            **pairs._asdict(),
            "scale": "ratio" if as_ratio else "difference",
            "estimate": natural(estimate),
            "lower": natural(limits[0]),
            "upper": natural(limits[1]),
            "p_value": p,
            "p_adjusted": p_adjusted,
            "test": test,
            "verdict": "",
            "margin_lower": natural(-edge),
            "margin_upper": natural(edge),
        }
    )
    return table.assign(verdict=verdicts(table, question.level)), formula


def _differences(
    groups: list[GroupResponse], pairs: Pairs
) -> Iterator[tuple[Array, ProfileDifferences | CultureDifferences]]:
    """Each kind of test, with the pairs that get it. Two values beyond one end get none."""
    keys, (a, b) = [group.key for group in groups], pairs
    side = np.array([key.side for key in keys])
    paths = {i: key.path for i, key in enumerate(keys) if key.path}
    cultures = {i: _cultures(key) for i, key in enumerate(keys) if key.path or key.cultures}
    possible = np.isin(pairs, list(cultures)).all(axis=0) & (side[a] * side[b] <= 0)
    single, model = np.isin(pairs, list(paths)).all(axis=0), None
    if (experiment := groups[0].experiment).question.is_grouped:
        curves = {groups[i].code: list(groups[i].curves) for i in cultures}
        if curves and modelled.applies(experiment, curves):
            single, model = np.zeros_like(single), partial(modelled.contrasts, experiment, curves)
    if (chosen := possible & single).any():
        sigma, df = np.full((2, len(groups)), np.nan)
        for i in paths:
            sigma[i], df[i] = groups[i].fits[0].sigma, groups[i].fits[0].df
        yield chosen, ProfileDifferences.of(paths, sigma, df, Pairs(a[chosen], b[chosen]))
    if (chosen := possible & ~single).any():
        yield chosen, CultureDifferences.of(cultures, Pairs(a[chosen], b[chosen]), model)


def _cultures(found: ParameterEstimate) -> CultureEstimates:
    """A group with a single culture is taken to scatter as the other's cultures do."""
    if found.cultures:
        return found.cultures
    assert found.path
    return CultureEstimates(*np.array([[found.path.centre], [found.lower], [found.upper]]))
