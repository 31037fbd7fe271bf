"""The folder through which reports pass on their way to the page.

Closing the console on Windows ends the process with no clean-up. So a running app holds a lock in
its folder, which the system frees however it ends, and each start removes the unlocked folders.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_PREFIX, _LOCK = "fitkit-app-", "in-use"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        # It may be in use, or another user's.
        with suppress(sqlite3.Error, OSError):
            if not lock.is_symlink() and not lock.parent.is_symlink():
                _locked(lock).close()
                shutil.rmtree(lock.parent)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder,
        closing(_locked(Path(folder, _LOCK))),
    ):
        yield Path(folder)


def _locked(path: Path) -> sqlite3.Connection:
    """SQLite's is the one lock in the standard library that works alike on every system."""
    lock = sqlite3.connect(path, timeout=0, isolation_level=None)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock
