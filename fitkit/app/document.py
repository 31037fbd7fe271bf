"""An analysis as one document, and the edits that make it.

An edit holds the parts that it replaces, so a document is its edits laid over one another. Users
store documents: a change to `_SHAPE` or to its meaning needs a new `saved.VERSION`.
"""

from collections.abc import Iterable
from typing import Any

from fitkit.app.uploads import file_name

Document = dict[str, Any]

FRESH: Document = {
    "inputs": None,
    "labels": [],
    "maps": [],
    "excluded": [],
    "fit": {},
    "question": {},
    "figure": {},
}


class _Either(tuple):
    """A value may have any of these shapes."""


_SETTINGS = {str: str}
_TIME = _Either((int, float, type(None)))
_SHAPE = {
    "inputs": _Either(
        (
            type(None),
            {"files": [{"id": str, "name": str}], "options": _SETTINGS},
            {"example": str, "options": _SETTINGS},
        )
    ),
    "labels": [{"name": str, "cells": [(str, str)]}],
    "maps": [str],
    "excluded": [str],
    "fit": {str: _Either((str, (_TIME, _TIME)))},
    "question": {str: _Either((str, [str]))},
    "figure": _SETTINGS,
}


def is_edit(given: Any) -> bool:
    return (
        isinstance(given, dict)
        and all(part in _SHAPE and _fits(value, _SHAPE[part]) for part, value in given.items())
        and all(file_name(file["name"]) == file["name"] for file in files_of(given))
    )


def applied(edits: Iterable[Document]) -> Document:
    return FRESH | {part: value for edit in edits for part, value in edit.items()}


def files_of(edit: Document) -> list[dict[str, str]]:
    return (edit.get("inputs") or {}).get("files", [])


def names_of(edit: Document) -> list[str]:
    """Of its files, or of its example."""
    inputs = edit.get("inputs") or {}
    return [inputs["example"]] if "example" in inputs else [f["name"] for f in files_of(edit)]


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, type):
        return type(value) is shape
    if isinstance(shape, _Either):
        return any(_fits(value, one) for one in shape)
    if isinstance(shape, tuple):
        return type(value) is list and len(value) == len(shape) and all(map(_fits, value, shape))
    if isinstance(shape, list):
        return type(value) is list and all(_fits(item, shape[0]) for item in value)
    if type(value) is not dict:
        return False
    if str in shape:
        return all(_fits(item, shape[str]) for item in value.values())
    return value.keys() == shape.keys() and all(_fits(value[key], shape[key]) for key in shape)
