"""Run independent pieces of work, in this process or through joblib."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain, islice
from numbers import Integral
from typing import Any, TypeVar

from fitkit.core import dask_cluster
from fitkit.core.dask_cluster import cluster as cluster
from fitkit.core.errors import FitkitError
from fitkit.core.orphans import end_with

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
    if (client := dask_cluster.active_client()) is not None:
        return dask_cluster.run_on(client, (partial(work, task) for task in tasks))
    if n_jobs == 1:
        return map(work, tasks)
    tasks = iter(tasks)
    first = list(islice(tasks, 2))
    if len(first) < 2:
        return map(work, first)  # One task is not worth starting a process for.
    return _in_processes(work, chain(first, tasks), n_jobs)


def _in_processes(
    work: Callable[[Task], Result], tasks: Iterator[Task], n_jobs: int
) -> Iterator[Result]:
    """joblib drops all its workers when one dies, so all that is unfinished gets a second try."""
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    unfinished: deque[Task] = deque()
    second_tries = 0

    def calls() -> Iterator[Any]:
        yield from (delayed(partial(work, task))() for task in list(unfinished))
        for task in tasks:
            unfinished.append(task)
            yield delayed(partial(work, task))()

    while True:
        try:
            with _ctrl_c_held_back():
                # Tasks are blocks already. Bundled further, the last would leave workers idle.
                results = Parallel(
                    n_jobs,
                    return_as="generator",
                    batch_size=1,
                    initializer=end_with,
                    initargs=(os.getpid(),),
                )(calls())
            for result in results:
                unfinished.popleft()
                second_tries -= 1
                yield result
            return
        except BrokenExecutor as error:
            if second_tries > 0:
                raise FitkitError(
                    "A worker process died, and another died when its work was tried again. The "
                    "usual cause is a lack of memory. Close other programs, or use fewer "
                    "processes with n_jobs= (--jobs)."
                ) from error
            second_tries = max(len(unfinished), 1)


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
