"""Run independent pieces of work, in this process or through joblib."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain, islice
from numbers import Integral
from typing import Any, TypeVar

from fitkit.core.errors import FitkitError

Task = TypeVar("Task")
Result = TypeVar("Result")

#: The command sets this to draw its bar. It is called with (what, steps done, steps in all).
progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar(
    "progress_listener", default=None
)


def report_progress(what: str, done: int, total: int) -> None:
    if listener := progress_listener.get():
        listener(what, done, total)


def check_jobs(n_jobs: object) -> None:
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise FitkitError(f"n_jobs must be a number of processes, or -1 for all, not {n_jobs!r}.")


def run_all(work: Callable[[Task], Result], tasks: Iterable[Task], n_jobs: int) -> Iterator[Result]:
    """The results in the order of the tasks, each as soon as it is ready.

    Inside `joblib.parallel_config(backend="dask")` the work goes to the cluster, also if `n_jobs`
    was left at 1.
    """
    check_jobs(n_jobs)
    on_dask = _on_dask()
    if n_jobs == 1 and not on_dask:
        return map(work, tasks)
    tasks = iter(tasks)
    first = list(islice(tasks, 2))
    if len(first) < 2 and not on_dask:
        return map(work, first)  # One task is not worth starting a process for.
    from joblib import Parallel, delayed

    # joblib scatters large *arguments* to one Dask worker, and they are lost with it. Bound into
    # the function they stay with the scheduler, which can then give the task to another worker.
    calls = (delayed(partial(work, task))() for task in chain(first, tasks))
    # Tasks are blocks already. Bundled further, the last bundle would leave other workers idle.
    with nullcontext() if on_dask else _ctrl_c_held_back():
        return Parallel(-1 if on_dask else n_jobs, return_as="generator", batch_size=1)(calls)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes started meanwhile never hear Ctrl-C, which reaches all that share the terminal.

    One that heard it while loading its libraries would print a traceback. joblib ends them.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
    elif sys.platform == "win32":
        import ctypes

        set_handler = ctypes.windll.kernel32.SetConsoleCtrlHandler
        set_handler(None, True)
        try:
            yield
        finally:
            set_handler(None, False)
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # On starting, it would lift the block.
        with suppress(ImportError, AttributeError):  # So would an older joblib's private one.
            from joblib.externals.loky.backend import resource_tracker as loky_tracker

            loky_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def cluster(address: str, *, timeout: float = 10.0) -> Iterator[None]:
    """Send the work of `run_all` to the Dask scheduler at `address`, waiting `timeout` seconds."""
    with _connect(address, timeout) as client:
        import joblib
        from distributed import CancelledError, KilledWorker

        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise FitkitError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start one with: dask worker {address}"
            ) from None
        try:
            with joblib.parallel_config(backend="dask", client=client):
                yield
        except (CancelledError, KilledWorker) as error:
            raise FitkitError(
                f"The Dask cluster at {address} dropped the work: its scheduler was lost, or its "
                "workers kept dying. Check its logs and run again."
            ) from error


def _connect(address: str, timeout: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise FitkitError(
            "A scheduler needs Dask, which is not installed. "
            "Install it with: python -m pip install distributed"
        ) from None
    if not address.strip():
        # Dask would start a cluster of its own.
        raise FitkitError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        return Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise FitkitError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, and "
            "that the address looks like tcp://HOST:8786."
        ) from None


def _on_dask() -> bool:
    if "distributed" not in sys.modules or "joblib" not in sys.modules:
        return False
    from joblib.parallel import get_active_backend

    return type(get_active_backend()[0]).__name__ == "DaskDistributedBackend"
