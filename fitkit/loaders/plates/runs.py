"""Blocks gathered into runs (one channel on one sheet), and the choice among them."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitkit.core.errors import FitkitError, unknown_name
from fitkit.loaders import numbers, spelling, times
from fitkit.loaders.cells import NUMBER, Cells
from fitkit.loaders.context import Context, counted, listed, option, quoted
from fitkit.loaders.plates import instruments
from fitkit.loaders.plates.block import Block
from fitkit.loaders.plates.instruments import Light

_DERIVED = re.compile(r"blank|correct|ratio|average|normali[sz]ed|delta", re.I)


@dataclass(eq=False)
class Run:
    sheet: Cells
    instrument: str | None
    channel: str
    light: Light
    blocks: list[Block]
    context: Context  # for trial readings, whose messages are not the user's concern

    @property
    def sheet_name(self) -> str:
        return self.sheet.store.sheet

    @cached_property
    def is_absorbance(self) -> bool:
        """Unless the file says, by size: optical densities are small, counts of light are not."""
        if self.light.is_absorbance is not None:
            return self.light.is_absorbance
        cells = self.blocks[0].values[-3:]
        try:
            values = numbers.parse(cells[cells.kind == NUMBER], self.context)
        except FitkitError:
            return True
        return bool(len(values)) and bool(np.median(abs(values)) < 5)

    @cached_property
    def span(self) -> float:
        ends = [self.ends(self.blocks[0]), self.ends(self.blocks[-1])]
        return max(end for _, end in ends) - min(start for start, _ in ends)

    def ends(self, block: Block) -> tuple[float, float]:
        """The first and last time in seconds, or the number of readings if they are unreadable."""
        try:
            found = times.parse(block.time, block.time_header, self.context)
        except FitkitError:
            return 0, len(block.time)
        seconds = times.past_midnight(found, self.context) * spelling.SECONDS[found.unit or "h"]
        return float(seconds.min()), float(seconds.max())


def gather(
    sheet: Cells, instrument: str | None, blocks: list[Block], context: Context
) -> list[Run]:
    """Blocks of one name are one run if they hold other wells, or later times of the same."""
    scratch = Context(context.name, context.options)
    runs: list[Run] = []
    named = _softmax(sheet, blocks) if instrument == instruments.SOFTMAX else None
    for block, light in named or [(b, instruments.light_in_name(b.channel)) for b in blocks]:
        last = next((run for run in reversed(runs) if run.channel == block.channel), None)
        last = last or (runs[-1] if runs and not block.channel else None)
        if last and _continues(last, block):
            last.blocks.append(block)
        else:
            runs.append(Run(sheet, instrument, block.channel, light, [block], scratch))
    _apply_banner(runs, instruments.tecan_lights(sheet))
    seen: Counter[str] = Counter()
    for run in runs:
        seen[run.channel] += 1
        if seen[run.channel] > 1 or (len(runs) > 1 and not run.channel):
            run.channel = f"{run.channel or 'read'} #{seen[run.channel]}"
    return runs


def _continues(run: Run, block: Block) -> bool:
    wells = set(block.wells)
    overlapping = [earlier for earlier in run.blocks if not wells.isdisjoint(earlier.wells)]
    return not overlapping or run.ends(block)[0] > run.ends(overlapping[-1])[1]


def _apply_banner(runs: list[Run], declared: list[tuple[str, Light]]) -> None:
    by_name = dict(declared)
    for i, run in enumerate(runs):
        if run.channel and run.channel in by_name:
            run.light = by_name[run.channel]
        elif declared and declared == declared[: len(runs)] * (len(declared) // len(runs)):
            run.light = declared[i][1]


def _softmax(sheet: Cells, blocks: list[Block]) -> list[tuple[Block, Light]]:
    """Name each block from its `Plate:` line. Its wavelengths come side by side, or in turn."""
    sections = instruments.softmax_sections(sheet)
    if not sections:
        return []
    several_plates = len({section.plate for section in sections}) > 1
    named = []
    for section, end in zip(sections, [*(s.row for s in sections[1:]), len(sheet)], strict=True):
        parts = [part for block in blocks for part in _restarts(block, section.row, end)]
        for i, part in enumerate(parts):
            wavelength = section.wavelengths[i] if i < len(section.wavelengths) else ""
            words = [
                section.plate * several_plates,
                "" if section.is_absorbance else "emission",
                wavelength,
            ]
            light = Light(section.is_absorbance, float(wavelength) if wavelength else None)
            # SoftMax drops the hours from times below one hour.
            part = replace(
                part, channel=" ".join(filter(None, words)), time_header="Time (h:mm:ss)"
            )
            named.append((part, light))
    return named


def _restarts(block: Block, start: int, end: int) -> list[Block]:
    """The readings between two rows of the file, cut wherever the first time comes again."""
    inside = np.flatnonzero((block.time.rows >= start) & (block.time.rows < end))
    if len(inside) < 2:
        return []
    codes = block.time.codes[inside]
    parts = np.split(inside, np.flatnonzero(codes == codes[0])[1:])
    return [replace(block, time=block.time[p], values=block.values[p]) for p in parts if len(p) > 1]


def choose(runs: list[Run], context: Context) -> Run:
    """The kinetic absorbance nearest 600 nm, from the longest run."""
    wanted = context.options.channel
    candidates = runs if wanted is None else _named(runs, str(wanted), context)
    if len(candidates) > 1:
        candidates = [run for run in candidates if run.is_absorbance] or candidates
    if len(candidates) > 1:
        longest = max(run.span for run in candidates)
        sheet = next(run.sheet for run in candidates if run.span == longest)
        # Channels of one run differ a little in length, and may be on sheets of their own.
        candidates = [
            r for r in candidates if r.span >= (0.5 if r.sheet is sheet else 0.9) * longest
        ]
        candidates.sort(key=lambda run: (*_preference(run), -round(run.span / (longest or 1), 2)))
    _list_the_rest(candidates[0], runs, context)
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
            f"the channel {wanted!r} could be {quoted(channels)}. Name one in full."
        )
    if not found:
        raise context.error(
            str(unknown_name("channel", wanted, filter(None, (r.channel for r in runs))))
        )
    return found


def _list_the_rest(chosen: Run, runs: list[Run], context: Context) -> None:
    tell = context.warn if context.options.channel is None else context.say
    if others := [run.channel for run in runs if run.sheet is chosen.sheet and run is not chosen]:
        tell(
            f"Read the channel {chosen.channel!r}, not {quoted(others, 30)}; "
            f"{option('channel')} chooses."
        )
    elsewhere = {run.sheet_name: run for run in reversed(runs) if run.sheet is not chosen.sheet}
    if elsewhere:
        shown = [
            f"{name!r} ({counted(len(run.blocks[0].time), 'time')})"
            for name, run in elsewhere.items()
        ]
        context.warn(
            f"Read the run on sheet {chosen.sheet_name!r}, not those on {listed(shown[::-1], 30)}; "
            f"{option('sheet')} chooses."
        )
