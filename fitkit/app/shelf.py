"""The user's analyses, kept on their disk edit by edit.

It is an SQLite file, so a write is whole however the app ends, and two apps can share it.
"""

import json
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

from fitkit.app import document
from fitkit.app.document import Document
from fitkit.core.errors import FitkitError

_VERSION = 1
#: How far back Undo reaches when an analysis is opened again.
_MOST_UNDONE = 200
_TABLES = f"""
PRAGMA auto_vacuum = FULL;
CREATE TABLE IF NOT EXISTS analyses (id TEXT PRIMARY KEY, title, changed, position, revision);
CREATE TABLE IF NOT EXISTS edits (analysis, number, edit, PRIMARY KEY (analysis, number));
CREATE TABLE IF NOT EXISTS files (id TEXT PRIMARY KEY, content);
CREATE TABLE IF NOT EXISTS uses (analysis, file, PRIMARY KEY (analysis, file));
PRAGMA user_version = {_VERSION};
"""


def users_folder() -> Path:
    return Path(os.environ.get("FITKIT_HOME") or platformdirs.user_data_path("fitkit", False))


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.path, self._lock = folder / "analyses.sqlite", threading.Lock()
        #: Why the analyses last only as long as this process, if they do.
        self.fault: str | None = None
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._database = _connected(self.path)
        except (OSError, sqlite3.Error) as error:
            self._database = _connected(":memory:")
            self.fault = (
                f"Your work is lost when fitkit stops, since it cannot use {self.path} ({error}). "
                "Press Save before you leave."
            )

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def keep(
        self,
        name: str,
        revision: int,
        first: int,
        edits: list[Document],
        position: int,
        content_of: Callable[[str], bytes | None],
    ) -> int | None:
        """Put `edits` in place of those from number `first` on. Those after `position` are undone.

        Returns the new revision, or None if another tab has changed or deleted the analysis since
        `revision`. That tab's work is left as it is.
        """
        with self._transaction() as run:
            found = run("SELECT revision, title FROM analyses WHERE id = ?", [name]).fetchone()
            known, title = found or (0, "")
            if known != revision:
                return None
            run("DELETE FROM edits WHERE analysis = ? AND number >= ?", [name, first])
            for number, edit in enumerate(edits, first):
                run("INSERT INTO edits VALUES (?, ?, ?)", [name, number, json.dumps(edit)])
                title = ", ".join(document.names_of(edit)) or title
            for file in {file["id"] for edit in edits for file in document.files_of(edit)}:
                run("INSERT OR IGNORE INTO uses VALUES (?, ?)", [name, file])
                is_kept = run("SELECT 1 FROM files WHERE id = ?", [file]).fetchone()
                if not is_kept and (content := content_of(file)) is not None:
                    run("INSERT INTO files VALUES (?, ?)", [file, content])
            row = [name, title, time.time(), position, revision + 1]
            run("REPLACE INTO analyses VALUES (?, ?, ?, ?, ?)", row)
        return revision + 1

    def history(self, name: str) -> dict[str, Any] | None:
        """`edits` are numbered from `first`. The first of them stands for all before it."""
        with self._transaction() as run:
            found = run("SELECT position, revision FROM analyses WHERE id = ?", [name]).fetchone()
            rows = run("SELECT edit FROM edits WHERE analysis = ? ORDER BY number", [name])
            edits = [json.loads(edit) for (edit,) in rows]
        if found is None:
            return None
        position, revision = found
        first = max(0, position - _MOST_UNDONE)
        edits = [document.applied(edits[: first + 1]), *edits[first + 1 :]]
        return {"first": first, "edits": edits, "position": position, "revision": revision}

    def recent(self) -> list[dict[str, Any]]:
        with self._transaction() as run:
            rows = run("SELECT id, title, changed, position FROM analyses ORDER BY changed DESC")
            return [dict(zip(("id", "title", "changed", "edits"), r, strict=True)) for r in rows]

    def delete(self, name: str) -> None:
        """With it go the copies of its files, unless another analysis uses them."""
        with self._transaction() as run:
            run("DELETE FROM analyses WHERE id = ?", [name])
            run("DELETE FROM edits WHERE analysis = ?", [name])
            run("DELETE FROM uses WHERE analysis = ?", [name])
            run("DELETE FROM files WHERE id NOT IN (SELECT file FROM uses)")

    def content(self, file: str) -> bytes | None:
        with self._transaction() as run:
            found = run("SELECT content FROM files WHERE id = ?", [file]).fetchone()
        return found and found[0]

    @contextmanager
    def _transaction(self) -> Iterator[Callable[..., sqlite3.Cursor]]:
        try:
            with self._lock, self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield self._database.execute
        except sqlite3.Error as error:
            raise FitkitError(f"Cannot use {self.path}: {error}.") from None


def _connected(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
    try:
        if database.execute("PRAGMA user_version").fetchone()[0] > _VERSION:
            raise sqlite3.DatabaseError("a later release of fitkit wrote it")
        database.execute("PRAGMA secure_delete = ON")
        database.executescript(_TABLES)
    except sqlite3.Error:
        database.close()
        raise
    return database
