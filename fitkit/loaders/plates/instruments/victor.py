"""PerkinElmer's Victor X and Victor Nivo."""

from fitkit.loaders.plates.instruments.base import Instrument

VICTOR = Instrument(
    "PerkinElmer Victor", r"^Plate\nRepeat\nWell\nType$|^WELL RESULTS$|^MEASUREMENT START DATE$"
)
