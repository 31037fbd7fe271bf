"""Sartorius's Incucyte, whose column `Elapsed` is in hours."""

import numpy as np

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.instruments.base import Instrument


class Incucyte(Instrument):
    def time_unit(self, sheet: Cells, times: np.ndarray, context: Context) -> str | None:
        return "h"


INCUCYTE = Incucyte("Incucyte", r"^Vessel Name:|^Date Time\nElapsed$", reads_absorbance=False)
