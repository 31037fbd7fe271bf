"""The options that commands share, in groups. A command takes a group as one parameter.

An option that is left out is None and is not passed on, so the calls alone hold the defaults.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fitkit
from fitkit.cli import values
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError
from fitkit.core.inputs import expand
from fitkit.core.notes import Level, Note, as_note
from fitkit.core.parallel import report_progress

if TYPE_CHECKING:
    import pandas as pd

    from fitkit import Fits

Text = str | None
Texts = list[str] | None


def option(panel: str, metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def sources_argument(text: str) -> Any:
    return typer.Argument(metavar="SOURCE", help=text, show_default=False)


def given(group: Any, *but: str) -> dict[str, Any]:
    """The options of a group that the user set."""
    chosen = {f.name: getattr(group, f.name) for f in fields(group) if f.name not in but}
    return {name: value for name, value in chosen.items() if value not in (None, [], ())}


_READ = "Reading (what is left out is found in the file)"
Jobs = Annotated[int | None, option(_READ, "N", "Processes for many files: 1; -1 for all.")]
_TIME_UNIT = 's, min, h, day, week, month or year; "min to h" converts minutes to hours.'
_LAYOUT = "The plate's layout: a file or a sheet. May be repeated."
_MISSING = "Words that stand for no reading: lost,n.d.; or text, for any word."
_DILUTION = "The factor by which each counted sample was diluted."
_PASSAGE = "The factor by which the culture was split after each count."
_HARVEST = "How many were removed after each count; or none."
_EFFORT = "The effort behind each count, such as hours of watching; or none."
_COVARIATES = (
    "Columns of numbers that may explain the growth rate: rain,snow. In a comparison, labels or "
    "numbers to adjust for: edge."
)


@dataclass(frozen=True)
class SourceOptions:
    sources: Annotated[list[str], sources_argument("The data.")]
    time: Annotated[Text, option(_READ, "COLUMN", "The column of times.")] = None
    value: Annotated[Text, option(_READ, "COLUMNS", "The columns of counts or readings.")] = None
    series: Annotated[Text, option(_READ, "COLUMNS", "The columns that tell series apart.")] = None
    layout: Annotated[Texts, option(_READ, "FILE", _LAYOUT)] = None
    channel: Annotated[Text, option(_READ, "NAME", "Which measurement of the export.")] = None
    sheet: Annotated[Text, option(_READ, "NAME", "Which sheet of the workbook.")] = None
    time_unit: Annotated[Text, option(_READ, "UNIT", _TIME_UNIT)] = None
    decimal: Annotated[Text, option(_READ, "MARK", 'The decimal mark: "." or ",".')] = None
    date_order: Annotated[Text, option(_READ, "ORDER", "dmy, mdy or ymd.")] = None
    clock: Annotated[Text, option(_READ, "FORM", "What 58:00 means: h:mm or m:ss.")] = None
    encoding: Annotated[Text, option(_READ, "NAME", "The file's encoding, such as cp1252.")] = None
    step: Annotated[Text, option(_READ, "TIME", 'Between numbered readings: "10 min".')] = None
    missing: Annotated[Texts, option(_READ, "WORDS", _MISSING)] = None
    scale: Annotated[Text, option(_READ, "BASE", "Values are logarithms: log10, log2, ln.")] = None
    dilution: Annotated[Text, option(_READ, "COLUMN", _DILUTION)] = None
    passage: Annotated[Text, option(_READ, "COLUMN", _PASSAGE)] = None
    error: Annotated[Text, option(_READ, "COLUMN", "Each value's SD or SE.")] = None
    harvest: Annotated[Text, option(_READ, "COLUMN", _HARVEST)] = None
    effort: Annotated[Text, option(_READ, "COLUMN", _EFFORT)] = None
    covariates: Annotated[Text, option(_READ, "COLUMNS", _COVARIATES)] = None

    @property
    def files(self) -> list[Path]:
        return [Path(name) for name in expand([*self.sources, *(self.layout or ())])]

    def keywords(self) -> dict[str, Any]:
        """The options as `fitkit.read` takes them."""
        chosen = given(self, "sources")
        if self.missing:
            chosen["missing"] = values.names(self.missing)
        for name in {"layout", "missing"} & set(chosen):
            if len(chosen[name]) == 1:
                (chosen[name],) = chosen[name]
        return chosen

    def saved(self) -> "Fits | None":
        """The result that was kept with --save, if that is the source."""
        report_progress("Reading", 0, 0)
        paths = expand(self.sources)
        if not any(map(fitkit.is_saved, paths)):
            return None
        if len(paths) > 1:
            raise FitkitError("A saved result cannot be joined to other sources. Give it alone.")
        _refuse_for_saved(given(self, "sources"))
        return fitkit.load(paths[0])

    def read(self, jobs: int | None = None, *models: Text) -> "pd.DataFrame":
        """Typed equations among the `models` say which columns hold the values."""
        if (fits := self.saved()) is not None:
            return fits.data
        from fitkit.models import Equations

        typed = next(filter(None, map(Equations.of, models)), None)
        return self.read_by(typed.read if typed else fitkit.read, jobs)

    def read_by(
        self, call: Callable[..., "pd.DataFrame"], jobs: int | None = None, **more: Any
    ) -> "pd.DataFrame":
        source = self.sources if len(self.sources) > 1 else self.sources[0]
        data = call(source, **self.keywords(), **more, n_jobs=1 if jobs is None else jobs)
        _note_from(Level.METHOD, data, data.attrs.get("notes", ()))
        return data


_FIT = "Fitting (the first choice is the default)"
_MODELS = (
    "{curve}, or auto; with process noise also {step_model}; for a catch and an index, "
    "schaefer; the systems {system}; or your own formula or equations, typed or in a text file: "
    '"dN/dt = r*N*(1 - N/K)". The default for wells is '
    "first_phase, the rate of the first exponential phase; for other series it is logistic."
)
_NOISES = "{noise} or auto."
_PRIOR = 'For mcmc, a distribution of scipy.stats: "r=norm(0.5, 0.1)". May be repeated.'
_WELLS = "The rate of wells (what is left out is chosen from the experiment)"
_FLOOR = "The lowest size that counts for r: above the medium, in the readings' unit."
_SPAN = "The width in time of the sliding window whose steepest slope gives r."
_CROWDING = "The correction of that slope for crowding: from 0 (none) to 1 (the logistic's)."


@dataclass(frozen=True)
class Fitting:
    method: Annotated[Text, option(_FIT, "NAME", "{method}.")] = None
    model: Annotated[Text, option(_FIT, "NAME", _MODELS)] = None
    noise: Annotated[Text, option(_FIT, "NAME", _NOISES)] = None
    interval: Annotated[Text, option(_FIT, "NAME", "auto, wald, profile or bootstrap.")] = None
    level: Annotated[float | None, option(_FIT, "SHARE", "Of the intervals: 0.95.")] = None
    loss: Annotated[Text, option(_FIT, "NAME", "squares, or huber to resist spikes.")] = None
    blank: Annotated[Text, option(_FIT, "HOW", "auto, fit, none, or a number to subtract.")] = None
    window: Annotated[Text, option(_FIT, "START,END", "auto, none, or times: 0,10.")] = None
    floor: Annotated[float | None, option(_WELLS, "SIZE", _FLOOR)] = None
    span: Annotated[float | None, option(_WELLS, "TIME", _SPAN)] = None
    crowding: Annotated[float | None, option(_WELLS, "NUMBER", _CROWDING)] = None
    exclude: Annotated[Texts, option(_FIT, "SERIES", "Leave these out: A1,B7.")] = None
    fixed: Annotated[Texts, option(_FIT, "NAME=VALUE", "Hold a parameter: K=1.2.")] = None
    start: Annotated[Texts, option(_FIT, "NAME=VALUE", "Where the search starts: r=0.5.")] = None
    bounds: Annotated[Texts, option(_FIT, "NAME=LOW:HIGH", "Limits: K=1:5, or r=0: .")] = None
    shared: Annotated[Texts, option(_FIT, "NAMES", "Common to all series: r,K; or all.")] = None
    t0: Annotated[float | None, option(_FIT, "TIME", "When the size is n0: the first time.")] = None
    priors: Annotated[Texts, option(_FIT, "NAME=LAW", _PRIOR, "--prior", "--priors")] = None
    seed: Annotated[int | None, option(_FIT, "N", "Of the random numbers: 0.")] = None
    jobs: Annotated[int | None, option(_FIT, "N", "Processes for slow work: 1; -1 for all.")] = None
    scheduler: Annotated[Text, option(_FIT, "ADDRESS", "Do slow work on this Dask cluster.")] = None

    @property
    def n_jobs(self) -> int:
        return self.jobs if self.jobs is not None else -1 if self.scheduler else 1

    def keywords(self, data: "pd.DataFrame | None" = None) -> dict[str, Any]:
        """The options as `fitkit.fit` takes them."""
        chosen = given(self, "jobs", "scheduler")
        if self.exclude and data is not None:
            chosen["exclude"] = values.known_names(self.exclude, list(data["series"].unique()))
        for name in {"blank", "window", "fixed", "priors", "start", "bounds", "shared"} & set(
            chosen
        ):
            chosen[name] = getattr(values, name)(chosen[name])
        return chosen | {"n_jobs": self.n_jobs}

    @contextmanager
    def workers(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        from fitkit.core.parallel import cluster

        with cluster(self.scheduler):
            yield

    def fit(
        self, source: SourceOptions, *, shows_estimates: bool = True, **defaults: Any
    ) -> "Fits":
        """Read and fit, or load. `defaults` are the command's own, for options left out."""
        self.keywords()  # A mistyped option is refused before the files are read.
        if (fits := source.saved()) is not None:
            _refuse_for_saved(given(self, "jobs", "scheduler"))
        else:
            fits = self._fit(source.read(self.jobs, self.model), **defaults)
        _note_from(Level.METHOD if shows_estimates else Level.CHOICE, fits.data, fits.notes)
        return fits

    def estimates(
        self, source: SourceOptions, param: Text, x: Text = None
    ) -> "Fits | pd.DataFrame":
        """The table, if the source has a column for the parameter; else its readings, fitted."""
        self.keywords()  # As in `fit`.
        if source.saved() is not None:
            return self.fit(source, shows_estimates=False)
        data = source.read_by(fitkit.read_any, self.jobs, param=param or "r", x=x)
        if "param" not in data.attrs:
            fits = self._fit(data)
            _note_from(Level.CHOICE, fits.data, fits.notes)
            return fits
        name, kind = data.attrs["sources"][0]["name"], "rates" if x else "estimates"
        if unused := given(self, "level", "jobs"):
            raise FitkitError(
                f"{name} is a table of {kind}, so {flag(unused)} cannot apply. Leave it out; or, "
                "if these are readings, name their column with --value."
            )
        note([f"{name} is taken as a table of {kind}, with one {data.attrs['param']} in each row."])
        return data

    def _fit(self, data: "pd.DataFrame", **defaults: Any) -> "Fits":
        # A harvest settles the noise, since a stock's index takes no process noise.
        if "value_harvest" in data and data["value_harvest"].any():
            defaults.pop("noise", None)
        report_progress("Fitting", 0, 0)
        with self.workers():
            return fitkit.fit(data, **defaults | self.keywords(data))


def _note_from(least: Level, data: "pd.DataFrame", notes: Iterable[str]) -> None:
    """Say where the data are from, and the notes of at least this level."""
    telling = [sentence for sentence in notes if as_note(sentence).level >= least]
    origin = data.attrs.get("origin")
    note([Note(origin, "origin"), *telling] if origin else telling)


def _refuse_for_saved(chosen: dict[str, Any]) -> None:
    if chosen:
        raise FitkitError(
            f"A saved result is already read and fitted, so {flag(chosen)} cannot apply. "
            "Leave it out, or start from the original file."
        )


def flag(chosen: dict[str, Any]) -> str:
    return "--" + next(iter(chosen)).replace("_", "-")
