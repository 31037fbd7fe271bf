"""The mixed model of `compare`, with each curve's estimate in the place of a series' rate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fitkit.core.arrays import Array
from fitkit.groups.mixed import MIXED, fit_model
from fitkit.groups.statistics.blocks import by_blocks
from fitkit.groups.statistics.contrasts import Observations, Pairs, Studentised, studentised
from fitkit.groups.terms import Layout
from fitkit.responses.experiment import Experiment


def _layout(experiment: Experiment, curves: Mapping[int, Sequence[str]]) -> Layout:
    """A row for each curve; `curves` names them, by the codes of their groups."""
    rows = []
    for group, names in curves.items():
        own = np.flatnonzero((experiment.group.code == group) & experiment.used)
        first = {experiment.curve.names[experiment.curve.code[row]]: row for row in own}
        rows += [first[name] for name in names]
    return experiment.layout(np.array(rows))


def group_mean(
    experiment: Experiment, group: int, names: Sequence[str], value: Array
) -> tuple[float, float, float] | None:
    """The mean of a group's curves, its error and its df; None if the curves are independent."""
    if not experiment.question.is_grouped:
        return None
    layout = replace(_layout(experiment, {group: names}), covariates=())
    model = fit_model(layout, np.zeros(len(value), dtype=int), value)
    if not model.terms or model.fit is None:
        return None
    mean = model.estimates(model.weights([np.zeros(1, dtype=int)], [1]))
    return mean.estimate[0], mean.std_error[0], mean.df[0]


def applies(experiment: Experiment, curves: Mapping[int, Sequence[str]]) -> bool:
    """Whether there is anything to allow for; there is not with one day, for example."""
    layout = _layout(experiment, curves)
    return bool(layout.blocks) or not layout.is_simple


def contrasts(
    experiment: Experiment, curves: Mapping[int, Sequence[str]], sample: Observations, pairs: Pairs
) -> tuple[Studentised, str, str]:
    """The contrasts, their test and its formula."""
    layout = _layout(experiment, curves)
    if layout.is_simple:
        blocked = by_blocks(sample._replace(block=layout.code(layout.blocks)), pairs)
        return studentised(blocked.contrasts), "blocked", ""
    model, curve = fit_model(layout, sample.group, sample.value), experiment.question.curve
    formula = model.formula(curve.key, curve.axis.is_amount)
    return model.contrasts(model.weights(pairs, [1, -1])), MIXED, formula
