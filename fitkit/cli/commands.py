"""The main commands. Each mirrors the call of the same name."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import fitkit
from fitkit.cli import values
from fitkit.cli.comparing import Comparing, compare, take_covariates
from fitkit.cli.figures import FIGURE
from fitkit.cli.options import Fitting, Jobs, SourceOptions, Text, Texts, flag, given, option
from fitkit.cli.planning import power
from fitkit.cli.response import Responding, ResponseColumn, for_growth
from fitkit.cli.results import OUTPUT, Keeping, Printing, Save, check_targets, facts_of
from fitkit.cli.screenful import wrapped
from fitkit.cli.terminal import arguments_given, emit, note, suggest
from fitkit.core.errors import FitkitError
from fitkit.core.notes import Note
from fitkit.core.shell import command_line, quoted

if TYPE_CHECKING:
    import pandas as pd


def read(source: SourceOptions, printing: Printing, jobs: Jobs = None) -> None:
    """Show what fitkit understands of a file; with --format csv, give the tidy table.

    Examples:
        fitkit read plate_simulated
        fitkit read yeast --format csv
    """
    from fitkit.cli.overview import overview

    data = source.read(jobs)
    printing.show(overview(data), {"data": data}, **data.attrs)


_BY = "Draw the mean curves of the groups that these labels make."
_UNIT = "For mean curves, the biological replicate."


@dataclass(frozen=True)
class Grouping:
    by: Annotated[Text, option(FIGURE, "LABELS", _BY)] = None
    unit: Annotated[Text, option(FIGURE, "LABEL", _UNIT)] = None


def fit(
    source: SourceOptions,
    fitting: Fitting,
    printing: Printing,
    keeping: Keeping,
    grouping: Grouping,
) -> None:
    """Fit a growth curve to every series, and say which estimates can be trusted.

    Examples:
        fitkit fit fox --method ratio
        fitkit fit yeast --plot yeast.png --log
        fitkit fit plate_simulated --by strain --size column --plot curves.pdf
        fitkit fit plate_simulated --window 0,12 --format csv
    """
    keeping.check(source, "fit")
    if given(grouping) and not keeping.plot:
        raise FitkitError(
            f"{flag(given(grouping))} needs --plot FILE here. fitkit compare tests the groups."
        )
    fits = fitting.fit(source)
    keeping.keep(fits, **given(grouping))
    if fits.time_unit == "year":
        suggest("fitkit trend gives the change a year, and fitkit forecast looks ahead.")
    elif labels := [name for name in fits.labels if name != "well"]:
        _suggest_comparing(fits.summary[labels], bool(keeping.plot))
    if printing.format != "table":
        note(fits.warnings)
    tables = {"summary": fits.summary}
    if printing.format == "json":
        tables |= {"params": fits.params, "diagnostics": fits.diagnostics}
        if fits.has_wells:
            tables["phases"] = fits.phases
    printing.show(fits, tables, **facts_of(fits.data, fits.notes))


def _suggest_comparing(labels: "pd.DataFrame", has_plot: bool) -> None:
    counts = labels.nunique().drop("plate", errors="ignore")
    if len(names := counts.index[counts > 1]):
        by = f"--by {quoted(names[0])}"
        drawing = "" if has_plot else f"; {by} --plot FILE.png here draws them"
        suggest(f"fitkit compare {by} tests the groups{drawing}.")


def select(
    source: SourceOptions,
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
        raise FitkitError("select tries several models: name them with --models, not --model.")
    # A comma may belong to an equation.
    listed = [m for text in models or () for m in ([text] if "(" in text else values.names([text]))]
    data = source.read(fitting.jobs, *listed)
    keywords = fitting.keywords(data)
    with fitting.workers():
        result = fitkit.select(data, models=listed or None, **keywords)
    note(result.notes)
    tables = {"table": result.table, "ranking": result.ranking}
    printing.show(result, tables, best=result.best, **facts_of(data, result.notes))


def report(
    source: SourceOptions,
    comparing: Comparing,
    fitting: Fitting,
    response: ResponseColumn = None,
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
        fitkit report doses_simulated --response dose --by strain --unit culture -o doses
    """
    from fitkit.core.output import check_folder

    check_folder(output, ["report.html"])
    if not (save and save.parent.resolve() == output.resolve()):
        check_targets(source, None, save)
    responding = Responding.in_report(response, comparing) if response else None
    if not responding:
        comparing.check()
    covariates = None
    if comparing.by or responding:
        source, covariates = take_covariates(source, comparing.param)
    fits = (for_growth(fitting) if responding else fitting).fit(source, shows_estimates=False)
    curves = responding.respond(fits, fitting, covariates) if responding else None
    compared = comparing.by and not responding
    result = comparing.compare(fits, fitting, covariates) if compared else None
    typed = command_line(["fitkit", *arguments_given.get()])
    page = fitkit.report(  # type: ignore[operator]
        fits, output, comparison=result, response=curves, title=title, command=typed
    )
    check_targets(source, None, save)
    Keeping(save=save).keep(fits)
    answer = fitkit.report.Content(next(x for x in (curves, result, fits) if x is not None))
    verdict = [line for sentence in answer.sentences for line in wrapped(sentence)]
    done = Note(f"Wrote {page}, with its tables and figures beside it.", "wrote")
    note(_doubts(fits))
    emit("\n".join([*verdict, "", done]), known=[done])


def _doubts(fits: "fitkit.Fits") -> list[str]:
    """A line for each cause that undermines some estimates. The page has the remedies."""
    serious = [one for one in fitkit.report.Content(fits).warnings if one["serious"]]
    serious = [one for one in serious if one["code"] != "no_growth"]  # A note has said so.
    return [f"{one['code']} ({one['scope']}): {one['sentence']}" for one in serious]


COMMANDS = (read, fit, compare, select, power, report)
