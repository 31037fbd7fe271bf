"""What a dropped file is: readings, a layout or a saved analysis."""

import re
from typing import Any

from fitkit.app import saved
from fitkit.app.analysis import Inputs, Upload
from fitkit.app.labelling import series_list_of
from fitkit.app.workbench import Workbench
from fitkit.core.errors import FitkitError

_NAMES_A_CULTURE = re.compile(r"strain|group|sample|isolate|genotype", re.I)


def identify(file: Upload, options: Any, bench: Workbench) -> dict[str, Any]:
    """A saved `document`, or else the reader's `problem` if the file does not hold readings."""
    if saved.is_analysis(content := bench.uploads.open(*file)):
        return {"document": saved.unpacked(content, bench.uploads)}
    try:
        bench.opened(Inputs((file,), options=options))
    except FitkitError as error:
        return {"problem": {"message": str(error), "choices": error.choices}}
    return {}


def layout(file: Upload, inputs: Inputs, bench: Workbench) -> dict[str, Any]:
    """The cells that a layout fills. It leaves all others as they are."""
    data, before = bench.read(inputs, bench.uploads.open(*file)), bench.opened(inputs)
    after, own = series_list_of(data, inputs), dict(before.series_list.labels)
    changed = [(name, texts) for name, texts in after.labels if own.get(name) != texts]
    columns, zeros = [], []
    for name, texts in changed or after.labels:
        cells = {series: text for series, text in zip(after.ids, texts, strict=True) if text}
        if _has_a_zero_for_nothing(name, set(cells.values())):
            zeros += [series for series, text in cells.items() if text == "0"]
            cells = {series: text for series, text in cells.items() if text != "0"}
        columns.append({"name": name, "cells": list(cells.items())})
    known = before.data.attrs.get("warnings", ())
    warnings = [warning for warning in data.attrs.get("warnings", ()) if warning not in known]
    return {"columns": columns, "zeros": zeros, "warnings": warnings}


def _has_a_zero_for_nothing(label: str, texts: set[str]) -> bool:
    """Among names, 0 is how people mark a well without cells, and how Excel shows an empty one."""
    others = texts - {"0"}
    is_named = bool(others) and not any(text[0].isdigit() for text in others)
    return "0" in texts and is_named and bool(_NAMES_A_CULTURE.match(label))
