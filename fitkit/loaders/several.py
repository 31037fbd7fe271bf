"""Several sources as one table."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.parallel import run_all
from fitkit.loaders import labels, recorded, sources, units
from fitkit.loaders.context import Context, Options, listed, option, quoted
from fitkit.loaders.files import PROVENANCE, Provenance
from fitkit.loaders.markup import tecan
from fitkit.loaders.plates import restarts
from fitkit.loaders.workbooks import UNNAMED_SHEET

Reader = Callable[[Options, tuple[Any, list[Any]]], tuple[pd.DataFrame, Context]]


@dataclass(frozen=True)
class _File:
    table: pd.DataFrame
    context: Context
    provenance: Provenance


def read_all(
    source: Any, layout: Any, options: Options, read_one: Reader, n_jobs: int
) -> tuple[pd.DataFrame, Context]:
    """Files are fetched here, since a worker may not see them."""
    given = [one if sources.is_bundled_name(one) else _fetched(one) for one in _as_list(source)]
    given = _with_readings_together(given, _as_list(source))
    layouts = [one if _may_name_sheet(one) else _fetched(one) for one in _as_list(layout)]
    if not given:
        raise FitkitError("The list of files is empty. Name at least one.")

    def read(own: list[list[Any]], options: Options) -> list[_File]:
        jobs = [
            (one, [x for x in its if x is not None]) for one, its in zip(given, own, strict=True)
        ]
        work = partial(read_one, options)
        parts = run_all(work, jobs, n_jobs) if n_jobs != 1 and len(jobs) > 1 else map(work, jobs)
        return [_File(table, context, table.attrs.pop(PROVENANCE)) for table, context in parts]

    one_each = len(layouts) == len(given)
    own = [[one] for one in layouts] if one_each else [layouts] * len(given)
    files = read(own, options)
    if len(files) == 1:
        return files[0].table, files[0].context
    whole = Context("")
    if not one_each and not _are_complementary(files[0].provenance.labels):
        raise FitkitError(
            f"There are {len(layouts)} layouts for {len(given)} files. "
            "Give one for all, or one each."
        )
    named = [names for file in files for names in file.provenance.labels]
    if one_each and len(named) == len(files) and _are_complementary(named):
        whole.say("The layouts give different labels, so each labels every file.", "layouts_shared")
        files = read(own := [layouts] * len(given), options)
    if options.sheet is None and (sheet := _common_sheet(files, whole)):
        files = read(own, replace(options, sheet=sheet))
    return _stacked(_with_restarts_joined(files, whole)), whole


def _with_readings_together(given: list[Any], paths: list[Any]) -> list[Any]:
    """Tecan's files of one reading each are one source for each folder."""
    are_readings = (isinstance(x, sources.Fetched) and tecan.is_result(x.content) for x in given)
    if len(given) < 2 or not all(are_readings):
        return given
    folders: dict[Path, list[sources.Fetched]] = defaultdict(list)
    for file, path in zip(given, paths, strict=True):
        folders[Path(path if isinstance(path, str | os.PathLike) else "").parent].append(file)
    if len(folders) == len(given):  # a folder for each reading
        folders = {Path(): given}
    return [
        sources.Fetched(folder.name or "the XML files", b"", parts=tuple(files))
        for folder, files in folders.items()
    ]


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _fetched(source: Any) -> pd.DataFrame | sources.Fetched:
    return source if isinstance(source, pd.DataFrame) else sources.fetch(source)


def _may_name_sheet(layout: Any) -> bool:
    is_name = isinstance(layout, str) and layout != "-" and not os.path.exists(layout)
    return is_name or layout is None


def _are_complementary(named: list[list[str]]) -> bool:
    names = [name for one in named for name in one]
    return len(set(names)) == len(names)


def _common_sheet(files: list[_File], whole: Context) -> str | None:
    """Workbooks made from one template should not each give whichever sheet is longest."""
    taken = Counter(file.provenance.sheets[0] for file in files if len(file.provenance.sheets) == 1)
    shared = [name for name in taken if all(name in file.provenance.readable for file in files)]
    if len(taken) < 2 or not shared or taken.total() < len(files):
        return None
    # A reader numbers its sheets as they come, so `Sheet2` means nothing in the next workbook.
    if meant := [name for name in shared if not UNNAMED_SHEET.fullmatch(name)]:
        sheet = max(meant, key=taken.__getitem__)
        others = dict.fromkeys(n for file in files for n in file.provenance.readable if n != sheet)
        whole.warn(
            f"Read the sheet {sheet!r} of every workbook, not {quoted(others)}; "
            f"{option('sheet')} chooses.",
            "sheets_left_out",
        )
        return sheet
    whole.warn(
        f"The workbooks gave different sheets ({quoted(taken)}), each its longest; "
        f"{option('sheet')} takes the same from all.",
        "sheets_differ",
    )
    return None


def _with_restarts_joined(files: list[_File], whole: Context) -> dict[str, pd.DataFrame]:
    """Each plate's table, by the name of its first file."""
    names = labels.numbered([sources.stem(file.context.name) for file in files])
    tables = [file.table for file in files]
    _set_one_unit(files, names, whole)
    for name, file in zip(names, files, strict=True):
        whole.adopt(file.context, f"{name}: ")
    attrs = _shared_attrs(tables, whole)
    pieces = [restarts.Piece(file.table, file.provenance.start or {}) for file in files]
    runs = [i for i, file in enumerate(files) if file.provenance.start is not None]
    plates = {i: table for i, table in enumerate(tables) if i not in runs}
    for chain in restarts.chains([pieces[i] for i in runs]):
        members = [runs[i] for i in chain]
        own = [pieces[i] for i in members]
        plates[members[0]] = restarts.joined(own) if len(own) > 1 else own[0].table
        if len(own) > 1:
            how = restarts.how_joined(own, f"the files {listed(names[i] for i in members)}")
            whole.say(f"{how} To keep them apart, read each alone.", "runs_joined")
    for table in plates.values():
        table.attrs = attrs
    return {names[i]: plates[i] for i in sorted(plates)}


def _set_one_unit(files: list[_File], plates: list[str], whole: Context) -> None:
    tables = [file.table for file in files]
    stated = [table.attrs.get("time_unit") for table in tables]
    unit = next(filter(None, stated), None)
    if unit and None in stated:
        whole.warn(
            f"{plates[stated.index(None)]} states no unit of time; {unit} was assumed.",
            "time_unit_assumed",
        )
    for file in files:
        units.set_unit(file.table, unit, file.context)


def _stacked(plates: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Series are named `plate/well` where there are several plates."""
    tables = list(plates.values())
    attrs = tables[0].attrs
    for plate, table in plates.items():
        table.attrs = {}  # or pandas would copy them at every step
        if len(plates) > 1:
            table["series"] = f"{plate}/" + table["series"]
        inner = "plate" in table and table["plate"].nunique() > 1
        table["plate"] = f"{plate}/" + table["plate"].astype(str) if inner else plate
    result = pd.concat(tables, ignore_index=True)
    for name in result.columns[result.dtypes == np.dtype(object)]:
        result[name] = result[name].map(
            str, na_action="ignore"
        )  # numbers in one file, text in another
    recorded.fill_gaps(result)
    result.attrs = attrs
    return result


def _shared_attrs(tables: list[pd.DataFrame], whole: Context) -> dict:
    attrs = dict(tables[0].attrs)
    attrs["sources"] = list(
        {r["sha256"] + r["name"]: r for t in tables for r in t.attrs.get("sources", [])}.values()
    )
    if origins := list(dict.fromkeys(t.attrs["origin"] for t in tables if "origin" in t.attrs)):
        attrs["origin"] = " ".join(origins)
    measured = list(dict.fromkeys(t.attrs["value_name"] for t in tables if "value_name" in t.attrs))
    if len(measured) > 1:
        whole.warn(
            f"The files hold different measurements: {', '.join(measured)}.", "mixed_measurements"
        )
        attrs.pop("value_name", None)
    for name in ("scale", "value_header"):
        if len({table.attrs.get(name) for table in tables}) > 1:
            attrs.pop(name, None)
    return attrs
