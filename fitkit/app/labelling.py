"""The labels of a tidy table as text that can be edited, and that text as a layout."""

from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from fitkit.app.analysis import Inputs, Labels, malformed
from fitkit.core.csv_text import csv_bytes
from fitkit.core.tidy import label_names, series_rows


@dataclass(frozen=True, eq=False)
class SeriesList:
    """The series of a table, a row each."""

    #: `series`, then the labels from each one's first reading.
    rows: pd.DataFrame
    #: The columns by which a layout names them. Series that agree in these share their labels.
    keys: pd.DataFrame
    #: Those of the table's own labels that a layout can state.
    labels: Labels
    #: What a document calls each: its file, and its name there. Other files do not change that.
    ids: list[str]

    def layout(self, labels: Labels, *, only_filled: bool = True) -> bytes | None:
        """A CSV file that `--layout` reads, or None if there is no label to put in it."""
        if any(len(values) != len(self.keys) for _, values in labels):
            raise malformed()
        columns = {name: values for name, values in labels if any(values) or not only_filled}
        if not columns:
            return None
        table = pd.concat([self.keys, pd.DataFrame(columns)], axis=1)
        return csv_bytes(table.drop_duplicates())


def series_list_of(data: pd.DataFrame, inputs: Inputs) -> SeriesList:
    rows = series_rows(data)
    keys = _keys(rows, several_files=len(inputs.files) > 1)
    by_key = [data[name] if name != "plate" else data[name].fillna("") for name in keys]
    labels = tuple(
        (name, tuple(map(as_text, rows[name].tolist())))
        for name in label_names(data)
        if name not in keys and data[name].groupby(by_key).nunique(dropna=False).max() == 1
    )
    return SeriesList(rows, keys, labels, _ids(rows, inputs))


def _ids(rows: pd.DataFrame, inputs: Inputs) -> list[str]:
    names = rows["series"].tolist()
    if len(inputs.files) < 2:
        source = inputs.files[0].name if inputs.files else inputs.example
        return [f"{source}/{name}" for name in names]
    # The reader calls a plate by its file, and puts that before the names of its series.
    files = {PurePath(file.name.removesuffix(".gz")).stem: file.name for file in inputs.files}
    stems = [as_text(plate).partition("/")[0] for plate in rows["plate"]]
    return [
        f"{files.get(stem, stem)}/{name.removeprefix(f'{stem}/')}"
        for stem, name in zip(stems, names, strict=True)
    ]


def _keys(rows: pd.DataFrame, several_files: bool) -> pd.DataFrame:
    key = "well" if "well" in rows else "series"
    if "plate" not in rows or not (several_files or rows[key].duplicated().any()):
        return rows[[key]]
    plates, names = (list(map(as_text, rows[name].tolist())) for name in ("plate", key))
    # A layout is joined to each file before its series get the file's name.
    own = [name.removeprefix(f"{plate}/") for plate, name in zip(plates, names, strict=True)]
    return pd.DataFrame({"plate": plates, key: own})


def as_text(label: object) -> str:
    if pd.isna(label):
        return ""
    return repr(label).removesuffix(".0") if isinstance(label, float) else str(label)
