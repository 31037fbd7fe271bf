"""Thermo's Varioskan and Multiskan, through SkanIt."""

from fitkit.loaders.plates.instruments.base import Instrument

SKANIT = Instrument(
    "Thermo SkanIt",
    r"SkanIt|\.skax$|^(Results of )?(Photo|Fluoro|Lumino)metric ?\d|^(avg|[Mm]eas)\. time \[s\]$",
)
