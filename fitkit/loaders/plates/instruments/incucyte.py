"""Sartorius's Incucyte, whose column `Elapsed` is in hours."""

from dataclasses import replace

import numpy as np

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse
from fitkit.loaders.plates.instruments.base import Instrument


class Incucyte(Instrument):
    def describe(
        self, sheet: Cells, courses: list[TimeCourse], context: Context
    ) -> list[TimeCourse]:
        rows = np.flatnonzero(sheet[:, 0].judge(lambda text: text.startswith("Metric:")))
        metrics = {row: sheet.text(row, 0).removeprefix("Metric:").strip() for row in rows}
        return [
            replace(course, channel=metrics.get(rows[rows < course.top].max(initial=-1), ""))
            for course in courses
        ]

    def time_unit(self, sheet: Cells, times: np.ndarray, context: Context) -> str | None:
        return "h"


INCUCYTE = Incucyte("Incucyte", r"^Vessel Name:|^Date Time\nElapsed$", reads_absorbance=False)
