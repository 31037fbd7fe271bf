"""The command that sets the three estimators side by side."""

import fitkit
from fitkit.cli.options import Fitting, SourceOptions
from fitkit.cli.results import Log, Plot, Printing, check_targets, facts_of, save_plot
from fitkit.cli.terminal import note
from fitkit.core.errors import FitkitError


def cross_check(
    source: SourceOptions, fitting: Fitting, printing: Printing, plot: Plot = None, log: Log = False
) -> None:
    """Estimate r and K by the ratio method, least squares and MCMC, and say whether they agree.

    Examples:
        fitkit cross-check fox --plot fox.png
        fitkit cross-check yeast --noise lognormal
    """
    if log and not plot:
        raise FitkitError("--log needs --plot FILE.")
    check_targets(source, plot)
    data = source.read(fitting.jobs)
    with fitting.workers():
        result = fitkit.cross_check(data, **fitting.keywords(data))
    if plot:
        save_plot(result.plot(log=log or None), plot)
    if printing.format != "table":
        note([*result.sentences, *result.notes])
    tables = {"table": result.table, "agreement": result.agreement}
    printing.show(result, tables, sentences=result.sentences, **facts_of(data, result.notes))
