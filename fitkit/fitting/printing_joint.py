"""How series that were fitted together appear: each parameter once."""

import pandas as pd

from fitkit.core import text
from fitkit.fitting import printing_wells
from fitkit.fitting.record import Record

_OF_NOISE = ("sigma", "extra_cv", "error_factor")


def is_joint(record: Record) -> bool:
    """Typed equations have no one rate that would stand for the rest."""
    settings = record.settings
    several = len(record.summary) > 1 and record.has_fit.any()
    typed = settings.species and not printing_wells.is_plate(record)
    return bool(several and (settings.shared or typed))


def overview(record: Record, most_rows: int) -> tuple[pd.DataFrame, list[str]]:
    """A row for each shared parameter, then for those of each culture; and the lines below."""
    summary, settings = record.summary.set_index("series"), record.settings
    params = record.params.dropna(subset=["estimate", "lower", "upper"], how="all")
    names = summary.index.to_series()
    culture = (
        summary["fitted_with"].replace("", None).fillna(names)
        if "fitted_with" in summary
        else names
    )
    label = names.groupby(culture).transform(lambda members: _common_name(members.tolist()))
    shared = params["param"].isin(record.estimator.shared)
    of_noise = params["param"].isin(_OF_NOISE) & (len(settings.species) > 1)
    shared |= params["param"].isin(_OF_NOISE) & bool(settings.shared) & ~of_noise
    series = params["series"].map(label).mask(shared, "all").mask(of_noise, params["series"])
    params = params.assign(series=series, own=~shared)
    params = params.drop_duplicates(["series", "param"]).sort_values("own", kind="stable")
    shown = params.head(most_rows)
    table = pd.DataFrame(
        {
            "series": shown["series"],
            "parameter": shown["param"],
            "estimate": shown["estimate"].map(text.number),
            f"{100 * settings.level:g}% interval": list(
                map(text.interval, shown["lower"], shown["upper"])
            ),
        }
    )
    if (hidden := len(params) - most_rows) > 0:
        return table, [f"{hidden:,} more estimates are in .params, or with --format csv."]
    fitted = summary[record.has_fit]
    score = fitted["aicc"].sum(skipna=False)
    return table, [f"{fitted['n_obs'].sum():,} readings; aicc {text.number(score)}."]


def _common_name(members: list[str]) -> str:
    """The culture's part of names such as flask1/hare, or else all the names."""
    cultures = {name.rpartition("/")[0] for name in members}
    return cultures.pop() if len(cultures) == 1 and "" not in cultures else text.listing(members, 3)
