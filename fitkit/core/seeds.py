"""Random numbers that belong to a series."""

import zlib
from collections.abc import Iterable

import numpy as np

from fitkit.core.arrays import Array


def series_seeds(names: Iterable[str], seed: int) -> Array:
    """One seed a series, from its name, so that no result depends on order or company."""
    return np.array([zlib.crc32(f"{seed}:{name}".encode(errors="replace")) for name in names])
