"""Let one run at a time write in a folder. The system frees the lock of a run that is killed."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fitkit.core.errors import FitkitError

_NAME = ".fitkit-lock"
#: In seconds. A lock is held only while finished files are put in place.
_PATIENCE = 60.0
_HELD = (errno.EACCES, errno.EAGAIN)
_WINDOWS = sys.platform == "win32"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    path, deadline = folder / _NAME, time.monotonic() + _PATIENCE
    while (descriptor := _take(path)) is None:
        if time.monotonic() > deadline:
            raise FitkitError(
                f"Another run of fitkit is writing in {folder}. Wait until it ends, or write "
                "somewhere else."
            )
        time.sleep(0.02)
    try:
        yield
    finally:
        # Windows removes no file that anyone has open, which keeps it for a run that waits.
        # Elsewhere it must go while it is still held, or two runs could each lock their own.
        if _WINDOWS:
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        if not _WINDOWS:
            os.close(descriptor)


def _take(path: Path) -> int | None:
    descriptor = _open(path)
    try:
        _lock(descriptor)
        # The last holder may have removed the file since it was opened.
        taken = os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        taken = False
    except OSError as error:
        taken = error.errno not in _HELD  # Some network drives have no locks.
    if not taken:
        os.close(descriptor)
    return descriptor if taken else None


def _open(path: Path) -> int:
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
    for _ in range(10 * _WINDOWS):  # It refuses a file for the moment in which that is removed.
        with suppress(PermissionError):
            return os.open(path, flags, 0o666)
        time.sleep(0.02)
    return os.open(path, flags, 0o666)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
