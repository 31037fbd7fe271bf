"""The columns of the tidy table."""

import pandas as pd

#: What else may be known of a reading: optional columns of the tidy table, which are not labels.
READING_COLUMNS = ("value_error", "value_dilution", "value_passage", "value_censored")


def label_names(data: pd.DataFrame) -> list[str]:
    """The columns of a tidy table that describe its series."""
    return [name for name in data if name not in ("series", "time", "value", *READING_COLUMNS)]


def series_rows(data: pd.DataFrame) -> pd.DataFrame:
    """One row a series: its name, and the labels of its first reading."""
    rows = data[["series", *label_names(data)]].drop_duplicates("series").reset_index(drop=True)
    rows.attrs = {}
    return rows
