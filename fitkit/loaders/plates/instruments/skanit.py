"""Thermo's Varioskan and Multiskan, through SkanIt or on their own."""

import re
from dataclasses import replace

import numpy as np

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument

_WAVELENGTH = re.compile(r"Wavelength: \d+ nm|Ex: .*Em: .*")


class SkanIt(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        """A table's wavelength is some lines above it."""
        rows = np.flatnonzero(sheet[:, 0].judge(lambda text: bool(_WAVELENGTH.fullmatch(text))))
        return [
            replace(course, channel=sheet.text(above[-1], 0).replace("Ex:", "Fluorescence, Ex:"))
            if len(above := rows[rows < course.top]) and "Wavelength" not in course.channel
            else course
            for course in courses
        ]


SKANIT = SkanIt(
    "Thermo SkanIt",
    r"SkanIt|\.skax$|^(Results of )?(Photo|Fluoro|Lumino)metric ?\d"
    r"|^(avg|[Mm]eas)\. time \[s\]$|^Measurement time\(s\)$",
)
