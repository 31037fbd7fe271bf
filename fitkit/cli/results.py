"""The options that say where a result goes, and in which form."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from fitkit import choices, plots
from fitkit.cli import values
from fitkit.cli.figures import FIGURE, styled
from fitkit.cli.options import SourceOptions, Text, Texts, given, option
from fitkit.cli.terminal import emit, wrote
from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.notes import Level, Note
from fitkit.core.parallel import report_progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fitkit import Fits

OUTPUT = "Output"
_FORMATS = ("table", "csv", "json")

Plot = Annotated[Path | None, option(FIGURE, "FILE", "Save a figure: .png, .svg or .pdf.")]
Log = Annotated[bool, option(FIGURE, None, "Draw sizes on a log axis.", "--log")]
Save = Annotated[Path | None, option(OUTPUT, "FILE", "Keep the fits, to use later as a SOURCE.")]


@dataclass(frozen=True)
class Printing:
    format: Annotated[str, option(OUTPUT, "FORM", "table (the default), csv or json.")] = "table"

    def __post_init__(self) -> None:
        if self.format not in _FORMATS:
            raise unknown_name("format", self.format, _FORMATS)

    def show(self, result: object, tables: Mapping[str, "pd.DataFrame"], **facts: Any) -> None:
        """As table, `str(result)`; as CSV, the first table; as JSON, all tables and the facts."""
        if self.format == "table":
            emit(str(result), known=_notes_among(facts))
        elif self.format == "csv":
            from fitkit.core.csv_text import to_csv

            emit(to_csv(next(iter(tables.values()))), for_people=False)
        else:
            whole = {name: table.to_dict("records") for name, table in tables.items()} | facts
            emit(json.dumps(_for_json(whole), allow_nan=False, indent=1), for_people=False)


_KINDS = "What --plot draws: {plot}."
_BAND = "Around mean curves: sd, se, ci or none."
_LOG = "Draw sizes on a log axis, or on a plain one."


@dataclass(frozen=True)
class Keeping:
    plot: Plot = None
    kind: Annotated[Text, option(FIGURE, "KIND", _KINDS)] = None
    show: Annotated[Texts, option(FIGURE, "SERIES", "Draw only these series: A1,A2.")] = None
    log: Annotated[bool | None, option(FIGURE, None, _LOG, "--log/--no-log")] = None
    band: Annotated[Text, option(FIGURE, "NAME", _BAND)] = None
    save: Save = None

    def check(self, source: SourceOptions, default_kind: str) -> None:
        for flag in ("kind", "show", "log", "band"):
            if getattr(self, flag) not in (None, [], ()) and not self.plot:
                raise FitkitError(f"--{flag} needs --plot FILE.")
        if self.kind not in (None, default_kind, *choices("plot")):
            raise unknown_name("kind of plot", self.kind, [default_kind, *choices("plot")])
        check_targets(source, self.plot, self.save)

    def keep(self, fits: "Fits", **grouping: Any) -> None:
        """`grouping` holds the plot's options that name labels."""
        if self.save:
            fits.save(self.save)
            wrote(self.save)
        if not self.plot:
            return
        kind = self.kind or ("curves" if grouping or self.band else "fit")
        names = values.known_names(self.show, list(fits))
        shown = fits[names] if names else fits
        options = given(self, "plot", "kind", "show", "save") | grouping
        report_progress("Drawing", 0, 0)
        save_plot(plots.draw(shown, kind, **options), self.plot)


def _notes_among(facts: Mapping[str, Any]) -> list[str]:
    """The sentences of a printed result that are not its answer, each with how much it matters."""
    others = {"origin": Level.CHOICE, "methods": Level.ROUTINE}
    named = [Note(facts[name], name, level) for name, level in others.items() if facts.get(name)]
    return [*facts.get("notes", ()), *named]


def facts_of(data: "pd.DataFrame", notes: Iterable[str]) -> dict[str, Any]:
    facts = {name: data.attrs.get(name) for name in ("time_unit", "origin")}
    return facts | {"notes": list(dict.fromkeys([*data.attrs.get("notes", ()), *notes]))}


def _for_json(item: Any) -> Any:
    """JSON has neither NaN nor infinity: they become null and the text "Infinity"."""
    if isinstance(item, float) and not math.isfinite(item):
        return None if math.isnan(item) else "Infinity" if item > 0 else "-Infinity"
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, Mapping):
        return {str(key): _for_json(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_for_json(value) for value in item]
    return _for_json(item.tolist()) if hasattr(item, "tolist") else str(item)


def check_targets(
    source: SourceOptions | None, plot: Path | None, save: Path | None = None
) -> None:
    """Refuse a bad name before the work, not after it."""
    for path in filter(None, (plot, save)):
        from fitkit.core.output import check_target

        inputs = [file for file in source.files if file.exists()] if source else []
        if path.exists() and any(map(path.samefile, inputs)):
            raise FitkitError(f"{path} is an input, so it is not overwritten. Give another name.")
        check_target(path)
    if plot:
        from fitkit.core.output import image_kind

        image_kind(plot)
        if save and plot.resolve() == save.resolve():
            raise FitkitError("--plot and --save name the same file. Give each its own.")


def save_plot(figure: "Figure", path: Path) -> None:
    numbers = "numbers" in styled.get()
    plots.save(figure, path, numbers=numbers)
    wrote(f"{path} and {path.stem}_numbers.csv" if numbers else path)
