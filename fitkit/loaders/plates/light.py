"""What a channel measures, as far as its name says."""

import re
from dataclasses import dataclass

_OTHER_LIGHT = re.compile(
    r"[gyrcb]fp|cherry|venus|fluo|lum|r[fl]u|\bfi\b|\(c(ounts|ps)\)|\d{3}(-\d+)? ?[,/] ?\d{3}", re.I
)
_ABSORBANCE = re.compile(
    r"(?<![a-z])(od|abs|absorbance|a(?=\d{3})|photometri[cy]|biomass)(?![a-z])", re.I
)
WAVELENGTH = re.compile(r"(?<![\d.])([2-9]\d\d)(?!\d)")


@dataclass(frozen=True)
class Light:
    is_absorbance: bool | None = None  # or scattered light, which measures density too
    wavelength: float | None = None


def light_in_name(name: str) -> Light:
    wavelength = float(match[1]) if (match := WAVELENGTH.search(name)) else None
    if _OTHER_LIGHT.search(name):
        return Light(False)
    return Light(True if _ABSORBANCE.search(name) else None, wavelength)
