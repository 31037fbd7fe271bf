"""Tecan's readers, through i-control or SparkControl."""

import re
from dataclasses import replace

import numpy as np

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument
from fitkit.loaders.plates.light import WAVELENGTH, Light

_SETTING = re.compile(r"Mode|Name|Label:.*|(Measurement )?wavelength", re.I)


class Tecan(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        """The banner declares each read, by name or only in the order of the tables."""
        declared = _declared(sheet)
        channels = list(dict.fromkeys(course.channel for course in courses))
        lights = {name: light for name, light in declared if name}
        if declared and declared == declared[: len(channels)] * (len(declared) // len(channels)):
            lights = {name: declared[i][1] for i, name in enumerate(channels)} | lights
        return [replace(course, light=lights.get(course.channel)) for course in courses]


def _declared(sheet: Cells) -> list[tuple[str, Light]]:
    lights: list[tuple[str, Light]] = []
    label = ""
    for row in np.flatnonzero(sheet[:, 0].judge(lambda text: bool(_SETTING.fullmatch(text)))):
        key, *rest = sheet[row, :8].words()
        value = rest[0] if rest else ""
        if key.startswith("Label:"):
            label = key[6:].strip()
        elif key == "Mode" and re.match("Absorbance|Fluor|Lumin", value):
            lights.append((label, Light(value == "Absorbance")))
            label = ""
        elif key == "Name" and lights:
            lights[-1] = (value, lights[-1][1])
        elif lights and key.lower().endswith("wavelength") and WAVELENGTH.fullmatch(value):
            lights[-1] = (lights[-1][0], Light(lights[-1][1].is_absorbance, float(value)))
    return lights


ICONTROL = Tecan("Tecan i-control", r"Tecan i-control")
SPARK = Tecan("Tecan Spark", r"SparkControl")
TECAN = Tecan("Tecan", r"^Cycle Nr\.$|^Cycles / Well$")

#: Opens the sheet that `markup.tecan` makes of the XML files.
XML_BANNER = "Tecan results, from XML"
XML = Instrument("Tecan XML", f"^{XML_BANNER}$")
