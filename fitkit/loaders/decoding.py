"""Bytes to text."""

import codecs
import gzip
import io
import re
import zlib
from contextlib import suppress

from fitkit.loaders import limits
from fitkit.loaders.context import Context, option

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "compressed twice",
    b"PK\x03\x04": "a compressed workbook or archive",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}
# Bytes that are not UTF-8 arrive as surrogates; each becomes its Western Windows character.
_WESTERN = {chr(0xDC00 + b): bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_SURROGATE = re.compile("[\udc80-\udcff]")
_UNLIKELY_IN_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ŠšŽžŒŸƒ†‡‰¡¤¦¨¬¯\ufffd\u02c6\u02dc\xb8]")
_XML_ENCODING = re.compile(rb"""(?i)<\?xml[^>]{,40}encoding=["'](?!utf)([\w-]{1,30})["']""")
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def decode(content: bytes | str, context: Context) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    text, guessed = (content, False) if isinstance(content, str) else _decode(content, context)
    if len(_CONTROLS.findall(text[:4000])) > 3 + len(text[:4000]) // 50:
        raise context.error("this is not text or a workbook. Export the data as CSV or xlsx.")
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").rstrip("\x1a"), guessed


def _decode(data: bytes, context: Context) -> tuple[str, bool]:
    data = _unpacked(data, context) if data.startswith(b"\x1f\x8b") else data
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise context.error(f"this is {what}, not a table. Give the data as CSV or xlsx.")
    encoding = _byte_order_mark(data) or context.options.encoding or _unmarked_utf16(data)
    if (given := context.options.encoding) and encoding != given and "utf" not in given.lower():
        context.say(f"The file marks itself as {encoding}, so {given} was not used.", "encoding")
    try:
        return data.decode(encoding or "utf-8"), False
    except (UnicodeError, LookupError):
        if encoding and (context.options.encoding or not data.startswith(codecs.BOM_UTF8)):
            raise context.error(
                f"the file is not valid {encoding}: it is cut short, damaged or in another "
                f"encoding. Export it again, or name its encoding with {option('encoding')}."
            ) from None
    if declared := _XML_ENCODING.match(data):
        with suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode()), False
    text = data.decode("utf-8", "surrogateescape")
    return _SURROGATE.sub(lambda byte: _WESTERN[byte[0]], text), True


def _unpacked(data: bytes, context: Context) -> bytes:
    """Measured before any of it is kept, since a small file can unpack to gigabytes."""
    try:
        size = 0
        with gzip.open(io.BytesIO(data)) as stream:
            while chunk := stream.read(1 << 22):
                if (size := size + len(chunk)) > limits.MAX_UNPACKED_BYTES:
                    raise context.error(
                        f"it unpacks to over the limit of {limits.MAX_UNPACKED_BYTES / 1e6:,.0f} "
                        "MB. Split it, or pass a DataFrame."
                    )
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise context.error(
            "the compressed file is cut short or damaged. Copy or compress it again."
        ) from None


def _byte_order_mark(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """It shows in the zero half of each ASCII character."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for encoding, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def report_guess(texts: list[str], context: Context) -> None:
    """A guessed encoding matters only if it shaped a name that is kept."""
    affected = [text for text in texts if not text.isascii()]
    doubtful = [text for text in affected if _UNLIKELY_IN_WESTERN.search(text)]
    if affected:
        (context.warn if doubtful else context.say)(
            f"The file is not UTF-8 and was read as Western Windows text (cp1252). If "
            f"{(doubtful or affected)[0]!r} looks wrong, give the right {option('encoding')}.",
            "encoding_guessed",
        )
