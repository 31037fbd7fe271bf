"""Where an experiment's scatter lies, and each unit's own estimate."""

import numpy as np
import pandas as pd
from scipy import sparse

from fitkit.groups.design import Factor
from fitkit.groups.mixed import Model


def variances(model: Model | None, level: float) -> pd.DataFrame:
    """A row for each source; none if no replicates show the scatter."""
    sources, variance, limits = [], np.zeros(0), np.zeros((0, 2))
    if model and model.fit:
        sources, variance, limits = model.sources, model.fit.variances, model.fit.sd_limits(level)
    return pd.DataFrame(
        {
            "source": sources,
            "sd": np.sqrt(variance),
            "lower": limits[:, 0],
            "upper": limits[:, 1],
            "share": variance / variance.sum(),
        }
    )


def units(model: Model | None, log: bool, level: float) -> pd.DataFrame | None:
    """Each unit in each of its groups: the group's mean, and the unit's predicted effects."""
    if model is None or model.fit is None or not model.layout.own_unit:
        return None
    layout, equations = model.layout, model.fit.equations
    names = list(dict.fromkeys(layout.within + layout.by + layout.unit))
    own = [
        i for i, term in enumerate(model.terms, 1) if set(layout.unit) <= set(term) <= set(names)
    ]
    if not own:
        return None
    factor = Factor.of(layout.labels, names)
    places = equations.places[[0, *own]][:, np.unique(factor.code, return_index=True)[1]].T
    weights = sparse.csr_array(
        (np.ones(places.size), places.ravel(), np.arange(len(places) + 1) * places.shape[1]),
        shape=(len(places), len(equations.term)),
    )
    found = model.estimates(weights)
    figures = np.array([found.estimate, *found.limits(1 - level)])
    columns = dict(
        zip(("estimate", "lower", "upper"), np.exp(figures) if log else figures, strict=True)
    )
    return factor.levels.rename(columns={name: f"{name}_label" for name in columns}).assign(
        **columns
    )
