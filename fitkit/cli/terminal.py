"""Results go to stdout; notes, progress and errors go to stderr."""

import io
import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.parallel import progress_listener

#: The words after `fitkit`, which a report quotes.
arguments_given: ContextVar[list[str]] = ContextVar("arguments_given")
_session: ContextVar["_Session"] = ContextVar("session")

#: Work that is done sooner than this, in seconds, gets no bar.
_PATIENCE = 0.5
_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_MISSING_GLYPHS = (
    "The figure's font lacks some characters of the labels, which show as boxes. "
    "Name a font that has them as font.family in a matplotlibrc file."
)


class _Session:
    """What one command has still to say, and its progress bar."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.said = ""
        self.started = time.monotonic()
        self.bar: Any = None

    def progress(self, what: str, done: int, total: int) -> None:
        if self.bar is None:
            if done >= total or (done and time.monotonic() - self.started < _PATIENCE):
                return
            self.bar = _new_bar(what)
            self.bar.start()
        self.bar.update(self.bar.task_ids[0], description=what, completed=done, total=total)

    def stop_bar(self) -> None:
        if self.bar is not None:
            self.bar.stop()
            self.bar.console.show_cursor()  # Ctrl-C may have come while it was starting.
            self.bar = None

    def warn(self, message: Warning | str, category: type[Warning], *_: Any) -> None:
        if str(message).startswith("Glyph "):  # matplotlib gives one for each character
            self.notes.append(_MISSING_GLYPHS)
        elif issubclass(category, UserWarning | RuntimeWarning):
            self.notes.append(str(message))

    def say_notes(self, but_not_in: str = "") -> None:
        self.stop_bar()
        for sentence in dict.fromkeys(self.notes):
            if _squeezed(sentence) not in self.said + _squeezed(but_not_in):
                _say(f"Note: {sentence}")
                self.said += _squeezed(sentence)
        self.notes.clear()


@contextmanager
def messages() -> Iterator[None]:
    """Around every command: gather its notes, show its progress, and end without a traceback."""
    session = _Session()
    _session.set(session)
    listening = progress_listener.set(session.progress if sys.stderr.isatty() else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitkitWarning)
            warnings.showwarning = session.warn  # type: ignore[assignment]
            try:
                yield
            finally:
                session.say_notes()
    except FitkitError as error:
        _say(f"Error: {error}")
        raise SystemExit(_BAD_INPUT) from None
    except KeyboardInterrupt:
        _say("Interrupted.")
        raise SystemExit(_INTERRUPTED) from None
    except BrokenPipeError:
        # Python flushes stdout once more on leaving, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(_BROKEN_PIPE) from None
    finally:
        progress_listener.reset(listening)


def note(sentences: Iterable[str]) -> None:
    """Say each sentence once on stderr, unless the printed result has it."""
    _session.get().notes.extend(sentences)


def emit(text: str, *, for_people: bool = True) -> None:
    """Print a result. What is meant for programs is UTF-8 with its labels untouched."""
    _session.get().say_notes(but_not_in=text if for_people else "")
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if for_people else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    text = _harmless(text) if for_people or sys.stdout.isatty() else text
    try:
        print(text.rstrip("\n"), flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise FitkitError(f"Cannot write the result: {error.strerror}.") from error
    _session.get().said += _squeezed(text) if for_people else ""


def _say(text: str) -> None:
    print(_harmless(text), file=sys.stderr, flush=True)


def _harmless(text: str) -> str:
    """No label may move the cursor or recolour the terminal."""
    from fitkit.core.text import plain

    return "\n".join(line if line.isprintable() else plain(line) for line in text.split("\n"))


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _new_bar(what: str) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(what)
    return bar
