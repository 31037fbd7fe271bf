"""Results go to stdout; notes, progress and errors go to stderr."""

import io
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from fitkit.cli import screenful
from fitkit.cli.screenful import squeezed
from fitkit.core.errors import FitkitError, FitkitWarning
from fitkit.core.notes import Note
from fitkit.core.parallel import progress_listener

#: The words after `fitkit`, which a report quotes.
arguments_given: ContextVar[list[str]] = ContextVar("arguments_given")
_session: ContextVar["_Session"] = ContextVar("session")

#: Work that is done sooner than this, in seconds, gets no bar.
_PATIENCE = 1.0
_FAILED, _BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141
_NO_MEMORY = (
    "The computer ran out of memory. Close other programs, use fewer processes (--jobs), or "
    "analyse the data in parts."
)


class _Bar:
    """Shown once the command has run for a moment, whether or not its work can be counted."""

    def __init__(self) -> None:
        self._state: dict[str, Any] = {"description": "Working", "completed": 0, "total": None}
        self._lock = threading.Lock()
        self._shown: Any = None
        self._timer = threading.Timer(_PATIENCE, self._show)
        self._timer.daemon = True

    def start(self) -> None:
        self._timer.start()

    def progress(self, what: str, done: int, total: int) -> None:
        """A total of 0 is not known. Nor is it known what follows a finished count."""
        counted = done < total
        what = what if counted or not total else "Working"
        with self._lock:
            self._state = {
                "description": what,
                "completed": done,
                "total": total if counted else None,
            }
            self._update()

    def _show(self) -> None:
        bar = _new_bar()
        with self._lock:
            if not self._timer.finished.is_set():
                self._shown = bar
                self._update()
                bar.start()

    def _update(self) -> None:
        if self._shown is not None:
            task, total = self._shown.tasks[0], self._state["total"]
            task.total = total  # `update` takes None for no change.
            count = f"{self._state['completed']}/{total}" if total else ""
            self._shown.update(task.id, **self._state, count=count)

    def stop(self) -> None:
        self._timer.cancel()
        with self._lock:
            if self._shown is not None:
                self._shown.stop()
                self._shown.console.show_cursor()  # Ctrl-C may have come while it was starting.
                self._shown = None


class _Session:
    """What one command has still to say, and how many lines it has left."""

    def __init__(self, everything: bool, next_step: str) -> None:
        self.notes: list[str] = []
        self.said = ""
        self.next_step = next_step
        self.room = sys.maxsize if everything else screenful.LINES
        self.bar = _Bar()

    def warn(self, message: Warning | str, category: type[Warning], *_: Any) -> None:
        # matplotlib warns of each character that no font has, which the figure has done once.
        if issubclass(category, UserWarning | RuntimeWarning) and "Glyph " not in str(message)[:6]:
            self.notes.append(str(message))

    def arranged(
        self, result: str = "", known: Iterable[str] = (), spare: int = 0
    ) -> tuple[list[str], list[str]]:
        """The lines of the result, and those of the notes that are new, within the room."""
        self.bar.stop()
        self.said += squeezed(result)
        known, new = [*known, *self.notes], []
        for sentence in dict.fromkeys(self.notes):
            if squeezed(sentence) not in self.said:
                new.append(_harmless_note(sentence))
                self.said += squeezed(sentence)
        self.notes.clear()
        lines = screenful.cut_to(max(self.room - spare, 1), _harmless(result), new, known)
        self.room -= sum(map(len, lines))
        return lines

    def say_notes(self, spare: int = 0) -> None:
        for line in self.arranged(spare=spare)[1]:
            _say(line)


@contextmanager
def messages(everything: bool = False, next_step: str = "", waits: bool = False) -> Iterator[None]:
    """Around every command: gather its notes, show its progress, and end without a traceback.

    A command that `waits` for the user is not at work, and gets no bar.
    """
    session = _Session(everything, next_step)
    _session.set(session)
    watched = sys.stderr.isatty() and not waits
    listening = progress_listener.set(session.bar.progress if watched else None)
    try:
        if watched:
            session.bar.start()
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitkitWarning)
            warnings.showwarning = session.warn  # type: ignore[assignment]
            try:
                yield
            finally:
                session.say_notes(spare=int(sys.exc_info()[0] is not None))
    except FitkitError as error:
        _say(f"Error: {error}")
        raise SystemExit(_BAD_INPUT) from None
    except MemoryError:
        _say(f"Error: {_NO_MEMORY}")
        raise SystemExit(_FAILED) from None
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


def wrote(path: object) -> None:
    note([Note(f"Wrote {path}.", "wrote")])


def suggest(next_step: str) -> None:
    _session.get().next_step = next_step


def emit(text: str, *, for_people: bool = True, known: Iterable[str] = ()) -> None:
    """Print a result, then the notes, then the next step. `known` are the result's own `Note`s.

    What is meant for programs is whole, and UTF-8 with its labels untouched.
    """
    session, after = _session.get(), []
    if for_people:
        step = [f"Next: {session.next_step}"] if session.next_step else []
        lines, notes = session.arranged(text.rstrip("\n"), known, spare=len(step))
        text, after = "\n".join(lines), [*notes, *step]
    else:
        session.say_notes()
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
    for line in after:
        _say(line)


def _say(text: str) -> None:
    print(_harmless(text), file=sys.stderr, flush=True)


def _harmless(text: str) -> str:
    """No label may move the cursor or recolour the terminal."""
    from fitkit.core.text import plain

    return "\n".join(line if line.isprintable() else plain(line) for line in text.split("\n"))


def _harmless_note(sentence: str) -> str:
    """On one line."""
    shown = _harmless(" ".join(sentence.splitlines()))
    return sentence.reworded(shown) if isinstance(sentence, Note) else shown


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=None, count="")
    return bar
