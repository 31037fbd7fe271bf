"""Tables, arrays and plain values in a zip file of JSON and .npy members. Nothing is pickled."""

import datetime
import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level, Note

_INDEX = "fitkit.json"
#: Bytes when unpacked: several times a screen of 100,000 curves.
_LIMIT = 8 * 2**30


def is_saved_result(path: Path) -> bool:
    """By content: a zip file names its first member from byte 30 on."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            head = stream.read(30 + len(_INDEX))
    except OSError:
        return False
    return head.startswith(b"PK") and head[30:] == _INDEX.encode()


def pack(header: dict[str, Any], content: Any) -> bytes:
    """The same content gives the same bytes."""
    arrays: list[np.ndarray] = []
    encoded = _encode(content, arrays)
    index = header | {"checksum": _checksum(encoded, arrays), "content": encoded}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        listed = json.dumps(index, allow_nan=False)
        archive.writestr(zipfile.ZipInfo(_INDEX), listed, zipfile.ZIP_DEFLATED)
        for number, array in enumerate(arrays):
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            name = zipfile.ZipInfo(f"{number}.npy")
            archive.writestr(name, member.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def unpack(path: Path, check_header: Callable[[dict[str, Any]], None]) -> Any:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LIMIT:
            raise FitkitError(f"{path} unpacks to more than 8 GB, the limit for a saved result.")
        index = json.loads(archive.read(_INDEX))
        check_header(index)
        arrays: list[np.ndarray] = []
        content = _decode(index["content"], archive, arrays)
    # Versions 1 and 2 have none.
    if "checksum" in index and index["checksum"] != _checksum(index["content"], arrays):
        raise ValueError("its content has been changed since it was saved")
    return content


def _checksum(encoded: Any, arrays: list[np.ndarray]) -> int:
    """Of the content, so that it holds if the file is zipped anew. It guards against accidents."""
    layouts = [(array.dtype.str, array.shape) for array in arrays]
    checksum = zlib.crc32(json.dumps([encoded, layouts]).encode())
    for array in arrays:
        checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum


def _encode(item: Any, arrays: list[np.ndarray]) -> Any:
    """What JSON lacks becomes an object of one key, which names its kind."""
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return {"float": str(item)}
    if isinstance(item, Note):
        return {"note": [str(item), item.code, int(item.level), list(map(str, item.series))]}
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, list):
        return [_encode(part, arrays) for part in item]
    if isinstance(item, np.ndarray) and item.dtype != object:
        arrays.append(item)
        return {"array": f"{len(arrays) - 1}.npy"}
    kind, parts = _take_apart(item)
    return {kind: _encode(parts, arrays)}


def _take_apart(item: Any) -> tuple[str, Any]:
    if isinstance(item, tuple):
        return "tuple", list(item)
    if isinstance(item, Mapping):
        return "dict", [list(pair) for pair in item.items()]
    if isinstance(item, pd.DataFrame):
        return "table", [dict(item.items()), item.attrs]
    if isinstance(item, pd.Series):
        return _column_apart(item)
    if isinstance(item, np.ndarray):
        return "objects", [pd.Series(item.ravel(), dtype=object), item.shape]
    if isinstance(item, datetime.datetime):
        return "timestamp", item.isoformat()
    if isinstance(item, datetime.date):
        return "date", item.isoformat()
    if item is pd.NA:
        return "missing", None
    raise FitkitError(
        f"Cannot save {item!r}, a {type(item).__name__}. Labels and the table's attrs must be "
        "text, numbers or dates: convert it with str() and fit again."
    )


def _column_apart(column: pd.Series) -> tuple[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "categories", [column.cat.codes, pd.Series(dtype.categories), dtype.ordered]
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return "numbers", [column.to_numpy()]
    codes, levels = pd.factorize(column)
    gap = column[codes < 0].iloc[0] if dtype == np.dtype(object) and (codes < 0).any() else None
    return "labels", [codes.astype(np.int32), [*levels, gap], str(dtype)]


def _labels(codes: np.ndarray, levels: list[Any], dtype: str) -> pd.Series:
    """Code -1 picks the last level, which is the column's mark for a gap."""
    values = pd.Series(levels, dtype=object)
    # Before pandas 3, "str" is no dtype of its own and would turn a gap into the text "None".
    if isinstance(pd.api.types.pandas_dtype(dtype), pd.api.extensions.ExtensionDtype):
        values = values.astype(dtype)
    return values.take(codes).reset_index(drop=True)


def _table(columns: dict[str, pd.Series], attrs: dict[Any, Any]) -> pd.DataFrame:
    # pandas would fill a short column with NaN.
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("the columns of a table differ in length")
    table = pd.DataFrame(columns)
    table.attrs = attrs
    return table


_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "note": lambda parts: Note(parts[0], parts[1], Level(parts[2]), parts[3]),
    "tuple": tuple,
    "dict": dict,
    "table": lambda parts: _table(*parts),
    "numbers": lambda parts: pd.Series(*parts),
    "labels": lambda parts: _labels(*parts),
    "categories": lambda parts: pd.Series(pd.Categorical.from_codes(*parts)),
    "objects": lambda parts: parts[0].to_numpy().reshape(parts[1]),
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "missing": lambda _: pd.NA,
}


def _decode(item: Any, archive: zipfile.ZipFile, arrays: list[np.ndarray]) -> Any:
    if isinstance(item, list):
        return [_decode(part, archive, arrays) for part in item]
    if not isinstance(item, dict):
        return item
    ((kind, parts),) = item.items()
    if kind == "array":
        arrays.append(np.lib.format.read_array(io.BytesIO(archive.read(parts)), allow_pickle=False))
        return arrays[-1]
    return _BUILDERS[kind](_decode(parts, archive, arrays))
