"""Files from the page. They stay in memory, and reach the disk only as part of an analysis."""

import hashlib
import io
import re
import threading
from collections.abc import AsyncIterable, Callable

from fitkit.core import inputs
from fitkit.core.errors import FitkitError

#: The oldest uploads are forgotten beyond the size of this many of the largest files.
_LARGEST_KEPT = 4
_UNFIT_FOR_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]')


class NamedBytes(io.BytesIO):
    """What `read` takes as an open file."""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name


class Uploads:
    def __init__(self, kept: Callable[[str], bytes | None]) -> None:
        """`kept` gives the content of a file from an earlier day."""
        self._contents: dict[str, bytes] = {}
        self._kept, self._lock = kept, threading.Lock()

    async def add(self, name: str, chunks: AsyncIterable[bytes], announced: int) -> str:
        """The id by which the page asks for this content."""
        inputs.check_bytes(announced, name)
        content = bytearray()
        async for chunk in chunks:
            content += chunk
            inputs.check_bytes(len(content), name)
        return self.put(bytes(content))

    def put(self, content: bytes) -> str:
        upload_id = hashlib.sha256(content).hexdigest()
        with self._lock:
            self._contents.pop(upload_id, None)
            self._contents[upload_id] = content
            while sum(map(len, self._contents.values())) > _LARGEST_KEPT * inputs.MAX_FILE_BYTES:
                del self._contents[next(iter(self._contents))]
        return upload_id

    def held(self, upload_id: str) -> bytes | None:
        return self._contents.get(upload_id)

    def open(self, upload_id: str, name: str) -> NamedBytes:
        if (content := self.held(upload_id)) is None and (content := self._kept(upload_id)) is None:
            raise FitkitError(f"{name}: fitkit does not have this file. Drop it on the page again.")
        return NamedBytes(name, content)


def file_name(given: str) -> str:
    """A name that any system can unpack from a zip file, and that leads to no other folder."""
    return _UNFIT_FOR_A_NAME.sub("_", given)[-200:].strip(" .") or "data"
