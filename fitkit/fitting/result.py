"""The result of `fit`."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from fitkit.core.errors import unknown_name
from fitkit.fitting import (
    derived_tables,
    fitted_readings,
    growth_phases,
    printing,
    printing_wells,
    remedies,
)
from fitkit.fitting.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Fits", "Record", "all_labels_of", "record_of"]


class Fits:
    """The fits of one or more series, made by `fitkit.fit`. Its tables are copies."""

    __slots__ = ("_record", "_whole")
    _record: Record
    _whole: pd.DataFrame

    def __init__(self, record: Record, whole: pd.DataFrame | None = None) -> None:
        object.__setattr__(self, "_record", record)
        object.__setattr__(self, "_whole", record.summary if whole is None else whole)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Fits cannot be changed. Change a copy of one of its tables.")

    def __reduce__(self) -> tuple[type, tuple[Record]]:
        return Fits, (self._record,)

    @property
    def summary(self) -> pd.DataFrame:
        """One row a series: status, estimates, intervals, fit quality and warnings."""
        return self._record.summary.copy()

    @property
    def params(self) -> pd.DataFrame:
        """One row for each series and parameter or derived figure, with its interval."""
        return self._record.params.copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """One row a reading, with its fitted value and whether it was used."""
        return self._record.residuals.copy()

    @property
    def diagnostics(self) -> pd.DataFrame:
        """One row a series: tests of its residuals."""
        return derived_tables.residual_tests(self._record)

    @property
    def rates(self) -> pd.DataFrame:
        """The per-capita rate at each reading that is clear of the noise, with its band."""
        return growth_phases.rates(self._record)

    @property
    def phases(self) -> pd.DataFrame:
        """One row for each phase of growth: its start, end, starting size and rate."""
        return growth_phases.phases(self._record)

    @property
    def remedies(self) -> pd.DataFrame:
        """One row for each doubtful series that other options make `ok`: `flags` for the command,
        and `options` for `fit(data, **options)`. They are found by refitting, which takes time."""
        return remedies.remedy_table(self._record)

    @property
    def draws(self) -> pd.DataFrame:
        """One row a posterior draw, for fits made with `method="mcmc"`."""
        return derived_tables.draws(self._record)

    @property
    def states(self) -> pd.DataFrame:
        """One row a series and time: the smoothed `size` of a state-space fit, or the biomass of
        a stock, from `lower` to `upper`."""
        return fitted_readings.states(self._record)

    @property
    def data(self) -> pd.DataFrame:
        """The table that was fitted, before any blank was subtracted."""
        return self._record.data.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """The choices that were made for the user, as sentences."""
        return self._record.notes

    @property
    def time_unit(self) -> str | None:
        """The unit that rates are per, if the data name one."""
        return self._record.data.attrs.get("time_unit")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings as they are printed: each with its series, then any remedies."""
        return tuple(printing.warning_lines(self._record))

    @property
    def options(self) -> dict[str, Any]:
        """The options of the call, with the defaults filled in."""
        settings = self._record.settings
        options = {field.name: getattr(settings, field.name) for field in fields(settings)}
        del options["drivers"]
        if isinstance(settings.window, tuple):
            options["window"] = tuple(t if math.isfinite(t) else None for t in settings.window)
        if hasattr(settings.model, "as_typed"):
            options["model"] = settings.model.as_typed
        options["start"] = dict(settings.start)
        options["bounds"] = {
            name: tuple(end if math.isfinite(end) else None for end in ends)
            for name, ends in settings.bounds.items()
        }
        return options | {"fixed": dict(settings.fixed), "priors": dict(settings.priors)}

    @property
    def labels(self) -> tuple[str, ...]:
        """The columns of `summary` that describe the experiment, such as the strain."""
        return self._record.label_names

    @property
    def rate_name(self) -> str:
        """The column of `summary` that says how fast growth is: r, unless the curve has none."""
        return self._record.rate

    @property
    def has_wells(self) -> bool:
        """Whether the series were taken as the wells of a plate."""
        return printing_wells.holds_wells(self._record)

    def shared_remedy(self) -> dict[str, Any] | None:
        """Options of `fit` under which more series are `ok`, or None. Unlike `remedies`, they
        serve all series at once, so the rates can still be compared."""
        remedy = remedies.shared_remedy(self._record)
        return dict(remedy.options) if remedy else None

    def predict(self, time: ArrayLike) -> pd.DataFrame:
        """Each series' curve at these times, with its interval and that of a new reading."""
        return derived_tables.predictions(self._record, time)

    def forecast(self, *args: Any, **options: Any) -> Any:
        """Future sizes with bands. `docs/field-counts.md` lists the options."""
        from fitkit.field.forecast import forecast

        return forecast(self._record, *args, **options)

    def plot(self, kind: str = "fit", **options: Any) -> "Figure":
        """Draw the data and curves, or another `kind` of figure. See `docs/figures.md`."""
        from fitkit import plots

        return plots.draw(self, kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Keep the whole result in a file that `fitkit.load` opens."""
        from fitkit.fitting.storage import save

        save(self, path)

    def __getitem__(self, names: str | Iterable[str]) -> "Fits":
        many = isinstance(names, Iterable) and not isinstance(names, str)
        wanted = [str(name) for name in names] if many else [str(names)]
        known = set(self)
        for name in wanted:
            if name not in known:
                raise unknown_name("series", name, self)
        return Fits(self._record.only(wanted), self._whole)

    def __len__(self) -> int:
        return len(self._record.summary)

    def __iter__(self) -> Iterator[str]:
        return iter(self._record.summary["series"].tolist())

    def __repr__(self) -> str:
        return printing.as_text(self._record, most_rows=40)

    def __str__(self) -> str:
        return printing.as_text(self._record, most_rows=400)

    def _repr_html_(self) -> str:
        return printing.as_html(self._record, most_rows=40)


def record_of(fits: Fits) -> Record:
    return fits._record


def all_labels_of(fits: Fits) -> pd.DataFrame:
    """The summary of all the series that were fitted with these, by which groups get colours."""
    return fits._whole
