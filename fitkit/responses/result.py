"""The result of `response`."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitkit.core import text
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.groups.wording import percent
from fitkit.responses.analysis import GroupResponse
from fitkit.responses.experiment import Experiment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """A rate against dose, temperature or substrate, made by `fitkit.response`."""

    _groups: list[GroupResponse]
    _pairs: pd.DataFrame
    #: The answer.
    sentences: tuple[str, ...]
    #: Faults with their remedies, and choices that were made for the user.
    notes: tuple[Note, ...]
    #: What was done, for the methods section of a paper.
    methods: str

    @property
    def params(self) -> pd.DataFrame:
        """One row for each group and parameter. An estimate is NaN if only a limit is known."""
        with np.errstate(all="ignore"):
            rows = [(i, name, *one) for i, g in self._each for name, one in g.estimates.items()]
        return self._table(rows, "param", "estimate", "std_error", "lower", "upper")

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: its status, what it rests on, and its EC50, optimum or ks."""
        key, rows = self._experiment.question.curve.key, []
        for i, group in self._each:
            counts = len(group.wells.x), int(group.wells.censored.sum()), len(group.fits)
            estimate, _, *limits = group.answer
            rows.append(
                (i, group.status, *counts, key, estimate, *limits, ";".join(group.warnings))
            )
        counted = "n_series", "n_censored", "n_curves"
        return self._table(
            rows, "status", *counted, "param", "estimate", "lower", "upper", "warnings"
        )

    @property
    def pairs(self) -> pd.DataFrame:
        """One row a contrast, as in a comparison; empty with a single group."""
        return self._labelled(self._pairs)

    @property
    def tests(self) -> pd.DataFrame:
        """F tests of each group: `response` (against a flat line), `lack_of_fit`, `hormesis`."""
        rows = [(i, name, *test[:4]) for i, g in self._each for name, test in g.tests.items()]
        return self._table(rows, "test", "statistic", "df1", "df2", "p_value")

    @property
    def replicates(self) -> pd.DataFrame:
        """One row a series: its value or its limit, and whether it was used or why not."""
        experiment = self._experiment
        table, rates = experiment.table, experiment.rates
        counted = experiment.unit if experiment.question.unit else experiment.curve
        groups = pd.Series(self._names(range(len(experiment.group.names))))
        return pd.DataFrame(
            {
                "series": table.series,
                "group": groups.reindex(experiment.group.code).to_numpy(),
                "replicate": np.array([*counted.names, ""])[counted.code],
                "x": rates.x,
                "value": table.value,
                "limit": np.where(rates.censored, rates.y, np.nan),
                "status": table.status,
                "used": experiment.used,
                "reason": experiment.reason,
            }
        )

    @property
    def options(self) -> dict[str, Any]:
        """The options of the call, with the defaults filled in."""
        question = self._experiment.question
        freed = dict.fromkeys(question.curve.held)
        return vars(question) | {"fixed": freed | question.fixed}

    @property
    def x_unit(self) -> str | None:
        """The unit of the doses or temperatures, if they were typed with one."""
        return self._experiment.doses.unit or None

    def predict(self, x: ArrayLike) -> pd.DataFrame:
        """Each group's curve at these values, with its pointwise interval."""
        given, axis = np.ravel(x), self._experiment.question.curve.axis
        usable = given.dtype.kind in "iuf" and np.isfinite(given).all()
        if not usable or (axis.is_amount and np.any(given < 0)):
            raise FitkitError(
                f"The {axis.noun}s to predict at must be finite numbers in the unit of the data"
                f"{', and not negative' * axis.is_amount}."
            )
        at = given.astype(float)
        with np.errstate(all="ignore"):
            rows = [(i, *row) for i, g in self._each for row in zip(at, *g.band(at), strict=True)]
        return self._table(rows, "x", "fitted", "lower", "upper")

    def plot(self, **options: Any) -> "Figure":
        """Draw the wells, the curves and their bands."""
        from fitkit import plots

        return plots.draw(self, "response", **options)

    def __str__(self) -> str:
        table, more = self._shown()
        answer, footnotes = (
            "\n".join(map(_wrap, lines)) for lines in (self.sentences, self._footnotes())
        )
        return "\n\n".join(filter(None, [answer, text.table(table), more, footnotes]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        answer, footnotes = (
            "<p>" + "<br>".join(escape(text.plain(line)) for line in lines) + "</p>"
            for lines in (self.sentences, self._footnotes())
        )
        table, more = self._shown()
        shown = table.to_html(index=False, border=0, float_format=text.number, na_rep="-") + more
        # The classes keep Jupyter from reading a label such as $x$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{shown}{footnotes}</div>'

    @property
    def _experiment(self) -> Experiment:
        return self._groups[0].experiment

    @property
    def _each(self) -> list[tuple[int, GroupResponse]]:
        return list(enumerate(self._groups))

    def _names(self, codes: Any) -> list[Any]:
        experiment = self._experiment
        values = experiment.group.values if experiment.question.by else ["all"]
        return [values[code] for code in codes]

    def _table(self, rows: list[Any], *columns: str) -> pd.DataFrame:
        return self._labelled(pd.DataFrame(rows, columns=["group", *columns]))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        names = self._names(group.code for group in self._groups)
        placed = table.columns.intersection(["group", "reference"])
        return table.assign(**{column: [names[i] for i in table[column]] for column in placed})

    def _footnotes(self) -> list[str]:
        notes = [note for note in self.notes if note.level > Level.ROUTINE]
        return list(
            filter(None, [*notes, self.methods, self._experiment.table.attrs.get("origin")])
        )

    def _shown(self) -> tuple[pd.DataFrame, str]:
        """Every parameter of a few groups, or the key one of many; and a line on the rest."""
        question, few = self._experiment.question, len(self._groups) <= 6
        status = self.groups[["group", "status"]]
        table = self.params.merge(status, on="group") if few else self.groups.head(_MOST_ROWS)
        limits = list(map(text.interval, table["lower"], table["upper"]))
        shown = table[["group", "status", "param", "estimate"]].assign(
            **{f"{percent(question.level)} interval": limits}
        )
        more = "" if few else "Every group and parameter is in .params, or with --format csv."
        return shown if question.by else shown.drop(columns="group"), more


def groups_of(result: Response) -> list[GroupResponse]:
    return result._groups


def _wrap(line: str) -> str:
    return textwrap.fill(text.plain(line), 100, subsequent_indent="  ", break_on_hyphens=False)
