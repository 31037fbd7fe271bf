"""The files that a user names, with their wildcards, and the limits on what is asked for."""

import glob
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from fitkit.core.errors import FitkitError

MAX_FILE_BYTES = 500_000_000
#: So many futures take about 200 MB, and give any chance to a twentieth of a percentage point.
MAX_RUNS = 1_000_000


def check_runs(runs: int) -> None:
    if runs > MAX_RUNS:
        raise FitkitError(
            f"{runs:,} runs is over the limit of {MAX_RUNS:,}, which already gives every chance to "
            "0.1%. Give fewer, such as runs=100000 (--runs 100000), or leave it out."
        )


def check_bytes(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise FitkitError(
            f"{name}: the file is over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Split it, or pass a DataFrame with the columns series, time and value."
        )


def expand(source: Any) -> list[Any]:
    """The sources as a list, with wildcards expanded, which Windows shells leave to programs."""
    given = source if isinstance(source, list | tuple) else [source]
    return [match for one in given for match in _matches(one)]


def _matches(source: Any) -> list[Any]:
    if not isinstance(source, str | os.PathLike):
        return [source]
    pattern = os.path.expanduser(source)
    if not re.search(r"[*?]", pattern) or "\0" in pattern or os.path.lexists(pattern):
        return [source]
    # Brackets are part of many names, as in "run [old]".
    forms = (unicodedata.normalize(form, pattern).replace("[", "[[]") for form in ("NFC", "NFD"))
    found = {composed(path): path for form in forms for path in glob.glob(form)}
    # Excel keeps a file named ~$book.xlsx beside each workbook that is open.
    files = [p for p in found.values() if os.path.isfile(p) and not Path(p).name.startswith("~$")]
    if not files:
        raise FitkitError(f"No file matches {pattern!r}.")
    return sorted(files, key=_natural_order)


def _natural_order(path: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path)]


def composed(name: str) -> str:
    """macOS stores an accented letter as two characters, where a keyboard gives one."""
    return unicodedata.normalize("NFC", name)
