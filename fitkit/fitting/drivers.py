"""What acts on a wild population or on its counts: the harvest, covariates and the effort."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import NOT_GIVEN, PATH_NOISES, Settings
from fitkit.fitting.options import noise_for
from fitkit.models.steps import STEP_MODELS, STOCK_MODELS
from fitkit.models.steps.strides import usual_step

_VARIANCES = {"process_variance", "observation_variance"}
_INDEX = re.compile(r"index|indices|[cl]pue|catch.?rate|(?<![a-z])per(?![a-z])", re.IGNORECASE)


def with_drivers(settings: Settings, table: SeriesTable) -> tuple[Settings, list[Note]]:
    """Only a step model can take a harvest or a covariate, so they settle the model and noise."""
    settings, said = replace(settings, drivers=table.drivers), []
    what = "the harvest" if settings.harvested else "the covariates"
    if _named(settings) == NOT_GIVEN and settings.fixed.get("n0") == "K":
        settings = replace(settings, model="schaefer")
    if _named(settings) == NOT_GIVEN and (chosen := _default_model(settings, table)):
        settings = replace(settings, model=chosen[0])
        said.append(("default_model", f"The {chosen[0]} model is used, since {chosen[1]}."))
    if _named(settings) in STOCK_MODELS:
        settings = _for_stock(settings)
    elif settings.drivers:
        _require_step_model(settings, what)
        if settings.noise == NOT_GIVEN:
            settings = replace(settings, noise="process")
            said.append(("default_noise", f"The noise is taken as process, to allow for {what}."))
            if table.error is not None and settings.method == "nls":
                settings = replace(settings, method="state_space")
                said.append(("default_method", "The state_space method takes the known errors."))
    elif settings.noise != "state_space":
        settings = replace(
            settings, noise=noise_for(settings.method, settings.model, settings.noise)
        )
    rough = table.error is not None or _VARIANCES & {*settings.fixed, *settings.priors}
    if settings.method == "mcmc" and settings.noise == "process" and rough:
        settings = replace(settings, noise="state_space")
        said.append(("default_noise", "The state-space model adds counting error to the process."))
    return settings, [Note(sentence, code, Level.CHOICE) for code, sentence in dict(said).items()]


def _named(settings: Settings) -> str:
    return settings.model if isinstance(settings.model, str) else ""


def _default_model(settings: Settings, table: SeriesTable) -> tuple[str, str] | None:
    if settings.method == "ratio":
        return ("logistic", "it is the ratio method's") if table.drivers else None
    if table.harvest is not None and settings.method != "state_space":
        index = _INDEX.search(table.header) or (table.harvest >= per_effort(table).value).any()
        if index and settings.noise in (NOT_GIVEN, *PATH_NOISES):
            return "schaefer", "the readings look like an index of a stock, beside its catch"
    if table.harvest is None and table.effort is not None and "K" not in settings.fixed:
        return "exponential", "counts per unit of effort are mostly kept for their trend"
    if table.drivers:
        return "ricker", "a harvest or a covariate needs a model that steps from count to count"
    return None


def _for_stock(settings: Settings) -> Settings:
    if not settings.harvested:
        raise FitkitError(
            f"The {settings.model} model needs the catches. Name their column with harvest= "
            "(--harvest), or fit the logistic."
        )
    if settings.method not in ("nls", "mcmc") or settings.noise not in (NOT_GIVEN, *PATH_NOISES):
        raise FitkitError(
            f"The {settings.model} model has errors in the index alone, and the methods nls and "
            "mcmc. Leave the noise and the method out."
        )
    return replace(settings, noise="lognormal") if settings.noise == NOT_GIVEN else settings


def _require_step_model(settings: Settings, what: str) -> None:
    without = "read the file with --harvest none" if settings.harvested else "leave them out"
    if _named(settings) not in STEP_MODELS:
        models = ", ".join([*STEP_MODELS, *STOCK_MODELS] if settings.harvested else STEP_MODELS)
        raise FitkitError(
            f"A smooth curve cannot allow for {what}. Choose a step model ({models}), or rank them "
            f"with select. To fit the curve all the same, {without}."
        )
    if settings.noise in ("normal", "auto"):
        raise FitkitError(
            f"A fit with {settings.noise} noise cannot allow for {what}. Choose process, "
            f"{', '.join(PATH_NOISES)}; or {without}."
        )


def per_effort(table: SeriesTable) -> SeriesTable:
    """Each count for one unit of effort. A count without an effort becomes empty."""
    if table.effort is None:
        return table
    effort = np.where(table.effort > 0, table.effort, np.nan)
    error = None if table.error is None else table.error / effort
    return replace(table, value=table.value / effort, error=error)


def effort_notes(table: SeriesTable) -> list[Note]:
    """`table` holds the counts as they were read."""
    if table.effort is None:
        return []
    sentence = "Each count is divided by its effort, so sizes are per unit of effort."
    if table.harvest is not None:
        sentence += " Except in the schaefer model, the harvest is taken from sizes in that unit."
    notes = [Note(sentence, "per_effort", Level.CHOICE)]
    lost = np.flatnonzero(np.isfinite(table.value) & ~(table.effort > 0))
    if len(lost):
        names = table.per_reading(table.labels["series"].to_numpy())[lost]
        places = [f"{name} at {time:g}" for name, time in zip(names, table.time[lost], strict=True)]
        sentence = (
            f"Left out, since the effort is empty or zero: {text.listing(places)}. Fill in the "
            "effort to use these counts."
        )
        notes.append(Note(sentence, "effort_gaps", Level.WARNING, list(dict.fromkeys(names))))
    return notes


@dataclass(frozen=True)
class Schedules:
    """Each series' rows of time, harvest and covariates, one for each time, counted or not."""

    rows: Array
    offsets: Array

    @classmethod
    def of(cls, table: SeriesTable, in_window: Array) -> "Schedules | None":
        """Replicate counts at one time all name the same harvest."""
        if not table.drivers:
            return None
        harvest = np.zeros(len(table.time)) if table.harvest is None else table.harvest
        frame = pd.DataFrame(np.column_stack([table.time, harvest, *table.covariates.values()]))
        series = table.per_reading(np.arange(len(table)))
        grouped = frame[in_window].groupby([series[in_window], table.time[in_window]])
        merged = grouped.mean()
        merged[[0, 1]] = grouped[[0, 1]].max()
        offsets = np.searchsorted(merged.index.get_level_values(0), np.arange(len(table) + 1))
        return cls(merged.to_numpy(), offsets)

    def own(self, series: int) -> Array:
        return self.rows[self.offsets[series] : self.offsets[series + 1]]

    def padded(self, series: Array) -> Array:
        """`Batch.drivers` for these series."""
        count = np.diff(self.offsets)[series]
        place = np.arange(count.max())
        index = self.offsets[series, None] + np.minimum(place, count[:, None] - 1)
        return np.where((place < count[:, None])[..., None], self.rows[index], np.nan)


def check_drivers(
    table: SeriesTable, in_window: Array, used: Array, settings: Settings
) -> list[Note]:
    """Refuse gaps, which no fit can guess, and say how the rest is taken."""
    if (schedules := Schedules.of(table, in_window)) is None:
        return []
    skipped = {}
    for row, name in enumerate(table.labels["series"]):
        own = np.arange(*table.offsets[row : row + 2])
        own, rows = own[used[own]], schedules.own(row)
        if len(own) < 2:
            continue
        first, last = table.time[own[[0, -1]]]
        if settings.exact_path:
            first = rows[np.isfinite(rows).all(axis=1), 0].min(initial=first)
        acting = rows[(rows[:, 0] >= first) & (rows[:, 0] < last)]
        _require_complete(name, acting, settings)
        if table.harvest is not None and _named(settings) not in STOCK_MODELS:
            _require_survivors(name, table, own[table.time[own] < last], settings)
        waits = np.diff(acting[:, 0], append=last)
        if len(long := acting[waits > 1.5 * usual_step(waits[None])[0], 0]):
            skipped[name] = f"{name} after {text.listing([f'{time:g}' for time in long])}"
    notes = list(_notes(settings, skipped))
    if settings.harvested and _named(settings) not in STOCK_MODELS and _INDEX.search(table.header):
        sentence = (
            f"The harvest is subtracted from {table.header!r} as if both had one unit. If that is "
            "an index, use --model schaefer."
        )
        notes.append(Note(sentence, "harvest_of_index", Level.WARNING))
    return notes


def _require_complete(name: str, rows: Array, settings: Settings) -> None:
    titles = ["harvest", *(f"covariate {each!r}" for each in settings.covariates)]
    for title, column in zip(titles, rows.T[1:], strict=True):
        if len(gaps := rows[np.isnan(column), 0]):
            fill = "Write 0 where nothing was taken, or" if title == "harvest" else "Fill in"
            raise FitkitError(
                f"The {title} of {name!r} is empty at {text.listing([f'{t:g}' for t in gaps])}. It "
                f"is needed in every row up to the last count, counted or not. {fill} your best "
                "estimate, or set a window (--window) that leaves the gap out."
            )
        if title != "harvest" and len(column) > 1 and np.ptp(column) == 0:
            raise FitkitError(
                f"The {title} of {name!r} never changes, so its effect cannot be told from r. "
                "Leave it out, or exclude the series. To set series against it, use compare."
            )


def _require_survivors(name: str, table: SeriesTable, own: Array, settings: Settings) -> None:
    """A rough count may fall short of the harvest now and then. An exact one cannot."""
    harvest, size = np.asarray(table.harvest)[own], table.value[own]
    emptied = np.flatnonzero((harvest >= size) & (harvest > 0))
    exact = settings.noise == "process" and settings.method != "state_space"
    if len(emptied) > (0 if exact else len(own) / 2):
        i = emptied[0]
        raise FitkitError(
            f"The harvest of {name!r} at {table.time[own[i]]:g} is {harvest[i]:g}, which leaves "
            f"none of the {size[i]:.6g} that were counted. A row's harvest is taken after its "
            "count, and in the same unit. If the readings are an index, use --model schaefer."
        )


def _notes(settings: Settings, skipped: dict[str, str]) -> Iterator[Note]:
    if settings.harvested and _named(settings) not in STOCK_MODELS:
        sentence = (
            "A row's harvest is taken after its count, and the survivors grow. r and K are those "
            "of the population without harvest."
        )
        yield Note(sentence, "harvest", Level.CHOICE)
    if settings.covariates:
        sentence = (
            "A row's covariates act on the growth to the next row. Each b is the change in the "
            "growth rate for one unit of its covariate. The other parameters are those at the "
            "series' mean covariates (the columns mean_NAME)."
        )
        yield Note(sentence, "covariates", Level.CHOICE)
    if skipped:
        taken = ["nothing is harvested"] * settings.harvested
        taken += ["the covariates stay as they were"] * bool(settings.covariates)
        sentence = (
            f"Rows are missing ({text.listing(skipped.values())}), so there {' and '.join(taken)}. "
            "If that is wrong, add those rows with an empty count."
        )
        yield Note(sentence, "missing_rows", Level.WARNING, list(skipped))
