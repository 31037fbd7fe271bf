"""Who wrote an export. To add an instrument, write its file and list it here."""

from fitkit.loaders.cells import Cells
from fitkit.loaders.plates.instruments import (
    biolector,
    bioscreen,
    bmg,
    cerillo,
    gen5,
    incucyte,
    magellan,
    skanit,
    softmax,
    spectramax,
    tecan,
    victor,
)
from fitkit.loaders.plates.instruments.base import Instrument, banner

# The first whose sign is in the sheet wrote it.
INSTRUMENTS: tuple[Instrument, ...] = (
    tecan.XML,
    tecan.ICONTROL,
    tecan.SPARK,
    softmax.SOFTMAX,
    spectramax.SPECTRAMAX,
    gen5.GEN5,
    bmg.BMG,
    magellan.MAGELLAN,
    tecan.TECAN,
    skanit.SKANIT,
    victor.VICTOR,
    biolector.BIOLECTOR,
    cerillo.CERILLO,
    incucyte.INCUCYTE,
    bioscreen.BIOSCREEN,
)


def recognise(sheet: Cells) -> Instrument | None:
    texts = banner(sheet)
    return next((one for one in INSTRUMENTS if one.wrote(sheet, texts)), None)
