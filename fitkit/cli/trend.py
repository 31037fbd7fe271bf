"""The command for the trend of many sites."""

from dataclasses import dataclass
from typing import Annotated

import fitkit
from fitkit.cli import values
from fitkit.cli.options import SourceOptions, Text, Texts, given, option
from fitkit.cli.results import OUTPUT, Log, Plot, Printing, check_targets, facts_of, save_plot
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError

_TREND = "The trend"
_INDEX = "Print the yearly index, and not the trend."


@dataclass(frozen=True)
class Trending:
    by: Annotated[Text, option(_TREND, "LABELS", "One trend for each, such as species.")] = None
    level: Annotated[float | None, option(_TREND, "SHARE", "Of the intervals: 0.95.")] = None


def trend(
    source: SourceOptions,
    trending: Trending,
    printing: Printing,
    index: Annotated[bool, option(OUTPUT, None, _INDEX, "--index")] = False,
    plot: Plot = None,
    show: Annotated[Texts, option(OUTPUT, "GROUPS", "Draw only these groups: coot,teal.")] = None,
    log: Log = False,
) -> None:
    """Find the common trend and the yearly index of counts at many sites, with gaps and zeros.

    Each series is one site.

    Examples:
        fitkit trend elk --plot trend.png
        fitkit trend elk --index --format csv
    """
    from fitkit.core import text

    if (log or show) and not plot:
        raise FitkitError(f"--{'log' if log else 'show'} needs --plot FILE.")
    check_targets(source, plot)
    data = source.read()
    result = fitkit.trend(data, **given(trending))
    if plot:
        groups = values.known_names(show, list(map(str, result.summary["group"])))
        save_plot(result.plot(groups=groups or None, log=log), plot)
    if index or printing.format != "table":
        note(result.notes)
    yearly = result.index
    tables = {"index": yearly} if index else {}
    tables |= {"summary": result.summary, "index": yearly}
    shown = text.table(yearly.assign(time=yearly["time"].map("{:g}".format))) if index else result
    facts = facts_of(data, result.notes)
    printing.show(shown, tables, sentences=result.sentences, methods=result.methods, **facts)
