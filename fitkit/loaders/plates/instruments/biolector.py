"""The BioLector I, II and Pro, which follow density by the light that the cells scatter."""

import re
from dataclasses import replace

import numpy as np

from fitkit.loaders.cells import NUMBER, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument, rewritten
from fitkit.loaders.plates.light import Light

_SETTING = re.compile(r"\[(\w+)\] *(.*)")
_SCATTER = re.compile(r"biomass|\bbs ?\d*\b", re.I)
_COLUMNS = ("Well", "Filterset", "Time", "Amp_1", "Cal")


class BioLector(Instrument):
    def tidied(self, sheet: Cells, context: Context) -> Cells:
        """The II and Pro log numbers, for which their settings give the wells and the channels."""
        first = sheet[:, 0]
        tops = np.flatnonzero(first.judge("Type".__eq__))
        if not len(tops) or not set(_COLUMNS) <= set(headings := sheet[tops[0]].texts()):
            return sheet
        stated = filter(None, map(_SETTING.match, first[: tops[0]].texts()))
        settings = {match[1]: match[2] for match in stated}
        rows = {
            0: ["Start time", settings.get("start_date_time", "")],
            int(tops[0]): ["Well", "Filterset", "Time [s]", "Amplitude"],
        }
        lines = np.flatnonzero(first.judge("M".__eq__))
        columns = [sheet[lines, headings.index(name)].texts() for name in _COLUMNS]
        for line, well, channel, time, light, calibrated in zip(lines, *columns, strict=True):
            kind = settings.get(f"{channel:0>2}_filter_type", "Intensity")
            rows[int(line)] = [
                settings.get(f"{well:0>3}_well", well),
                settings.get(f"{channel:0>2}_name", channel),
                time,
                light if kind == "Intensity" else calibrated,  # pH and oxygen
            ]
        return rewritten(sheet, rows, context)

    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        named = _filter_sets(sheet)
        lights = [
            named.get(course.channel, (course.channel, bool(_SCATTER.search(course.channel))))
            for course in courses
        ]
        return [
            replace(course, channel=name, light=Light(is_scatter))
            for course, (name, is_scatter) in zip(courses, lights, strict=True)
        ]

    def time_unit(self, sheet: Cells, times: np.ndarray, context: Context) -> str | None:
        return "h"


def _filter_sets(sheet: Cells) -> dict[str, tuple[str, bool]]:
    """The BioLector I's, by number. Light that returns at its own wavelength was scattered."""
    found = {}
    for top in np.flatnonzero(sheet[:200, 0].judge("FILTERSET".__eq__))[:1]:
        below = sheet[top + 1 : top + 30, :4]
        for row in range(int(np.argmin(np.append(below[:, 0].kind == NUMBER, False)))):
            number, name, sent, returned = [*below[row].texts(), "", "", ""][:4]
            found[number] = name, sent == returned
    return found


BIOLECTOR = BioLector(
    "BioLector", r"^FILTERSETS?$|^\[(mtp-rows|hmi_version)\]|^No of Filter Channels$"
)
