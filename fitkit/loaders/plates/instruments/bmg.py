"""BMG Labtech's readers, through MARS or their own text export."""

import re
from itertools import pairwise

from fitkit.loaders.cells import Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.instruments.base import Instrument, rewritten

_WELL_AND_READING = re.compile(r"([A-Z]{1,2}\d\d):\s*(\S*)")
_AXIS = re.compile(r"(Time \[\w+\]|T ?\[.{1,3}\]):")


class Bmg(Instrument):
    def tidied(self, sheet: Cells, context: Context) -> Cells:
        """The text export writes `A01: 0.1` in one cell, and `Time [s]:` above the times."""
        if sheet[:, 0].judge(lambda text: bool(_WELL_AND_READING.fullmatch(text))).sum() < 2:
            return sheet
        rows = {}
        for row, (above, cells) in enumerate(
            pairwise([[""], *(sheet[i].texts() for i in range(len(sheet)))])
        ):
            if well := _WELL_AND_READING.fullmatch(cells[0]):
                rows[row] = [*filter(None, well.groups()), *cells[1:]]
            elif axis := _AXIS.fullmatch(above[0]):
                rows[row] = [axis[1], *(cells if cells[0] else cells[1:])]
            elif not _AXIS.fullmatch(cells[0]) and not cells[0].startswith("Cycle:"):
                rows[row] = cells
        return rewritten(sheet, rows, context)


BMG = Bmg("BMG", r"\\BMG\\|^Raw Data ?\(|^Well\sRow$|^Test ?(name|run no\.):|^Mode name$")
