"""The columns of the tidy table."""

import pandas as pd

#: What else may be known of a reading: optional columns of the tidy table, which are not labels.
READING_COLUMNS = ("value_error", "value_dilution", "value_passage", "value_censored")
#: What travels with field counts. These are not labels either, and their gaps stay NaN.
FIELD_COLUMNS = ("value_harvest", "value_effort")
#: A column of floats named `covariate_<name>` is one more of them.
COVARIATE = "covariate_"


def covariate_columns(data: pd.DataFrame) -> list[str]:
    named = (name for name in data if isinstance(name, str) and name.startswith(COVARIATE))
    return [name for name in named if data[name].dtype.kind == "f"]


def reading_columns(data: pd.DataFrame) -> list[str]:
    """The columns of a tidy table that describe its readings, other than `time` and `value`."""
    known = [name for name in (*READING_COLUMNS, *FIELD_COLUMNS) if name in data]
    return known + covariate_columns(data)


def label_names(data: pd.DataFrame) -> list[str]:
    """The columns of a tidy table that describe its series."""
    others = {"series", "time", "value", *reading_columns(data)}
    return [name for name in data if name not in others]


def series_rows(data: pd.DataFrame) -> pd.DataFrame:
    """One row a series: its name, and the labels of its first reading."""
    rows = data[["series", *label_names(data)]].drop_duplicates("series").reset_index(drop=True)
    rows.attrs = {}
    return rows
