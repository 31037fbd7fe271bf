"""Run work on a Dask cluster, and never wait for what cannot come.

joblib's switch chooses the cluster, but its backend is not used: it waits for ever if a task
cannot be unpacked, and runs here if the cluster has one thread.
"""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from fitkit import __version__
from fitkit.core.errors import FitkitError

Result = TypeVar("Result")

#: Seconds for which a cluster may be without workers, as while they restart.
_PATIENCE = 30.0
_SECONDS_BETWEEN_LOOKS = 1.0
_TASKS_A_THREAD = 4


@contextmanager
def cluster(address: str, *, timeout: float = 10.0) -> Iterator[None]:
    """Send the work of `run_all` to the Dask scheduler at `address`, waiting `timeout` seconds."""
    with _connect(address, timeout) as client:
        import joblib

        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise _no_workers(address) from None
        with joblib.parallel_config(backend="dask", client=client):
            yield


def active_client() -> Any:
    """That of `joblib.parallel_config(backend="dask")`, or None."""
    if "distributed" not in sys.modules or "joblib" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend.client if type(backend).__name__ == "DaskDistributedBackend" else None


def run_on(client: Any, calls: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """The results in order. The scheduler keeps each task, to give it again if a worker is lost."""
    from concurrent.futures import CancelledError

    import cloudpickle
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    address, calls, unpack = client.scheduler.address, iter(calls), _unpacker()
    waiting: deque[Any] = deque()
    try:
        while True:
            room = _TASKS_A_THREAD * max(_threads(client, address), 1) - len(waiting)
            for call in islice(calls, max(room, 0)):
                packed = cloudpickle.dumps(call)
                waiting.append(client.submit(unpack, packed, __version__, pure=False))
            if not waiting:
                return
            yield _result(client, waiting.popleft(), address)
    except (CancelledError, KilledWorker, CommClosedError) as error:
        raise _dropped(address) from error


def _unpacker() -> Callable[[bytes, str], tuple[str, Any]]:
    # A nested function travels as code, and the work as bytes, so the scheduler needs no fitkit.
    def fitkit_task(packed: bytes, version: str) -> tuple[str, Any]:
        import pickle

        try:
            import fitkit

            if fitkit.__version__ != version:
                return f"it has fitkit {fitkit.__version__}", None
            call = pickle.loads(packed)
        except Exception as error:
            return f"{type(error).__name__}: {error}", None
        return "", call()

    return fitkit_task


def _result(client: Any, future: Any, address: str) -> Any:
    manned = time.monotonic()
    while not future.done():
        try:
            future.exception(timeout=_SECONDS_BETWEEN_LOOKS)
        except TimeoutError:
            if _threads(client, address):
                manned = time.monotonic()
            elif time.monotonic() - manned > _PATIENCE:
                raise _no_workers(address) from None
    trouble, result = future.result()
    if trouble:
        raise FitkitError(
            f"A worker of the Dask cluster at {address} cannot do the work ({trouble}). Install "
            f"fitkit {__version__}, and any module that your own model needs, on every worker."
        )
    return result


def _threads(client: Any, address: str) -> int:
    with suppress(OSError):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise _dropped(address)


def _no_workers(address: str) -> FitkitError:
    return FitkitError(
        f"The Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
    )


def _dropped(address: str) -> FitkitError:
    return FitkitError(
        f"The Dask cluster at {address} dropped the work: its scheduler was lost, or its "
        "workers kept dying. Check its logs and run again."
    )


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
