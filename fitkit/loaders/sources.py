"""A path, standard input or an open file, as bytes."""

import hashlib
import os
import re
import sys
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fitkit.core.errors import FitkitError
from fitkit.core.inputs import check_bytes, composed
from fitkit.loaders import bundled
from fitkit.loaders.context import listed


@dataclass(frozen=True)
class Fetched:
    name: str
    content: bytes | str
    origin: str | None = None
    #: Files that are read as one, in place of `content`.
    parts: tuple["Fetched", ...] = ()

    @property
    def record(self) -> dict[str, str]:
        content = self.content
        data = content.encode(errors="replace") if isinstance(content, str) else content
        return {"name": self.name, "sha256": hashlib.sha256(data).hexdigest()}


def is_bundled_name(source: object) -> bool:
    """A file of the same name comes first; a folder of that name does not."""
    return isinstance(source, str) and source in bundled.catalogue() and not os.path.isfile(source)


def size(source: Any) -> int:
    """Roughly in bytes."""
    if isinstance(source, Fetched):
        return len(source.content) + sum(map(size, source.parts))
    return 8 * getattr(source, "size", 0)


def stem(name: str) -> str:
    return Path(re.sub(r"(?i)\.gz$", "", name)).stem


def fetch(source: Any) -> Fetched:
    if isinstance(source, Fetched):
        return source
    if isinstance(source, str) and source == "-":
        return _from_stream(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if hasattr(source, "read"):
        return _from_stream(source, os.path.basename(str(getattr(source, "name", "the open file"))))
    if not isinstance(source, str | os.PathLike):
        raise FitkitError(
            f"Cannot read a {type(source).__name__}. "
            "Give a path, an open file, a DataFrame or the name of a bundled data set."
        )
    return _from_path(bundled.data_path(str(source)) if is_bundled_name(source) else Path(source))


def _from_path(path: Path) -> Fetched:
    try:
        path = _as_stored(Path(os.path.expanduser(path)))
        check_bytes(path.stat().st_size, path.name)
        with path.open("rb") as stream:
            return _from_stream(stream, path.name, bundled.origin_of(path))
    except FitkitError:
        raise
    except FileNotFoundError:
        raise _not_found(path) from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise FitkitError(f"Cannot read {str(path)[:200]!r}: {cause}. Name a file.") from None


def _as_stored(path: Path) -> Path:
    forms = (Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))
    return next(filter(os.path.exists, [path, *forms]), path)


def _from_stream(stream: Any, name: str, origin: str | None = None) -> Fetched:
    chunks, size = [], 0
    try:
        while chunk := stream.read(1 << 22):
            chunks.append(chunk)
            size += len(chunk)
            check_bytes(size, name)
    except UnicodeError:
        raise FitkitError(f"{name}: cannot be read as text. Open it in binary mode.") from None
    return Fetched(composed(name), chunks[0][:0].join(chunks) if chunks else b"", origin)


def _not_found(path: Path) -> FitkitError:
    beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
    nearest = get_close_matches(path.name, [*beside, *bundled.catalogue()], n=1, cutoff=0.75)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    names = "" if path.suffix else f" The bundled data sets are {listed(bundled.catalogue())}."
    return FitkitError(f"No such file: {str(path)!r}.{hint}{names}")
