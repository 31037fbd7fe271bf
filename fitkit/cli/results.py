"""The options that say where a result goes, and in which form."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from fitkit.cli.options import Source, option
from fitkit.cli.terminal import emit, note
from fitkit.core.errors import FitkitError, unknown_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

OUTPUT = "Output"
_FORMATS = ("table", "csv", "json")

Plot = Annotated[Path | None, option(OUTPUT, "FILE", "Save a figure: .png, .svg or .pdf.")]
Log = Annotated[bool, option(OUTPUT, None, "Draw sizes on a log axis.", "--log")]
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
            emit(str(result))
        elif self.format == "csv":
            from fitkit.loaders.writing import to_csv

            emit(to_csv(next(iter(tables.values()))), for_people=False)
        else:
            whole = {name: table.to_dict("records") for name, table in tables.items()} | facts
            emit(json.dumps(_for_json(whole), allow_nan=False, indent=1), for_people=False)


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


def check_targets(source: Source | None, plot: Path | None, save: Path | None = None) -> None:
    """Refuse a bad name before the work, not after it."""
    for path in filter(None, (plot, save)):
        from fitkit.core.output import check_target

        inputs = [file for file in source.files if file.exists()] if source else []
        if path.exists() and any(map(path.samefile, inputs)):
            raise FitkitError(f"{path} is an input, so it is not overwritten. Give another name.")
        check_target(path)
    if plot:
        from fitkit.plots.saving import image_kind

        image_kind(plot)
        if save and plot.resolve() == save.resolve():
            raise FitkitError("--plot and --save name the same file. Give each its own.")


def save_plot(figure: "Figure", path: Path) -> None:
    from fitkit.plots.saving import save_figure

    save_figure(figure, path)
    note([f"Wrote {path}."])
