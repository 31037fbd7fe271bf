"""Write files whole or not at all, and only over fitkit's own unchanged output.

Each file ends in a seal: a comment that holds the checksum of all that comes before it. So a
figure that someone has touched up since no longer counts as ours. Formats without comments, such
as CSV, are written to a folder with a sealed list of checksums.
"""

import hashlib
import os
import secrets
import struct
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from fitkit.core.errors import FitkitError

_MARK = b"written by fitkit, sha256 "
_SEAL_SIZE = len(_MARK) + 64
#: The most that any format needs after the seal to end properly.
_TRAILER = 40
_LIST = ".fitkit-files"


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


def check_target(path: Path) -> None:
    """Refuse now what `write_file` would refuse after the work."""
    with _explained(path):
        if not path.parent.is_dir():
            raise FitkitError(f"Cannot write {path}: there is no folder {path.parent}.")
        if os.path.lexists(path) and not _is_sealed(_content(path)):
            raise _not_ours(path)


def write_file(path: Path, content: bytes, kind: str) -> None:
    check_target(path)
    with _explained(path):
        _put({path: sealed(content, kind)})


def check_folder(folder: Path, names: Collection[str], inputs: Collection[str] = ()) -> list[Path]:
    """Refuse to write these names over others' files or the inputs, which are given as checksums.

    Returns what is left unchanged of our earlier output, inputs aside.
    """
    with _explained(folder):
        if os.path.lexists(folder) and not folder.is_dir():
            raise FitkitError(f"Cannot write into {folder}: it is a file. Name a folder.")
        if not folder.exists():
            return []
        check_target(folder / _LIST)
        earlier = _earlier_output(folder)
    for path in (folder / name for name in names):
        if earlier.get(path) in inputs:
            raise FitkitError(f"{path} is an input, so it is not overwritten. Name another folder.")
        if os.path.lexists(path) and path not in earlier:
            raise _not_ours(path)
    return [path for path, checksum in earlier.items() if checksum not in inputs]


def write_folder(folder: Path, files: Mapping[str, bytes], inputs: Collection[str] = ()) -> None:
    """Write the files, and remove earlier output of ours that would now be out of date."""
    earlier = check_folder(folder, files, inputs)
    listing = "".join(f"{_checksum(content)}  {name}\n" for name, content in files.items())
    contents = {**files, _LIST: sealed(listing.encode(), "text")}
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    with _explained(folder):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _put({folder / name: content for name, content in contents.items()})
        except BaseException:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()
            raise
        for path in earlier:
            if path.name not in files:
                path.unlink()


def _put(files: Mapping[Path, bytes]) -> None:
    """Write every file under a passing name, and only then give each its own."""
    drafts = {path.with_name(f".fitkit-{secrets.token_hex(8)}"): path for path in files}
    try:
        for draft, path in drafts.items():
            with draft.open("xb") as stream:
                stream.write(files[path])
        try:
            _rename(drafts)
        except KeyboardInterrupt:  # Too late to go back: finishing keeps the set whole.
            _rename(drafts)
            raise
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def _rename(drafts: Mapping[Path, Path]) -> None:
    for draft, path in drafts.items():
        if draft.exists():
            draft.replace(path)


def _earlier_output(folder: Path) -> dict[Path, str]:
    """The listed files that are still as we wrote them, with their checksums."""
    lines = _content(folder / _LIST).decode(errors="replace").splitlines()
    listed = {line[66:]: line[:64] for line in lines}
    return {
        path: listed[path.name]
        for path in folder.iterdir()
        if path.name in listed and _checksum(_content(path)) == listed[path.name]
    }


def _content(path: Path) -> bytes:
    """Nothing for a link, a folder or a device, none of which we write."""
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
        raise FitkitError(f"Cannot write {path}: {error.strerror or error}.") from error
