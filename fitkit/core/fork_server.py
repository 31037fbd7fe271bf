"""Start worker processes as copies of one that has loaded the libraries.

A fresh worker takes seconds to load its libraries. Here one fork server loads them once, while the
command reads, and joblib's workers start as copies of it. That changes settings of the whole
process, so the Python calls never do it.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

METHOD_VARIABLE = "_FITKIT_WORKER_METHOD"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def start(preload: str, method: str) -> None:
    """`preload` names the module that the server imports; it finds `method` in the environment."""
    # Windows cannot fork, and the system libraries of macOS do not survive it.
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload([preload])
    # There may be no place for the server's socket, and joblib may move or change its private copy
    # of loky. Its own way of starting workers is slower, but needs neither.
    with suppress(OSError, ImportError, TypeError, ValueError):
        with _as_workers_inherit(method):
            forkserver.ensure_running()
        from joblib.externals.loky.backend.context import set_start_method

        set_start_method("forkserver", force=True)


@contextmanager
def _as_workers_inherit(method: str) -> Iterator[None]:
    """One thread each, the command's own import path, and Ctrl-C left to the command."""
    before = dict(os.environ)
    path = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1") | before | path)
    os.environ[METHOD_VARIABLE] = method
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        os.environ.clear()
        os.environ.update(before)
