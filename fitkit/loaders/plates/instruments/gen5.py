"""BioTek's readers, through Gen5."""

import re

import numpy as np

from fitkit.loaders import spelling
from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.instruments.base import Instrument, banner


class Gen5(Instrument):
    def time_unit(self, sheet: Cells, times: np.ndarray, context: Context) -> str | None:
        """A spreadsheet may have stripped the times to numbers; the protocol gives their step."""
        match = re.search(r"Interval (\d+):(\d\d):(\d\d)", banner(sheet))
        interval = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3]) if match else 0
        step = np.median(np.diff(times))
        for unit in ("day", "h", "min", "s"):
            if interval and abs(step * spelling.SECONDS[unit] / interval - 1) < 0.2:
                context.say(
                    "The times are bare numbers; "
                    f"the protocol's interval shows their unit is {unit}.",
                    "time_unit_inferred",
                )
                return unit
        return None


GEN5 = Gen5(
    "BioTek Gen5",
    r"^(Reader Type|Procedure Details|Start Kinetic|Kinetic read$)|^T[^\x00-\x7f]+ .*\d{3}",
)
