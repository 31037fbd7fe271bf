"""The main commands. Each mirrors the call of the same name."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import fitkit
from fitkit import plots
from fitkit.cli import values
from fitkit.cli.options import Comparing, Fitting, Jobs, Source, Text, Texts, option
from fitkit.cli.planning import power
from fitkit.cli.results import OUTPUT, Log, Plot, Printing, Save, check_targets, save_plot
from fitkit.cli.terminal import arguments_given, emit, note
from fitkit.core.errors import FitkitError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

    from fitkit import Comparison, Fits

_KINDS = f"What --plot draws: {', '.join(plots.FIT_KINDS)}."


@dataclass(frozen=True)
class Keeping:
    plot: Plot = None
    kind: Annotated[Text, option(OUTPUT, "KIND", _KINDS)] = None
    show: Annotated[Texts, option(OUTPUT, "SERIES", "Draw only these series: A1,A2.")] = None
    log: Log = False
    save: Save = None

    def check(self, source: Source, default_kind: str) -> None:
        for flag in ("kind", "show", "log"):
            if getattr(self, flag) and not self.plot:
                raise FitkitError(f"--{flag} needs --plot FILE.")
        if self.kind not in (None, default_kind, *plots.FIT_KINDS):
            raise unknown_name("kind of plot", self.kind, [default_kind, *plots.FIT_KINDS])
        check_targets(source, self.plot, self.save)

    def keep(self, fits: "Fits", result: "Comparison | None" = None) -> None:
        if self.save:
            fits.save(self.save)
            note([f"Wrote {self.save}."])
        if not self.plot:
            return
        kind = self.kind or ("fit" if result is None else "comparison")
        if self.show and kind == "comparison":
            raise FitkitError("--show does not apply to the comparison plot. Try --kind fit.")
        names = values.known_names(self.show, list(fits))
        shown = fits[names] if names else fits
        options = {"log": True} if self.log else {}
        save_plot(plots.draw(result if kind == "comparison" else shown, kind, **options), self.plot)


def read(source: Source, printing: Printing, jobs: Jobs = None) -> None:
    """Show what fitkit understands of a file; with --format csv, give the tidy table.

    Examples:
        fitkit read plate_simulated
        fitkit read yeast --format csv
    """
    from fitkit.cli.overview import overview

    data = source.read(jobs)
    printing.show(overview(data), {"data": data}, **data.attrs)


def fit(source: Source, fitting: Fitting, printing: Printing, keeping: Keeping) -> None:
    """Fit a growth curve to every series, and say which estimates can be trusted.

    Examples:
        fitkit fit fox --method ratio
        fitkit fit yeast --plot yeast.png --log
        fitkit fit plate_simulated --window 0,12 --format csv
    """
    keeping.check(source, "fit")
    fits = fitting.fit(source)
    keeping.keep(fits)
    tables = {"summary": fits.summary}
    if printing.format == "json":
        tables |= {"params": fits.params, "diagnostics": fits.diagnostics}
    printing.show(fits, tables, **_facts(fits.data, fits.notes))


def compare(
    source: Source, comparing: Comparing, fitting: Fitting, printing: Printing, keeping: Keeping
) -> None:
    """Compare the growth rate, or another parameter, between the groups that --by makes.

    Examples:
        fitkit compare yeast --by ploidy --param K --plot yeast.png
        fitkit compare plate_simulated --by strain --control WT
    """
    keeping.check(source, "comparison")
    if not comparing.by:
        raise _needs_by(source)
    fits = fitting.fit(source, shows_estimates=False)
    result = comparing.compare(fits, fitting)
    keeping.keep(fits, result)
    tables = {name: getattr(result, name) for name in ("pairs", "groups", "overall", "replicates")}
    if result.sensitivity is not None:
        tables["sensitivity"] = result.sensitivity
    printing.show(result, tables, **_facts(fits.data, [*fits.notes, *result.notes]))


def select(
    source: Source,
    fitting: Fitting,
    printing: Printing,
    models: Annotated[Texts, option("Selecting", "NAMES", "The curves to rank: all.")] = None,
) -> None:
    """Rank growth curves by how well they describe the data (AICc, or LOO for mcmc).

    Examples:
        fitkit select carlson_yeast
        fitkit select yeast --models logistic,gompertz
    """
    if fitting.model:
        raise FitkitError("select tries several curves: name them with --models, not --model.")
    keywords = fitting.keywords()
    data = source.read(fitting.jobs)
    with fitting.workers():
        result = fitkit.select(data, models=values.names(models) or None, **keywords)
    note(result.notes)
    tables = {"table": result.table, "ranking": result.ranking}
    printing.show(result, tables, best=result.best, **_facts(data, result.notes))


def report(
    source: Source,
    comparing: Comparing,
    fitting: Fitting,
    output: Annotated[
        Path, option(OUTPUT, "FOLDER", "Where to write: fitkit-report.", "--output", "--out", "-o")
    ] = Path("fitkit-report"),
    title: Annotated[Text, option(OUTPUT, "TEXT", "The page's title.")] = None,
    save: Save = None,
) -> None:
    """Write a page to send to a colleague, with its tables as CSV and figures as PNG and SVG.

    Examples:
        fitkit report fox -o fox-report
        fitkit report plate_simulated --by strain --control WT -o out
    """
    from fitkit.core.output import check_folder
    from fitkit.report.writing import write_report

    check_folder(output, ["report.html"])
    if not (save and save.parent.resolve() == output.resolve()):
        check_targets(source, None, save)
    fits = fitting.fit(source, shows_estimates=False)
    result = comparing.compare(fits, fitting) if comparing.by else None
    page = write_report(fits, output, result, title, arguments_given.get())
    check_targets(source, None, save)
    Keeping(save=save).keep(fits)
    emit(f"Wrote {page}, with its tables and figures beside it.")


def _needs_by(source: Source) -> FitkitError:
    labels = [name for name in source.read() if name not in ("series", "time", "value", "well")]
    remedy = (
        f"These data have: {', '.join(labels)}."
        if labels
        else "These data have no labels: add them with --layout, or use --by series."
    )
    return FitkitError(f"Say with --by which label makes the groups. {remedy}")


def _facts(data: "pd.DataFrame", notes: Iterable[str]) -> dict[str, Any]:
    facts = {name: data.attrs.get(name) for name in ("time_unit", "origin")}
    return facts | {"notes": list(dict.fromkeys([*data.attrs.get("notes", ()), *notes]))}


COMMANDS = (read, fit, compare, select, power, report)
