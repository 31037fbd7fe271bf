"""Time courses gathered into runs (one channel on one sheet), and the choice among them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.core.text import counted
from fitkit.loaders import numbers
from fitkit.loaders.cells import NUMBER, Cells
from fitkit.loaders.context import Context, listed, option, quoted
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments import Instrument
from fitkit.loaders.plates.light import Light, light_in_name

_DERIVED = re.compile(r"blank|correct|ratio|average|normali[sz]ed|delta", re.I)


@dataclass(eq=False)
class Run:
    sheet: Cells
    instrument: Instrument | None
    courses: list[TimeCourse]
    context: Context  # for trial readings, whose messages are not the user's concern
    channel: str = field(init=False)  # the courses' own, numbered if another run has it too

    def __post_init__(self) -> None:
        self.channel = self.courses[0].channel

    @property
    def sheet_name(self) -> str:
        return self.sheet.store.sheet

    @cached_property
    def light(self) -> Light:
        return self.courses[0].light or light_in_name(self.courses[0].channel)

    @cached_property
    def is_absorbance(self) -> bool:
        """Unless the file says, by size: optical densities are small, counts of light are not."""
        if self.light.is_absorbance is not None:
            return self.light.is_absorbance
        cells = self.courses[0].values[-3:]
        try:
            values = numbers.parse(cells[cells.kind == NUMBER], self.context)
        except FitkitError:
            return True
        return bool(len(values)) and bool(np.median(abs(values)) < 5)

    @cached_property
    def span(self) -> float:
        ends = self.courses[:1] + self.courses[1:][-1:]
        return float(np.ptp(np.concatenate([course.seconds(self.context) for course in ends])))


def gather(
    sheet: Cells, instrument: Instrument | None, courses: list[TimeCourse], context: Context
) -> list[Run]:
    """Courses of one name are one run if they hold other wells, or later times of the same."""
    scratch = Context(context.name, context.options)
    courses = [part for course in courses for part in _unstacked(course, scratch)]
    runs: list[Run] = []
    for course in instrument.describe(sheet, courses, context) if instrument else courses:
        alike = [run for run in runs if run.channel == course.channel]
        alike = alike or runs[-1:] * (not course.channel)
        # Reads stacked well by well come in turn, so the latest is not always the one continued.
        if run := next((run for run in alike if _lacks_wells(run, course)), None):
            run.courses.append(course)
        elif alike and _is_later(alike[-1], course):
            alike[-1].courses.append(course)
        else:
            runs.append(Run(sheet, instrument, [course], scratch))
    seen: Counter[str] = Counter()
    for run in runs:
        seen[run.channel] += 1
        if seen[run.channel] > 1 or (len(runs) > 1 and not run.channel):
            run.channel = f"{run.channel or 'read'} #{seen[run.channel]}"
    return runs


def _unstacked(course: TimeCourse, context: Context) -> list[TimeCourse]:
    """Where the time goes back to the start and rises again, another read begins."""
    if course.numbers is None and not _may_restart(course.axis):
        return [course]
    seconds = course.seconds(context)
    starts = np.flatnonzero(np.diff(seconds) < 0) + 1
    parts = np.split(np.arange(len(seconds)), starts)
    if min(map(len, parts)) < 2 or len(parts) == 1 or (seconds[starts] >= seconds[1]).any():
        return [course]
    return [course.part(part) for part in parts]


def _may_restart(times: Cells) -> bool:
    """A look at the digits, which spares the usual export a second reading of its times."""
    keys = [(len(text.split(".")[0]), text) for text in times.texts()]
    return keys != sorted(keys)


def _lacks_wells(run: Run, course: TimeCourse) -> bool:
    wells = set(course.wells)
    return all(wells.isdisjoint(earlier.wells) for earlier in run.courses)


def _is_later(run: Run, course: TimeCourse) -> bool:
    wells = set(course.wells)
    last = next(earlier for earlier in reversed(run.courses) if not wells.isdisjoint(earlier.wells))
    return bool(course.seconds(run.context).min() > last.seconds(run.context).max())


def choose(runs: list[Run], context: Context) -> Run:
    """The kinetic absorbance nearest 600 nm, from the longest run."""
    wanted = context.options.channel
    candidates = runs if wanted is None else _named(runs, str(wanted), context)
    if len(candidates) > 1:
        candidates = [run for run in candidates if run.is_absorbance] or candidates
        candidates = [run for run in candidates if run.courses[0].numbers is None] or candidates
    if len(candidates) > 1:
        longest = max(run.span for run in candidates)
        sheet = next(run.sheet for run in candidates if run.span == longest)
        # Channels of one run differ a little in length, and may be on sheets of their own.
        candidates = [
            r for r in candidates if r.span >= (0.5 if r.sheet is sheet else 0.9) * longest
        ]
        candidates.sort(key=lambda run: (*_preference(run), -round(run.span / (longest or 1), 2)))
    return candidates[0]


def _preference(run: Run) -> tuple[bool, float]:
    wavelength = run.light.wavelength if run.is_absorbance else None
    return bool(_DERIVED.search(run.channel)), abs(wavelength - 600) if wavelength else 60


def _named(runs: list[Run], wanted: str, context: Context) -> list[Run]:
    """By full name, else by a part of it or a wavelength that fits only one name."""
    key = wanted.strip().casefold()
    found = [run for run in runs if run.channel.casefold() == key]
    if found:
        return found
    found = [
        r for r in runs if key in r.channel.casefold() or key == f"{r.light.wavelength or 0:g}"
    ]
    channels = list(dict.fromkeys(run.channel for run in found))
    if len(channels) > 1:
        raise context.error(
            f"the channel {wanted!r} could be {quoted(channels)}. Name one in full.",
            choices={"channel": channels},
        )
    if not found:
        known = list(dict.fromkeys(run.channel for run in runs if run.channel))
        raise context.error(str(unknown_name("channel", wanted, known)), choices={"channel": known})
    return found


def same_read(chosen: Run, runs: list[Run], context: Context) -> list[Run]:
    """The runs that could be earlier or later pieces of the chosen one, and that one."""
    name = chosen.courses[0].channel
    if context.options.channel is not None and chosen.channel != name:
        return [chosen]

    def is_piece(run: Run) -> bool:
        if run.sheet is not chosen.sheet:
            return run.channel == chosen.channel
        # Spark makes the user give the read of a second loop another name.
        by_light = context.options.channel is None and run.light == chosen.light
        is_raw = chosen.light.wavelength and not _DERIVED.search(run.channel)
        return run.courses[0].channel == name or bool(by_light and is_raw)

    return [run for run in runs if run is chosen or is_piece(run)]


def list_the_rest(used: list[Run], runs: list[Run], context: Context) -> None:
    chosen, sheets = used[0], {run.sheet_name for run in used}
    tell = context.warn if context.options.channel is None else context.say
    if others := [run.channel for run in runs if run.sheet is chosen.sheet and run not in used]:
        tell(
            f"Read the channel {chosen.channel!r}, not {quoted(others, 30)}; "
            f"{option('channel')} chooses.",
            "channels_left_out",
        )
    if elsewhere := {run.sheet_name: run for run in runs[::-1] if run.sheet_name not in sheets}:
        shown = [
            f"{name!r} ({counted(len(run.courses[0].time), 'time')})"
            for name, run in elsewhere.items()
        ]
        context.warn(
            f"Read the run on sheet {chosen.sheet_name!r}, not those on {listed(shown[::-1], 30)}; "
            f"{option('sheet')} chooses.",
            "sheets_left_out",
        )
