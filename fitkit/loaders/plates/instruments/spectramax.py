"""The workbook of SoftMax Touch on the SpectraMax iD readers: settings, then `Well data`."""

import re

import numpy as np

from fitkit.core.text import counted
from fitkit.loaders import spelling
from fitkit.loaders.cells import WELL, Cells
from fitkit.loaders.context import Context
from fitkit.loaders.plates.course import TimeCourse, loss
from fitkit.loaders.plates.instruments.base import Instrument
from fitkit.loaders.plates.light import WAVELENGTH, Light

_CORNER = "Cycle(Seconds)/Well"


class SpectraMax(Instrument):
    def find(self, sheet: Cells, context: Context) -> list[TimeCourse]:
        corners = np.argwhere(sheet[:, :4].judge(_CORNER.__eq__)).tolist()
        if not corners:
            raise context.error(
                "it holds one reading of each well (end points or scans), and no time course. "
                "Export a kinetic read; or paste the grids into one sheet, each under its time."
            )
        kinds = sheet[sheet[:, 0].judge("Measurement type".__eq__), 1].texts()
        single = sum(kind != "Kinetic" for kind in kinds)
        sentence = f"Left out {counted(single, 'read')} without a time course."
        notes = (loss(sentence, "single_reads_left_out"),) if single else ()
        courses = []
        for top, side in corners:
            end = top + 1 + int(np.append(sheet[top + 1 :, side].timelike, False).argmin())
            wells = np.flatnonzero(sheet[top].kind == WELL)
            light = sheet.text(top, max(side - 1, 0)).removesuffix("/-")
            wavelength = WAVELENGTH.search(light)
            is_absorbance = _setting(sheet[:top], "Measurement mode").startswith("Abs")
            if end > top + 1 and len(wells):
                courses.append(
                    TimeCourse(
                        "wells across",
                        list(map(spelling.plain_well, sheet[top, wells].texts())),
                        sheet[top + 1 : end, side],
                        "Time [s]",
                        sheet[top + 1 : end][:, wells],
                        f"{_setting(sheet[:top], 'Plate name')} {light}".strip(),
                        notes=notes,
                        light=Light(is_absorbance, float(wavelength[1]) if wavelength else None),
                    )
                )
        return courses


def _setting(above: Cells, name: str) -> str:
    """As it was last set."""
    return "".join(above[above[:, 0].judge(name.__eq__), 1].texts()[-1:])


SPECTRAMAX = SpectraMax("SpectraMax iD", rf"^Is lidded$|^{re.escape(_CORNER)}$")
