"""Work in a thread, told to the page as it goes: one JSON object a line.

The last line has `result` or `error`. A page cancels by hanging up.
"""

import asyncio
import json
import logging
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any

from fitkit.app.progress import Progress
from fitkit.core.errors import FitkitError
from fitkit.core.parallel import progress_listener

_TICK = 0.2


class Cancelled(BaseException):
    """Not an Exception, or code that survives one series' failure would swallow it."""


async def lines_of(work: Callable[[], Any], stopping: threading.Event) -> AsyncIterator[str]:
    loop, finished, cancelled = asyncio.get_running_loop(), asyncio.Event(), threading.Event()
    progress = Progress()
    outcome: list[str] = []

    def listen(what: str, done: int, total: int) -> None:
        if cancelled.is_set():
            raise Cancelled
        progress.hear(what, int(done), int(total))

    def run() -> None:
        progress_listener.set(listen)
        with suppress(Cancelled):
            outcome.append(_outcome(work))
        with suppress(RuntimeError):  # The server has stopped.
            loop.call_soon_threadsafe(finished.set)

    # A pool's threads would keep the process alive after Ctrl-C.
    threading.Thread(target=run, name="fitkit-job", daemon=True).start()
    try:
        while not outcome and not stopping.is_set():
            try:
                await asyncio.wait_for(finished.wait(), _TICK)
            except TimeoutError:
                yield _line({"progress": progress.told()})
        for line in outcome:
            yield line
    finally:
        cancelled.set()


def failure(error: FitkitError) -> dict[str, Any]:
    return {"error": {"message": str(error), "choices": error.choices}}


def _outcome(work: Callable[[], Any]) -> str:
    try:
        return _line({"result": work()})
    except FitkitError as error:
        return _line(failure(error))
    except MemoryError:
        problem = FitkitError(
            "The computer ran out of memory. Your work is kept. Close other programs and try "
            "again, or analyse fewer files or groups at once."
        )
        return _line(failure(problem))
    except Exception as error:
        logging.getLogger(__name__).exception("A step of the app failed.")
        problem = FitkitError(
            f"fitkit met a fault of its own ({type(error).__name__}: {error}). Your work is "
            "kept. Take back your last change, and please report what its window has printed."
        )
        return _line(failure(problem))


def _line(message: dict[str, Any]) -> str:
    return json.dumps(message, allow_nan=False, separators=(",", ":")) + "\n"
