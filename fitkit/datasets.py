"""Small tables to learn and test with, each marked real, digitised, synthetic or simulated."""

from pathlib import Path

import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.loaders import bundled, read

__all__ = ["describe", "load", "names", "path"]


def names() -> list[str]:
    """The names that `load` takes."""
    return list(bundled.catalogue())


def load(name: str) -> pd.DataFrame:
    """A bundled data set as a tidy table, with its layout joined if it has one."""
    return read(bundled.data_path(name), layout=bundled.layout_path(name))


def describe(name: str) -> str:
    """What a data set holds, its units, its source, and whether it was really measured."""
    entry = bundled.entry(name)
    title = f"{name} ({entry['kind']}): {entry['title']}."
    return "\n".join([title, f"Units: {entry['units']}.", entry["origin"], entry["details"]])


def path(name: str, *, layout: bool = False) -> Path:
    """The file that holds a data set, or with `layout=True` the file of its plate layout."""
    found = bundled.layout_path(name) if layout else bundled.data_path(name)
    if found is None:
        raise FitkitError(f"The data set {name!r} has no layout; 'plate_simulated' has one.")
    return found
