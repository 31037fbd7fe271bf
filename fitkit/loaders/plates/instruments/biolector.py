"""The BioLector, which lists each reading with the number of its filter set."""

from dataclasses import replace

import numpy as np

from fitkit.loaders.cells import NUMBER, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument
from fitkit.loaders.plates.light import Light


class BioLector(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        named = _filter_sets(sheet)
        return [replace(course, **named.get(course.channel, {})) for course in courses]


def _filter_sets(sheet: Cells) -> dict[str, dict]:
    """Light that returns at the wavelength at which it was sent was scattered by the cells."""
    found = {}
    for top in np.flatnonzero(sheet[:200, 0].judge("FILTERSET".__eq__))[:1]:
        below = sheet[top + 1 : top + 30, :4]
        for row in range(int(np.argmin(np.append(below[:, 0].kind == NUMBER, False)))):
            number, name, sent, returned = [*below[row].texts(), "", "", ""][:4]
            found[number] = {"channel": name, "light": Light(sent == returned)}
    return found


BIOLECTOR = BioLector("BioLector", r"^FILTERSETS?$")
