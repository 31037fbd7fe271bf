"""Make every file of a report, and then write them together."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fitkit.core.csv_text import csv_bytes
from fitkit.core.errors import FitkitError
from fitkit.core.output import check_folder, write_folder
from fitkit.fitting.result import Fits, record_of
from fitkit.groups.result import Comparison
from fitkit.report.field import field_overview
from fitkit.report.figures import make_figures
from fitkit.report.page import make_page

if TYPE_CHECKING:
    from fitkit.responses.result import Response

PAGE = "report.html"
_UNFINISHED = (
    b"<!doctype html><html lang=en><meta charset=utf-8><title>Unfinished report</title>"
    b"<p>fitkit was stopped while it wrote this report, so the files in this folder may come from "
    b"two different runs. Do not use them. Make the report again, which puts the folder right.</p>"
)


def write_report(
    fits: Fits,
    folder: Path,
    comparison: Comparison | None = None,
    title: str | None = None,
    command: str | None = None,
    response: "Response | None" = None,
) -> Path:
    """No file is named after a label, so no label can steer where anything is written."""
    _check_results(fits, comparison)
    inputs = {source["sha256"] for source in record_of(fits).data.attrs.get("sources", ())}
    tables = _tables(fits, comparison)
    if response is not None:
        from fitkit.report.response import check_response, csv_tables

        check_response(response, record_of(fits))
        tables |= csv_tables(response)
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    check_folder(folder, [PAGE, *files], inputs)
    figures = make_figures(fits, comparison, response)
    for figure in figures:
        files |= {f"{figure.name}.png": figure.png, f"{figure.name}.svg": figure.svg}
    page = make_page(fits, comparison, figures, title, command, response)
    write_folder(folder, files | {PAGE: page.encode(errors="replace")}, inputs, {PAGE: _UNFINISHED})
    return folder / PAGE


def _tables(fits: Fits, comparison: Comparison | None) -> dict[str, pd.DataFrame]:
    record = record_of(fits)
    tables = {"summary": record.summary, "params": record.params, "residuals": record.residuals}
    if "r2" in record.summary and record.summary["r2"].notna().any():
        tables["phases"] = fits.phases
    if comparison is None:
        tables |= field_overview(fits).tables
    else:
        names = ("pairs", "groups", "overall", "replicates", "interactions", "sensitivity")
        tables |= {name: getattr(comparison, name) for name in names}
    return {name: table for name, table in tables.items() if table is not None}


def _check_results(fits: object, comparison: object) -> None:
    if not isinstance(fits, Fits) or not len(fits):
        raise FitkitError("A report needs the result of fitkit.fit, with at least one series.")
    if comparison is None:
        return
    if not isinstance(comparison, Comparison):
        raise FitkitError("comparison must be the result of fitkit.compare, or left out.")
    if not _made_from(comparison, record_of(fits).summary.set_index("series")):
        raise FitkitError(
            "This comparison was made from other fits, so the report's methods would not be true "
            "of it. Give the fits that were compared."
        )


def _made_from(comparison: Comparison, summary: pd.DataFrame) -> bool:
    compared = comparison.replicates
    if comparison.param not in summary or not compared["series"].isin(summary.index).all():
        return False
    compared = compared[compared["used"] & compared["value"].notna()]
    ours = summary.loc[compared["series"], comparison.param]
    return np.allclose(ours, compared["value"], rtol=1e-9, atol=0, equal_nan=True)
