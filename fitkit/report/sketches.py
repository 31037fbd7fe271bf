"""Every series as a small drawing in the page itself: on its plate, or in a gallery."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize, to_hex

from fitkit.core import text
from fitkit.core.arrays import Array
from fitkit.fitting.printing_wells import holds_wells
from fitkit.fitting.result import Fits, record_of
from fitkit.plots import plate as drawing
from fitkit.plots.colours import HEAT, ink_over
from fitkit.plots.plate_map import Plate, plates_of
from fitkit.plots.series import Shown, limits
from fitkit.report.figures import FEW
from fitkit.report.words import per_time

_GALLERY, _CORNERS = 200, 50


def arranged(fits: Fits, series: list[Shown]) -> dict[str, Any]:
    """The template's variables for the section on the curves."""
    record = record_of(fits)
    plates = plates_of(record.summary, record.label_names)
    shown = series if plates else series[:_GALLERY] if len(series) > FEW else []
    rates = drawing.heat_values(record.summary, record.rate)
    norm = drawing.heat_range(rates, record.summary["status"].to_numpy())
    if shown and holds_wells(record):
        place, scale = drawing.common_scale(fits, shown)
    else:
        place, scale = None, "Each has its own scale."
    labels = record.summary[[name for name in record.label_names if name != "well"]]
    wells = [
        _sketch(one, place) | _tile(rates[i], norm) | {"number": i, "title": _title(one, row)}
        for i, (one, row) in enumerate(zip(shown, labels.to_numpy(dtype=object), strict=False))
    ]
    log_scale = ""
    if place is not None and record.has_fit.any():
        sizes = [one.above_baseline() for one in shown]
        place, log_scale = drawing.common_scale(fits, sizes, log=True)
        for well, one in zip(wells, sizes, strict=True):
            well["log"] = _sketch(one, place) | {"stretch": _stretch(one, place)}
    if len(shown) < len(series):
        scale += f" These are the first {len(shown)}; the table opens any."
    return {
        "plates": [_grid(plate, wells, record.summary, record.rate) for plate in plates],
        "gallery": [] if plates else wells,
        "sketch_scale": scale,
        "log_scale": log_scale,
        "statuses": Counter(one.status for one in series).most_common(),
        "rate_label": record.rate + per_time(record),
        "heat": _colour_bar(norm) if np.isfinite(rates).any() else None,
    }


def _sketch(one: Shown, place: drawing.Placing | None) -> dict[str, Any]:
    place = place or drawing.placing(limits(one.time, margin=0), limits(one.value, margin=0))
    known = np.flatnonzero(np.isfinite(one.value))
    kept = known[:: -(-len(known) // _CORNERS) or 1]
    curve = _path(place(one.curve.time, one.curve.fitted)[::2]) if one.curve else ""
    readings = _path(place(one.time[kept], one.value[kept]))
    return {"name": one.name, "status": one.status, "readings": readings, "curve": curve}


def _stretch(one: Shown, place: drawing.Placing) -> list[float] | None:
    """Its left edge and its width."""
    if one.stretch is None:
        return None
    left, right = 5 + 90 * place(np.array(one.stretch), np.ones(2))[:, 0]
    return [round(left, 1), round(right - left, 1)]


def _path(shares: Array) -> str:
    corners = (shares * (90, -65) + (5, 70)).round(1).tolist()
    return "M" + " ".join(f"{x:g} {y:g}" for x, y in corners) if corners else ""


def _title(one: Shown, labels: Array) -> str:
    known = [str(label) for label in labels if pd.notna(label) and str(label) != one.name]
    return f"{', '.join([one.name, *known[:4]])}: {one.status}"


def _tile(rate: float, norm: Normalize) -> dict[str, str]:
    if not np.isfinite(rate):
        return {"rate": "", "fill": "", "ink": ""}
    share = float(norm(rate))
    fill, ink = to_hex(HEAT(share)), ink_over(HEAT(share))
    return {"rate": drawing.short(rate), "fill": fill, "ink": ink}


def _colour_bar(norm: Normalize) -> dict[str, Any]:
    low, high = (text.number(float(norm.inverse(end)), 3) for end in (0, 1))
    colours = [to_hex(colour) for colour in HEAT(np.linspace(0, 1, 9))]
    return {"low": f"≤ {low}", "high": f"≥ {high}", "colours": colours}


def _grid(plate: Plate, wells: list[Any], summary: pd.DataFrame, rate: str) -> dict[str, Any]:
    grid = np.full(plate.shape, None)
    grid[plate.row, plate.column] = [wells[number] for number in plate.series]
    return {
        "name": plate.name,
        "columns": range(1, plate.shape[1] + 1),
        "rows": list(zip(plate.row_names, grid.tolist(), strict=True)),
        "edge": _edge_sentence(plate, summary.iloc[plate.series], rate),
    }


def _edge_sentence(plate: Plate, wells: pd.DataFrame, rate: str) -> str:
    trusted = (wells["status"] == "ok").to_numpy()
    outer, inner = (wells[rate][trusted & side] for side in (plate.on_edge, ~plate.on_edge))
    sentence = "An edge effect would show as a rim of another colour."
    if min(len(outer), len(inner)) < 3:
        return sentence
    return (
        f"{sentence} Among ok wells the median {rate} is {text.number(outer.median(), 3)} on the "
        f"edge ({len(outer)} wells) and {text.number(inner.median(), 3)} inside ({len(inner)}); "
        "what the wells hold may also explain a gap."
    )
