"""Listen on this machine alone, until told to stop."""

import os
import secrets
import signal
import socket
import threading
import warnings
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from fitkit.app.routes import make_app
from fitkit.app.scratch import scratch_folder
from fitkit.app.shelf import Shelf, users_folder
from fitkit.core.errors import FitkitError, FitkitWarning

_LOOPBACK = "127.0.0.1"
#: Ctrl-C, `kill`, and closing the terminal on Unix and on Windows.
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def serve(port: int = 0, *, open_browser: bool = True) -> None:
    # The page shows these, from the notes of each result.
    warnings.simplefilter("ignore", FitkitWarning)
    with (
        listening(users_folder(), port) as (server, listener, address),
        _stopped_by_signals(server),
    ):
        print(f"fitkit is at {address}", flush=True)
        print("Keep this window open while you work. Ctrl-C stops it.", flush=True)
        if open_browser:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])


@contextmanager
def listening(home: Path, port: int = 0) -> Iterator[tuple[uvicorn.Server, socket.socket, str]]:
    """A server that is ready to run, its socket and its address. It keeps analyses in `home`."""
    with _bound(port) as listener, scratch_folder() as folder, closing(Shelf(home)) as shelf:
        number, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        # Browsers leave the default port out of Host and Origin.
        host = _LOOPBACK if number == 80 else f"{_LOOPBACK}:{number}"
        stopping = threading.Event()
        config = uvicorn.Config(
            make_app(host, token, folder, shelf, stopping),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        yield _Server(config, stopping), listener, f"http://{host}/{token}/"


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        super().__init__(config)
        self.stopping = stopping

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Long work is dropped, not waited for."""
        self.stopping.set()
        await super().shutdown(sockets)


def _bound(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise FitkitError(f"--port must lie between 1 and 65535, not {port}.")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise FitkitError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. "
            "Leave --port out to get a free one."
        ) from None
    # asyncio leaves this off on such a socket, and each short answer then waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _stopped_by_signals(server: uvicorn.Server) -> Iterator[None]:
    """By default these signals end the process at once, and leave its folder behind."""
    numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    before = {n: signal.signal(n, lambda *_: setattr(server, "should_exit", True)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
