"""How far long work has come, and how long it may still take."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple


class _Count(NamedTuple):
    done: int
    total: int
    at: float


class Progress:
    """Work may lie inside other work, as the sampling of one series does in the fit of all."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        #: The first and the latest count of each unfinished task, the outermost first.
        self._tasks: list[tuple[str, _Count, _Count]] = []

    def hear(self, what: str, done: int, total: int) -> None:
        first = count = _Count(done, total, self._clock())
        outer = []
        for name, began, latest in self._tasks:
            if name == what:
                first = began if latest.total == total and latest.done <= done else count
                break
            outer.append((name, began, latest))
        self._tasks = [*outer, (what, first, count)] if done < total else outer

    def told(self) -> dict[str, Any] | None:
        """Of the outermost task that has made a step, or else of the innermost."""
        if not (tasks := self._tasks):
            return None
        what, first, latest = next((t for t in tasks if t[2].done > t[1].done), tasks[-1])
        left = None
        if latest.done > first.done:
            pace = (latest.at - first.at) / (latest.done - first.done)
            remaining = latest.total - latest.done
            # The step in hand may take longer than those before it.
            left = pace * remaining - min(pace, self._clock() - latest.at)
        return {"what": what, "done": latest.done, "total": latest.total, "secondsLeft": left}
