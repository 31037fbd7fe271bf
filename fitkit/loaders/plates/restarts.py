"""A run that was stopped and started again: which pieces follow on, and their one table."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.loaders import dates, spelling
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context, Options

_LONGEST_PAUSE = 6.0  # hours; after more, too much could have been done to the plate
_CLOCK_ERROR = 2 / 60  # hours; starts are stated to the minute
_JUMP = 0.2  # share by which handling the plate, or drops on its lid, may move a reading
_AGREEING = 0.8  # share of the wells that must take up where they left off

_START = re.compile(r"(start time|measurement start date|date start|measured on)\b", re.I)
_SAYS_WHEN = re.compile(rf"{_START.pattern}|(date|time)( of measurement)?(:|$)", re.I)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_CLOCK = re.compile(r"(?<![\d:])\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.I)

Start = dict[str, dt.datetime]  # by the order of day and month


def start_of(sheet: Cells, top: int, options: Options) -> Start:
    """When the table in this row began: the last start stated above it, else the sheet's date."""
    edge = sheet[:, :4]
    rows = np.flatnonzero(edge.judge(lambda text: bool(_SAYS_WHEN.match(text))).any(axis=1))
    rows = rows[sheet.readings[rows].sum(axis=1) < 2]
    lines = {row: " ".join(sheet[row, :12].words()) for row in rows[:200].tolist()}
    starts = [row for row, line in lines.items() if _START.match(line)]
    above = [row for row in starts if row < top]
    chosen = above[-1:] or starts[:1] or list(lines)[:2]
    text = " ".join(lines[row] for row in chosen)
    # A spreadsheet gives a date its midnight, so a later clock time is the one meant.
    date, clocks = _DATE.search(text), [match[0] for match in _CLOCK.finditer(text)]
    clock = next((clock for clock in clocks if clock != "00:00:00"), "00:00:00" * bool(starts))
    if not date or not clock:
        return {}
    found = {}
    for order in [options.date_order] if options.date_order else ["dmy", "mdy"]:
        try:
            trial = Context("", Options(date_order=order))
            found[order] = dates.moments([f"{date[0]} {clock}"], "", trial)[0]
        except FitkitError:
            continue
    return found


@dataclass(frozen=True)
class Edges:
    """Each series' first and last reading, and its change an hour at either end."""

    labels: pd.DataFrame
    first: np.ndarray
    last: np.ndarray
    first_slope: np.ndarray
    last_slope: np.ndarray


@dataclass(frozen=True, eq=False)
class Piece:
    table: pd.DataFrame
    start: Start

    @cached_property
    def hours(self) -> np.ndarray:
        unit = self.table.attrs.get("time_unit") or "h"
        return self.table["time"].to_numpy() * spelling.SECONDS[unit] / 3600

    @cached_property
    def ends(self) -> tuple[float, float]:
        return float(self.hours.min()), float(self.hours.max())

    @cached_property
    def edges(self) -> Edges:
        value = self.table["value"].to_numpy()
        known = np.flatnonzero(~np.isnan(value))
        which = pd.factorize(self.table["series"], sort=True)[0]
        order = known[np.argsort(which[known], kind="stable")]
        value, time = value[order], self.hours[order]
        first = np.flatnonzero(np.diff(which[order], prepend=-1))
        last = np.append(first[1:], len(order))[: len(first)] - 1

        def slope(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return abs(value[b] - value[a]) / np.where(time[b] > time[a], time[b] - time[a], np.inf)

        return Edges(
            self.table.take(order[first]).drop(columns=["time", "value"]).set_index("series"),
            value[first],
            value[last],
            slope(first, np.minimum(first + 2, last)),
            slope(np.maximum(last - 2, first), last),
        )

    def after(self, other: "Piece") -> float:
        """Hours from the other's start to this one's. Without starts, they share one clock."""
        if not self.start and not other.start:
            return 0.0
        found = [
            (moment - other.start[order]).total_seconds() / 3600
            for order, moment in self.start.items()
            if order in other.start and self.table.attrs.get("time_unit")
        ]
        return min(found, key=abs, default=np.nan)  # the wrong order puts days a month apart

    def pause_after(self, other: "Piece") -> float:
        return self.after(other) + self.ends[0] - other.ends[1]


def chains(pieces: Sequence[Piece]) -> list[list[int]]:
    """The pieces of each plate, in order of time."""
    found: list[list[int]] = []
    for i in sorted(range(len(pieces)), key=_places(pieces).__getitem__):
        fitting = [chain for chain in found if _follows([pieces[j] for j in chain], pieces[i])]
        if fitting:
            min(fitting, key=lambda chain: _step(pieces[chain[-1]], pieces[i])).append(i)
        else:
            found.append([i])
    return sorted(found, key=min)


def _places(pieces: Sequence[Piece]) -> list[tuple[dt.datetime, float]]:
    """In the order of day and month that fits the most starts, and puts them closest."""

    def misfit(order: str) -> tuple[int, dt.timedelta]:
        known = [piece.start[order] for piece in pieces if order in piece.start]
        return -len(known), max(known) - min(known)

    orders = sorted({order for piece in pieces for order in piece.start}, key=misfit)
    return [
        (next((piece.start[o] for o in orders if o in piece.start), dt.datetime.min), piece.ends[0])
        for piece in pieces
    ]


def _follows(chain: list[Piece], piece: Piece) -> bool:
    last = chain[-1]
    if any(
        piece.table.attrs.get(n) != last.table.attrs.get(n) for n in ("time_unit", "value_name")
    ):
        return False
    pause = piece.pause_after(last)
    overlap = _CLOCK_ERROR if piece.after(last) > 0 else 0
    if not -overlap < pause <= _LONGEST_PAUSE or not piece.edges.labels.equals(last.edges.labels):
        return False
    first, end, resumed = chain[0].edges.first, last.edges.last, piece.edges.first
    if not len(end):
        return False
    slope = np.maximum(last.edges.last_slope, piece.edges.first_slope)
    allowed = _JUMP * np.maximum(abs(end), np.median(abs(end))) + 2 * slope * max(pause, 0)
    if np.mean(abs(resumed - end) <= allowed) < _AGREEING:
        return False
    # A fresh plate's blanks agree too, but its cultures have lost what the last ones had gained.
    gain = np.where(end - first > _JUMP * abs(end), end - first, 0)
    return bool(gain @ (resumed - first) >= gain @ gain / 2)


def _step(last: Piece, piece: Piece) -> float:
    return float(np.mean(abs(piece.edges.first - last.edges.last)))


def joined(chain: Sequence[Piece]) -> pd.DataFrame:
    """One table, timed from the start of the first piece."""
    first = chain[0].table
    per_hour = 3600 / spelling.SECONDS[first.attrs.get("time_unit") or "h"]
    offsets = np.cumsum([0, *(b.after(a) for a, b in pairwise(chain))])
    table = pd.concat(
        [
            piece.table.assign(time=piece.table["time"] + offset * per_hour)
            for piece, offset in zip(chain, offsets, strict=True)
        ],
        ignore_index=True,
    )
    order = np.argsort(pd.factorize(table["series"])[0], kind="stable")
    table = table.take(order).reset_index(drop=True)
    table.attrs = dict(first.attrs)
    return table


def how_joined(chain: Sequence[Piece], what: str) -> str:
    longest = max(b.pause_after(a) for a, b in pairwise(chain))
    pause = f"; the longest pause is {60 * longest:.0f} min" * bool(chain[0].start)
    return (
        f"Joined {what} as one run that was restarted: the times and the readings follow on{pause}."
    )
