"""Write files whole or not at all, and only over fitkit's own unchanged output.

Each file ends in a seal: a comment that holds the checksum of all that comes before it. So a
figure that someone has touched up since no longer counts as ours. Formats without comments, such
as CSV, are written to a folder with a sealed list of checksums.
"""

import hashlib
import os
import re
import secrets
import struct
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fitkit.core.errors import FitkitError
from fitkit.core.folder_lock import locked

_MARK = b"written by fitkit, sha256 "
_SEAL_SIZE = len(_MARK) + 64
#: The most that any format needs after the seal to end properly.
_TRAILER = 40
_LIST = ".fitkit-files"
_DRAFT = re.compile(r"\.fitkit-[0-9a-f]{16}")


def sealed(content: bytes, kind: str) -> bytes:
    """The content with a seal where a file of this kind allows a comment."""
    if kind == "png":
        body, end = content[:-12], content[-12:]
        head = body + struct.pack(">I", len(b"Comment\0") + _SEAL_SIZE)
        chunk = _seal(head + b"tEXtComment\0")[len(head) :]
        return head + chunk + struct.pack(">I", zlib.crc32(chunk)) + end
    if kind == "pdf":
        body, keyword, end = content.rpartition(b"startxref")
        return _seal(body + b"% ") + b"\n" + keyword + end
    if kind == "zip":  # Its last two bytes give the length of the archive's comment.
        return _seal(content[:-2] + struct.pack("<H", _SEAL_SIZE))
    if kind == "svg":
        return _seal(content + b"<!-- ") + b" -->\n"
    return _seal(content + b"# ") + b"\n"


def image_kind(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise FitkitError(f"Cannot save a figure as {path}: end the name in .png, .svg or .pdf.")
    return kind


def check_target(path: Path) -> None:
    """Refuse now what `write_file` would refuse after the work."""
    with _explained(path):
        if not path.parent.is_dir():
            raise FitkitError(f"Cannot write {path}: there is no folder {path.parent}.")
        if os.path.lexists(path) and not _is_sealed(_content(path)):
            raise _not_ours(path)


def write_file(path: Path, content: bytes, kind: str) -> None:
    check_target(path)
    with _explained(path), _alone_in(path.parent), ExitStack() as drafts:
        _replace(path, _draft(path, sealed(content, kind), drafts))


def check_folder(
    folder: Path, names: Collection[str], inputs: Collection[str] = ()
) -> dict[Path, str]:
    """Refuse to write these names over others' files or the inputs, which are given as checksums.

    Returns what is left unchanged of our earlier output, inputs aside, with its checksums.
    """
    with _explained(folder):
        if os.path.lexists(folder) and not folder.is_dir():
            raise FitkitError(f"Cannot write into {folder}: it is a file. Name a folder.")
        if not folder.exists():
            return {}
        with _alone_in(folder):
            return _checked(folder, names, inputs)


def _checked(folder: Path, names: Collection[str], inputs: Collection[str]) -> dict[Path, str]:
    check_target(folder / _LIST)
    earlier = _earlier_output(folder)
    for path in (folder / name for name in names):
        if earlier.get(path) in inputs:
            raise FitkitError(f"{path} is an input, so it is not overwritten. Name another folder.")
        if os.path.lexists(path) and path not in earlier:
            raise _not_ours(path)
    return {path: checksum for path, checksum in earlier.items() if checksum not in inputs}


def write_folder(
    folder: Path,
    files: Mapping[str, bytes],
    inputs: Collection[str] = (),
    meanwhile: Mapping[str, bytes] = {},
) -> None:
    """Write the files, and remove earlier output of ours that would now be out of date.

    meanwhile: what some of the files hold from before the first change until after the last, so
    that a run which is killed leaves nothing that passes for whole.
    """
    check_folder(folder, files, inputs)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    with _explained(folder):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with _alone_in(folder):
                earlier = _checked(folder, files, inputs)
                changes = _changes(files, meanwhile, {p.name: c for p, c in earlier.items()})
                _put([(folder / name, content) for name, content in changes])
        except BaseException:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()
            raise


def _changes(
    files: Mapping[str, bytes], meanwhile: Mapping[str, bytes], earlier: Mapping[str, str]
) -> list[tuple[str, bytes | None]]:
    written, passing = (
        [(name, _checksum(content)) for name, content in part.items()]
        for part in (files, meanwhile)
    )
    return [
        # Until the end the list owns every set, so that a run which is killed blocks no later one.
        (_LIST, _listing([*earlier.items(), *passing, *written])),
        *meanwhile.items(),
        *((name, content) for name, content in files.items() if name not in meanwhile),
        *((name, None) for name in earlier if name not in files),
        *((name, files[name]) for name in meanwhile),
        (_LIST, _listing(written)),
    ]


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Drafts exist only under the lock, so any that are found were left by a run that died."""
    with locked(folder):
        for path in folder.glob(".fitkit-*"):
            if _DRAFT.fullmatch(path.name):
                with suppress(OSError):
                    path.unlink()
        yield


def _put(changes: Sequence[tuple[Path, bytes | None]]) -> None:
    """Give each path its content, or remove it for None. If one change fails, none is made.

    Windows refuses to replace a file that is open in Excel, and says so only when it is tried.
    """
    with ExitStack() as drafts:
        steps = [
            (path, _draft(path, content, drafts), _draft(path, _present(path), drafts))
            for path, content in changes
        ]
        try:
            for path, new, _ in steps:
                with _explained(path):
                    _replace(path, new)
        except BaseException:
            # Should this fail too, the first change is left: the list that owns both sets.
            with suppress(OSError):
                for path, new, old in reversed(steps):
                    if not (new or path).exists():
                        _replace(path, old)
            raise


def _present(path: Path) -> bytes | None:
    return _content(path) if path.exists() else None


def _replace(path: Path, by: Path | None) -> None:
    if by is None:
        path.unlink(missing_ok=True)
    else:
        by.replace(path)


def _draft(path: Path, content: bytes | None, drafts: ExitStack) -> Path | None:
    """The content beside the path, under a passing name."""
    if content is None:
        return None
    draft = path.with_name(f".fitkit-{secrets.token_hex(8)}")
    drafts.callback(draft.unlink, missing_ok=True)
    with draft.open("xb") as stream:
        stream.write(content)
    return draft


def _listing(files: Iterable[tuple[str, str]]) -> bytes:
    return sealed("".join(f"{checksum}  {name}\n" for name, checksum in files).encode(), "text")


def _earlier_output(folder: Path) -> dict[Path, str]:
    """The listed files that are still as we wrote them, with their checksums."""
    lines = _content(folder / _LIST).decode(errors="replace").splitlines()
    names = {line[66:] for line in lines}
    found = {path: _checksum(_content(path)) for path in folder.iterdir() if path.name in names}
    return {path: digest for path, digest in found.items() if f"{digest}  {path.name}" in lines}


def _content(path: Path) -> bytes:
    """Nothing for a link, a folder or a device, none of which we write."""
    with _explained(path):
        return path.read_bytes() if path.is_file() and not path.is_symlink() else b""


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _seal(content: bytes) -> bytes:
    return content + _MARK + _checksum(content).encode()


def _is_sealed(content: bytes) -> bool:
    start = content.rfind(_MARK, -(_SEAL_SIZE + _TRAILER))
    return start >= 0 and content.startswith(_seal(content[:start]))


def _not_ours(path: Path) -> FitkitError:
    return FitkitError(
        f"{path} exists, and fitkit did not write it or it has been changed since. "
        "It is left as it is: remove it, or write somewhere else."
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"Cannot write {path}: {(error.strerror or str(error)).rstrip('.')}."
        if isinstance(error, PermissionError) and os.path.isfile(path):
            message += " If it is open in Excel or another program, close it and run again."
        raise FitkitError(message) from error
