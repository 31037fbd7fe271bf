"""Cerillo's Stratus and Alto."""

from fitkit.loaders.plates.instruments.base import Instrument

CERILLO = Instrument("Cerillo", r"(?is)\A(?=.*^UNIX Timestamp$)(?=.*^Air temp)")
