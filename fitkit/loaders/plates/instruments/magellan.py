"""Tecan's readers, through Magellan."""

import re
from dataclasses import replace

from fitkit.loaders.cells import TEXT, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument

_NOT_A_READ = re.compile(r"well positions|layout|replicate info|.*\bID\b.*", re.I)


class Magellan(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        """Reads follow each other under one header, and their names are listed before it."""
        before = sheet[: courses[0].top]
        listed = before[before.filled.sum(axis=1) == 1]
        if courses[0].shape == "wells in rows":
            listed = before[:1]
        reads = [t for t in listed[listed.kind == TEXT].texts() if not _NOT_A_READ.fullmatch(t)]
        if len(courses) < 2 or len({course.channel for course in courses}) > 1:
            return courses
        reads = reads if len(reads) == len(courses) else [""] * len(courses)
        return [replace(course, channel=read) for course, read in zip(courses, reads, strict=True)]


MAGELLAN = Magellan("Tecan Magellan", r"^Well positions$|^Date of measurement|Tecan Magellan")
