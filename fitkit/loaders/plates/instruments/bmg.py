"""BMG Labtech's readers, through MARS or their own text export."""

from fitkit.loaders.plates.instruments.base import Instrument

BMG = Instrument("BMG", r"\\BMG\\|^Raw Data ?\(|^Well\sRow$|^Test ?(name|run no\.):|^Mode name$")
