"""End a worker when the main process ends, even if that was killed and could tell no one."""

import os
import sys
import threading
import time
from contextlib import suppress

_SECONDS_BETWEEN_LOOKS = 0.5


def end_with(main: int) -> None:
    """Call it in a worker, with the main process's id."""

    def watch() -> None:
        _wait_for_end(main)
        os._exit(1)

    if os.getpid() != main:
        threading.Thread(target=watch, name="fitkit-watch", daemon=True).start()


def _wait_for_end(main: int) -> None:
    if sys.platform == "win32":
        import _winapi

        # os.kill would end the process, even with signal 0.
        with suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, main)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        # A fork server may stand between the two, and it stays as long as its workers do.
        parent = os.getppid()
        with suppress(OSError):
            while os.getppid() == parent:
                os.kill(main, 0)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
