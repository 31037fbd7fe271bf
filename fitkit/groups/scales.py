"""Which groups can be compared by ratios and which only by differences, and the model of each."""

from dataclasses import dataclass, field

import numpy as np

from fitkit.core.arrays import Array
from fitkit.groups.design import Grouped
from fitkit.groups.estimates import TIMES
from fitkit.groups.mixed import Model, fit_model


@dataclass(frozen=True)
class Scales:
    """For each series that is used, what holds of its group at its level of `within`."""

    grouped: Grouped
    #: A value may be zero or less.
    signed: Array
    #: At least one series grew.
    grew: Array
    #: All grew, and all are above zero.
    whole: Array
    _models: dict[bool, Model] = field(default_factory=dict)

    @classmethod
    def of(cls, grouped: Grouped) -> "Scales":
        rows, table = np.flatnonzero(grouped.used), grouped.table
        code = np.unique(grouped.cell[rows], return_inverse=True)[1]
        count, dead = np.bincount(code)[code], np.bincount(code, grouped.censored[rows])[code]
        signed = (table.value[rows] <= 0) | (count == 1) & (table.lower[rows] <= 0)
        signed = np.isin(code, code[signed]) | (grouped.question.param in TIMES)
        kinds = np.zeros((3, len(table)), dtype=bool)
        kinds[:, rows] = signed, dead < count, ~signed & (dead == 0)
        return cls(grouped, *kinds)

    def model(self, log: bool) -> Model | None:
        """Of all the groups that the scale can hold, at all levels of `within`."""
        grouped, rows = self.grouped, np.flatnonzero(self.whole if log else self.grew)
        if len(rows) and log not in self._models:
            table = grouped.table
            value = np.where(grouped.censored, table.limit, table.value)[rows]
            layout = grouped.layout if len(rows) == grouped.used.sum() else grouped.layout_of(rows)
            self._models[log] = fit_model(
                layout, grouped.cell[rows], np.log(value) if log else value
            )
        return self._models.get(log)

    @property
    def mainly_log(self) -> bool:
        """The scale on which the scatter is described: ratios, if most of the groups have them."""
        return bool(self.whole.sum() >= max(self.signed.sum(), 1))
