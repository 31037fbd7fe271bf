"""An analysis as one file, to open on another computer. `docs/app.md` describes the format."""

import io
import json
import zipfile
import zlib
from pathlib import PurePath

import fitkit
from fitkit.app import document
from fitkit.app.document import Document
from fitkit.app.uploads import NamedBytes, Uploads
from fitkit.core import inputs
from fitkit.core.errors import FitkitError

FORMAT, VERSION = "fitkit analysis", 1
SUFFIX = ".fitkit-app"
_MAIN = "fitkit-app.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


def packed(analysis: Document, uploads: Uploads) -> tuple[str, bytes]:
    """The file's name and its content."""
    main = {"format": FORMAT, "version": VERSION, "written_by": fitkit.__version__}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MAIN, json.dumps(main | {"document": analysis}))
        for file in document.files_of(analysis):
            archive.writestr(f"files/{file['name']}", uploads.open(file["id"], file["name"]).read())
    first = next(iter(document.names_of(analysis)), "analysis")
    return PurePath(first).stem + SUFFIX, content.getvalue()


def is_analysis(file: NamedBytes) -> bool:
    """By its name, or by that of its first member, so that a file cut short is known too."""
    start = file.getbuffer()[: 30 + len(_MAIN)].tobytes()
    return file.name.endswith(SUFFIX) or (start[:2], start[30:]) == (b"PK", _MAIN.encode())


def unpacked(file: NamedBytes, uploads: Uploads) -> Document:
    """The document. Its files join the uploads."""
    try:
        with zipfile.ZipFile(file) as archive:
            inputs.check_bytes(sum(member.file_size for member in archive.infolist()), file.name)
            analysis = _document(json.loads(archive.read(_MAIN)), file.name)
            for one in document.files_of(analysis):
                if uploads.put(archive.read(f"files/{one['name']}")) != one["id"]:
                    raise ValueError
    except FitkitError:
        raise
    except _DAMAGE:
        raise FitkitError(
            f"{file.name}: this saved analysis is damaged. Copy it again, or save it again."
        ) from None
    return analysis


def _document(main: dict, name: str) -> Document:
    if main["format"] != FORMAT:
        raise ValueError
    if main["version"] > VERSION:
        raise FitkitError(
            f"{name}: a later release of fitkit ({main['written_by']}) saved this analysis. "
            "Upgrade fitkit to open it."
        )
    # NaN is no JSON, though Python reads it.
    if not document.is_edit(json.loads(json.dumps(main["document"], allow_nan=False))):
        raise ValueError
    return document.applied([main["document"]])
