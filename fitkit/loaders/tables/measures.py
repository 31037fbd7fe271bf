"""A long table of wells with several measures: a series a well, and a channel a measure."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fitkit.loaders import labels, names, spelling
from fitkit.loaders.cells import WELL
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.plates.light import light_in_name
from fitkit.loaders.tables import roles
from fitkit.loaders.tables.finding import Table

# BCA and SESA are the oCelloScope's measures of growth.
_BIOMASS = re.compile(r"^(bca|sesa)|confluen|scatter|turbid|biomass", re.I)
_DERIVED = re.compile(r"blank|correct|normali[sz]ed|norm\b|ratio|delta|log", re.I)
_FEWEST_UNNAMED_WELLS = 6
_SETTINGS = {"camera", "focus", "image", "images", "illumination", "gain", "flashes", "repetition"}
_PLACES = {"plot", "site", "quadrat", "station", "transect"}
_UNKNOWN = 3  # the rank of a measure that may be anything


def channel(
    table: Table, free: list[int], moments: np.ndarray, context: Context
) -> tuple[Table, list[int], list[int]] | None:
    """The table with its wells named so, the chosen column, and the columns left for labels."""
    if context.options.value is not None or (well := _well_column(table, free)) is None:
        return None
    if moments.max() >= len(moments) / 2:  # each well has timestamps of its own
        wells = pd.Series(table.body[:, well].codes)
        moments = wells.groupby(wells).cumcount().to_numpy()
    measures = roles.measured(table, [j for j in free if j != well], moments, context)
    headings = [table.names[j] for j in measures]
    lights = {light_in_name(heading) for heading in headings}
    if len(measures) < 2 or (roles.are_numbered_alike(headings) and len(lights) == 1):
        return None
    if (wanted := context.options.channel) is not None:
        chosen = measures[names.find("channel", wanted, headings, context)[0]]
    else:
        chosen = min(measures, key=lambda j: _preference(table.names[j]))
        if _preference(table.names[chosen])[0] == _UNKNOWN:
            context.warn(
                f"None of {quoted(headings)} is known to measure biomass. If they are measures of "
                f"one culture in each well, {option('channel')} chooses one.",
                "channels_as_series",
            )
            return None
    if re.match("BCA|SESA", table.names[chosen]) and context.options.scale is None:
        context.warn(
            f"{table.names[chosen]!r} was read as it stands. If the instrument gives it as a "
            f"logarithm, r needs {option('scale', 'log10')}.",
            "scale",
        )
    context.obeyed.add("channel")
    context.offer("channel", headings, table.names[chosen])
    (context.warn if wanted is None else context.say)(
        f"Read the channel {table.names[chosen]!r}, not "
        f"{quoted((table.names[j] for j in measures if j != chosen), 30)}; "
        f"{option('channel')} chooses.",
        "channels_left_out",
    )
    if settings := [j for j in free if j not in (well, *measures) and _is_setting(table, j)]:
        own = quoted(table.names[j] for j in settings)
        context.say(f"Left out the instrument's settings: {own}.", "columns_left_out")
    renamed = ["well" if j == well else name for j, name in enumerate(table.names)]
    others = [j for j in free if j not in measures and j not in settings]
    return replace(table, names=renamed), [chosen], others


def _is_setting(table: Table, column: int) -> bool:
    is_named_so = not _SETTINGS.isdisjoint(names.words(table.names[column]))
    return is_named_so and bool(table.body[:, column].readings.all())


def _well_column(table: Table, free: list[int]) -> int | None:
    """Plots in a field may be called A1 too, but their column says so, or they go by the year."""
    if any(names.time_unit(table.names[j]) == "year" for j in table.time):
        return None
    named = [j for j in free if labels.label_name(table.names[j], table.body) == "well"]
    for j in named or free:
        column = table.body[:, j]
        if column[0].kind == WELL and (column.kind == WELL).all():
            wells = list(map(spelling.well_number, column.distinct()[0]))
            is_plate = spelling.could_be_plate(wells) and len(wells) >= _FEWEST_UNNAMED_WELLS
            is_place = _PLACES.intersection(names.words(table.names[j]))
            if named or (is_plate and not is_place):
                return j
    return None


def _preference(name: str) -> tuple[int, bool, float]:
    """Absorbance, the nearer 600 nm the better; then other biomass; raw before derived."""
    light = light_in_name(name)
    kinds = [bool(light.is_absorbance), bool(_BIOMASS.search(name)), names.is_value(name)]
    rank = _UNKNOWN if light.is_absorbance is False else [*kinds, True].index(True)
    return rank, bool(_DERIVED.search(name)), abs((light.wavelength or 600) - 600)
