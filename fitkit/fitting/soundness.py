"""Check that the parts of a result that was loaded fit together."""

from fitkit.fitting.record import Record

#: What every version has stored, whatever the model: columns of text, and columns of numbers.
_COLUMNS = {
    "summary": (
        "series status model method noise warnings",
        "t0 n_obs rss rmse r_squared log_lik aic aicc is_blank blank window_start window_end "
        "mu_max lag max_value auc_data",
    ),
    "params": ("series param interval", "estimate std_error lower upper df"),
    "residuals": ("series", "time value fitted residual used scaled_residual outlier influence"),
    "data": ("series", "time value"),
}


def check_record(record: Record) -> None:
    """Raises ValueError with what is wrong."""
    for name, (texts, numbers) in _COLUMNS.items():
        table = getattr(record, name)
        for column in (*texts.split(), *numbers.split()):
            if column not in table:
                raise ValueError(f"its {name} table has no column {column!r}")
            if column in numbers.split() and len(table) and table[column].dtype.kind not in "biuf":
                raise ValueError(f"{column!r} in its {name} table holds no numbers")
    params = sorted({"r", "K", "n0"}.intersection(record.params["param"].unique()))
    estimates = [f"{name}{end}" for name in params for end in ("", "_lower", "_upper")]
    for column in (*record.label_names, *estimates):
        if column not in record.summary:
            raise ValueError(f"its summary table has no column {column!r}")
    for name, array in record.state.items():
        if array.shape[:1] != (len(record.summary),):
            raise ValueError(f"its array {name!r} does not have one row for each series")
