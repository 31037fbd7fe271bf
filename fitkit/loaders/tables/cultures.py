"""Series in the rows of a typed table that are no cultures: other channels, means, sensors."""

import re

import numpy as np
import pandas as pd

from fitkit.core.tidy import reading_columns
from fitkit.loaders import names
from fitkit.loaders.context import Context, option, quoted
from fitkit.loaders.tables import derived

# `OD600` is a channel; `OD 0.1` is an inoculum.
_DENSITY = re.compile(r"(?:od|abs|absorbance)(?:[ _:@(]*(?P<nm>[3-9]\d\d) ?(?:nm)?\)?)?", re.I)
_MOST_CHANNELS, _MOST_TIMES = 16, 200
_MOST_SERIES = 2000  # more are a database, not a sheet with its sums


def only(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The table without them. Series that `series=` names are all kept."""
    if context.options.series is not None and context.options.channel is None:
        return table
    codes, found = pd.factorize(table["series"])
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    about = table.take(first_rows).drop(columns=["time", "value", *reading_columns(table)])
    unwanted, channel = _other_channels(about, context)
    if not unwanted.any() and 1 < len(found) <= _MOST_SERIES:
        unwanted = _temperature_rows(table, list(found), context)
        unwanted |= _summaries(table, codes, list(found), context)
    if not unwanted.any():
        return table
    table = table[~unwanted[codes]].reset_index(drop=True)
    if channel:
        table.attrs["value_name"] = channel
    return table


def _other_channels(about: pd.DataFrame, context: Context) -> tuple[np.ndarray, str]:
    """A label with values such as `OD600` and `GFP` says what was measured, not of what."""
    for label in about.columns.drop("series"):
        channels = [str(level) for level in about[label].dropna().unique()[: _MOST_CHANNELS + 1]]
        densities = [match for match in map(_DENSITY.fullmatch, channels) if match]
        if not densities or not 1 < len(channels) <= _MOST_CHANNELS:
            continue
        if (wanted := context.options.channel) is None:
            chosen = min(densities, key=lambda match: abs(int(match["nm"] or 600) - 600))[0]
        else:
            chosen = channels[names.find("channel", wanted, channels, context)[0]]
        context.obeyed.add("channel")
        context.offer("channel", channels, chosen)
        (context.warn if wanted is None else context.say)(
            f"Read the rows whose {label!r} is {chosen!r}, not "
            f"{quoted(other for other in channels if other != chosen)}; "
            f"{option('channel')} chooses.",
            "channels_left_out",
        )
        return (about[label].astype(str) != chosen).to_numpy(), chosen
    return np.zeros(len(about), bool), ""


def _temperature_rows(table: pd.DataFrame, series: list[str], context: Context) -> np.ndarray:
    """A treatment may be called `temperature` too, but its cultures do not hold steady."""
    found = np.array([names.is_temperature(name) and names.is_condition(name) for name in series])
    values = table["value"][table["series"] == series[found.argmax()]]
    if found.sum() != 1 or not values.min() > 0.6 * values.max() > 2:
        return np.zeros(len(series), bool)
    context.warn(
        f"Left out {series[found.argmax()]!r}: a temperature is not a series. "
        "If it is a culture, rename it.",
        "summaries_left_out",
    )
    return found


def _summaries(
    table: pd.DataFrame, codes: np.ndarray, series: list[str], context: Context
) -> np.ndarray:
    """Series named as means that are the means of their neighbours, and the spreads after them."""
    found = np.zeros(len(series), bool)
    is_mean = np.array([names.is_mean(name) for name in series])
    if not is_mean.any() or (~is_mean).sum() < 2:
        return found
    moments = pd.factorize(table["time"])[0]
    early = moments < _MOST_TIMES
    grid = np.full((len(series), _MOST_TIMES), np.nan)
    grid[codes[early], moments[early]] = table["value"].to_numpy()[early]
    is_spread = np.array([names.is_error(name.split("#")[0]) for name in series])
    measured = np.flatnonzero(~is_mean & ~is_spread)
    for i in np.flatnonzero(is_mean):
        near = measured[abs(measured - i) <= derived.MOST_REPLICATES]
        parts = grid[near][:, ~np.isnan(grid[i])]
        parts = parts[np.isnan(parts).mean(axis=1) < 0.5] if parts.size else parts
        can_be_checked = (~np.isnan(parts).any(axis=0)).sum() > 2 and len(parts) > 1
        found[i] = can_be_checked and derived.lies_among(grid[i][~np.isnan(grid[i])], parts)
    for i in np.flatnonzero(is_spread[1:]) + 1:
        found[i] = found[i - 1]
    if found.any():
        context.warn(
            f"Left out {quoted(np.array(series)[found])}: a mean or spread of other rows is not a "
            "series. To fit them, put them in a table of their own.",
            "summaries_left_out",
        )
    return found
