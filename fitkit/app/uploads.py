"""Files from the page, kept under names of our own."""

import hashlib
import io
import re
import secrets
from collections.abc import AsyncIterable
from pathlib import Path

from fitkit.core.errors import FitkitError

_UNFIT_FOR_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]')


class NamedBytes(io.BytesIO):
    """What `read` takes as an open file."""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, Path] = {}

    async def add(self, name: str, chunks: AsyncIterable[bytes], announced: int) -> str:
        """The id by which the page asks for this content."""
        from fitkit.loaders.context import Context
        from fitkit.loaders.limits import check_bytes

        check_bytes(announced, Context(name))
        path, digest = self._folder / secrets.token_hex(16), hashlib.sha256()
        try:
            with path.open("wb") as file:
                async for chunk in chunks:
                    check_bytes(file.tell() + len(chunk), Context(name))
                    file.write(chunk)
                    digest.update(chunk)
            self._paths.setdefault(digest.hexdigest(), path)
        except OSError as error:
            raise FitkitError(
                f"{name}: cannot be kept in the temporary folder: {error.strerror}. "
                "Free some disk space, and drop it again."
            ) from None
        finally:
            if path not in self._paths.values():
                path.unlink(missing_ok=True)
        return digest.hexdigest()

    def open(self, upload_id: str, name: str) -> NamedBytes:
        if upload_id not in self._paths:
            raise FitkitError(f"{name}: fitkit does not have this file. Drop it on the page again.")
        return NamedBytes(name, self._paths[upload_id].read_bytes())


def file_name(given: str) -> str:
    """A name that any system can unpack from a zip file, and that leads to no other folder."""
    return _UNFIT_FOR_A_NAME.sub("_", given)[-200:].strip(" .") or "data"
