"""Plate-reader exports, found by the shape of their tables."""

import numpy as np

from fitkit.core.errors import FitkitError
from fitkit.loaders import numbers, spelling
from fitkit.loaders.cells import WELL, Cells
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.plates import (
    instruments,
    per_well,
    reading,
    restarts,
    runs,
    time_grids,
    well_list,
    well_table,
)
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.restarts import Piece
from fitkit.loaders.plates.runs import Run

# A shape is a function from a sheet to its time courses. The first to find any wins.
SHAPES = (per_well.find, well_table.find, time_grids.find)
# In a sheet that no instrument marked, these shapes are for the reader of typed tables.
MARKED_SHAPES = (well_list.find, well_table.find_described)


def find_runs(sheet: Cells, context: Context) -> list[Run]:
    instrument = instruments.recognise(sheet)
    if instrument is None and (context.options.names_columns or _is_long_list(sheet)):
        return []
    sheet = instrument.tidied(sheet, context) if instrument else sheet
    for find in (
        (instrument.find, *MARKED_SHAPES, *SHAPES, well_table.find_renamed)
        if instrument
        else SHAPES
    ):
        if (courses := find(sheet, context)) and (instrument or not _is_typed_table(courses)):
            return runs.gather(sheet, instrument, courses, context)
    return []


def _is_long_list(sheet: Cells) -> bool:
    """Far more well names, or none, than a plate of this many lines could have: skip the search."""
    return len(sheet) > 50_000 and sheet.index.shape[1] < 12 and (sheet[:2].kind == WELL).sum() < 2


def _is_typed_table(courses: list[TimeCourse]) -> bool:
    wells = [spelling.well_number(well) for course in courses for well in course.wells]
    has_limits = any(
        text.startswith("<")
        for course in courses
        for text in course.values[numbers.are_limits(course.values)].texts()
    )
    return courses[-1].looks_typed or has_limits or not spelling.could_be_plate(wells)


def read(found: list[Run], context: Context) -> tuple[Piece, list[Cells]]:
    """The run that is wanted, joined to its other pieces, and the sheets that it is on."""
    chosen = runs.choose(found, context)
    context.offer("channel", (r.channel for r in found if r.sheet is chosen.sheet), chosen.channel)
    pieces, told = {}, {}
    for run in runs.same_read(chosen, found, context):
        start = restarts.start_of(run.sheet, run.courses[0].top, context.options)
        told[run] = Context(context.name, context.options)
        try:
            pieces[run] = Piece(reading.tidy(run, told[run]), start)
        except FitkitError:
            if run is chosen:
                raise
    used = _longest_chain(pieces, chosen) if len(pieces) > 1 else [chosen]
    reading.describe(used, context)
    runs.list_the_rest(used, found, context)
    for run in used:
        context.adopt(told[run])
    chain, sheets = [pieces[run] for run in used], [run.sheet for run in used]
    if len(used) == 1:
        return chain[0], sheets
    by = "channel" if len({run.sheet_name for run in used}) == 1 else "sheet"
    names = [run.sheet_name if by == "sheet" else run.channel for run in used]
    how = restarts.how_joined(
        chain, f"the {'sheets' if by == 'sheet' else 'reads'} {quoted(names)}"
    )
    context.say(f"{how} {option(by)} reads one alone.", "runs_joined")
    return Piece(restarts.joined(chain), chain[0].start), sheets


def _longest_chain(pieces: dict[Run, Piece], chosen: Run) -> list[Run]:
    found = list(pieces)
    chains = [[found[i] for i in chain] for chain in restarts.chains(list(pieces.values()))]
    candidates = [chain for chain in chains if len(chain) > 1 or chosen in chain]
    return max(candidates, key=lambda chain: sum(np.ptp(pieces[run].hours) for run in chain))
