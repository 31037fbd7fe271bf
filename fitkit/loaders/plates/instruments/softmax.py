"""Molecular Devices' readers, through SoftMax Pro: a `Plate:` line describes each read."""

from dataclasses import dataclass, replace

import numpy as np

from fitkit.core.notes import Note
from fitkit.core.text import counted
from fitkit.loaders import spelling
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument
from fitkit.loaders.plates.light import WAVELENGTH, Light

_PLATES = spelling.PLATE_ROWS.items()


@dataclass(frozen=True)
class _Section:
    top: int
    end: int
    plate: str
    is_kinetic: bool
    is_absorbance: bool
    wavelengths: list[str]
    rows_read: range


class SoftMax(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        """A read's wavelengths come side by side, or in turn."""
        sections = _sections(sheet)
        several_plates = len({section.plate for section in sections}) > 1
        single = sum(not section.is_kinetic for section in sections)
        left_out = f"Left out {counted(single, 'read')} without a time course."
        notes = (Note(left_out, "single_reads_left_out"),) if single else ()
        named = []
        for section in sections:
            parts = [part for course in courses for part in _within(course, section)]
            for i, part in enumerate(parts):
                wavelength = section.wavelengths[i] if i < len(section.wavelengths) else ""
                kind = "" if section.is_absorbance else "emission"
                words = [section.plate * several_plates, kind, wavelength]
                named.append(
                    replace(
                        _in_rows_read(part, section.rows_read),
                        channel=" ".join(filter(None, words)),
                        light=Light(section.is_absorbance, float(wavelength or 0) or None),
                        time_header="Time (h:mm:ss)",  # times below one hour lack the hours
                        notes=part.notes + notes,
                    )
                )
        return named or courses


def _sections(sheet: Cells) -> list[_Section]:
    tops = np.flatnonzero(sheet[:, 0].judge("Plate:".__eq__)).tolist()
    sections = []
    for top, end in zip(tops, [*tops[1:], len(sheet)], strict=False):
        fields = sheet[top].texts()
        is_absorbance = "Absorbance" in fields
        # Later fields are placed from the plate's size, since versions and modes differ before it.
        size = next((j for j in range(12, len(fields)) if _is_size(fields[j - 2 : j + 1])), 0)
        wavelengths = WAVELENGTH.findall(fields[size - 3] if size else sheet[top].words()[-1])
        after = size + (1 if is_absorbance else 10)
        first, count = [*fields[after : after + 2], "", ""][:2] if size else ("", "")
        stated = first.isdecimal() and count.isdecimal() and 0 < int(first) <= 33 - int(count)
        rows = range(int(first), int(first) + int(count)) if stated else range(0)
        sections.append(
            _Section(
                top,
                end,
                "".join(fields[1:2]),
                "Kinetic" in fields,
                is_absorbance,
                wavelengths,
                rows,
            )
        )
    return sections


def _is_size(fields: list[str]) -> bool:
    """The first column read, how many were, and the number of wells in the plate."""
    if not all(map(str.isdecimal, fields)):
        return False
    first, count, wells = map(int, fields)
    return any(n * rows == wells and first + count <= n + 1 for n, rows in _PLATES)


def _within(course: TimeCourse, section: _Section) -> list[TimeCourse]:
    """The readings of a section, cut wherever the first time comes again."""
    inside = np.flatnonzero((course.axis.rows >= section.top) & (course.axis.rows < section.end))
    if len(inside) < 2:
        return []
    codes = course.axis.codes[inside]
    parts = np.split(inside, np.flatnonzero(codes == codes[0])[1:])
    return [course.part(part) for part in parts if len(part) > 1]


def _in_rows_read(course: TimeCourse, rows_read: range) -> TimeCourse:
    """A grid has no row letters, and its empty lines may be lost; the `Plate:` line is not."""
    if course.shape != "one grid per time" or not rows_read:
        return course
    filled = course.values.readings.any(axis=0)
    numbers = np.array([spelling.well_number(well) for well in course.wells])
    rows = numbers[filled] // 100
    if not len(rows) or np.ptp(rows) + 1 != len(rows_read) or rows.min() == rows_read[0]:
        return course
    moved = numbers[filled] + 100 * (rows_read[0] - rows.min())
    return replace(
        course, wells=list(map(spelling.well_name, moved)), values=course.values[:, filled]
    )


SOFTMAX = SoftMax("SoftMax Pro", r"^##BLOCKS=|^(Time|Plate)Format$")
