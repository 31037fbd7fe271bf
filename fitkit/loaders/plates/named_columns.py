"""`time=`, `value=` and `series=` given for an instrument's export, which needs none of them."""

from dataclasses import replace

from fitkit.core.errors import FitkitError
from fitkit.loaders import names, plates, spelling
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Names, option
from fitkit.loaders.plates.restarts import Piece
from fitkit.loaders.plates.runs import Run


def read(found: list[Run], context: Context) -> tuple[Piece, list[Cells]] | None:
    """The run, of which `value` may name the channel or some wells.

    None if the options make it a table like any other.
    """
    options = context.options
    if not options.names_columns:
        return plates.read(found, context)
    headers = {names.loosely(course.time_header) for run in found for course in run.courses}
    as_found = (
        not options.names_companions
        and _folded(options.time) <= {"time", *headers}
        and _folded(options.series) <= {"well", "series"}
    )
    wanted = _folded(options.value) - {"value"}
    channels = [run.channel for run in found if {names.loosely(run.channel)} == wanted]
    if as_found and (not wanted or (channels and options.channel is None)):
        own = Context(context.name, replace(options, channel=[*channels, options.channel][0]))
        result = plates.read(found, own)
        context.adopt(own)
        return result
    if as_found and (chosen := _with_series(found, wanted, context)):
        return chosen
    if len(found) == 1 and len(found[0].courses) == 1:
        return None
    raise context.error(
        f"an instrument's export gives its own times and wells, so {option('value')} can only name "
        f"a channel or some wells. Leave out the options that name columns; "
        f"{option('channel')} chooses the read."
    )


def _folded(given: Names) -> set[str]:
    listed = given.split(",") if isinstance(given, str) else given or []
    return {names.loosely(spelling.plain_well(str(name).strip())) for name in listed}


def _with_series(
    found: list[Run], wanted: set[str], context: Context
) -> tuple[Piece, list[Cells]] | None:
    trial = Context(context.name, context.options)
    try:
        piece, sheets = plates.read(found, trial)
    except FitkitError:
        return None
    table = piece.table
    known = {names.loosely(name): name for name in table["series"].unique()}
    if not wanted <= known.keys():
        return None
    context.adopt(trial)
    kept = table[table["series"].isin([known[name] for name in wanted])]
    return Piece(kept.reset_index(drop=True), piece.start), sheets
