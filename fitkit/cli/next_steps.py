"""What to suggest once a command has answered."""

from collections.abc import Mapping
from typing import Any

_REPORT = "fitkit report, with the same data and options, writes a page with figures and methods."
_AFTER = {
    "read": "If this is right, fitkit fit gives the growth rates.",
    "select": "fitkit fit with --model NAME gives the estimates of the model that you choose.",
    "compare": _REPORT,
    "power": "Once you have the replicates, fitkit compare tests the difference.",
    "density-dependence": "fitkit forecast looks ahead, and fitkit fit --noise process gives r.",
    "report": "Open the page in a browser. It is one file, which you can send on.",
    "fit": _REPORT,
    "cross-check": "fitkit fit with --method NAME gives that method's warnings and diagnostics.",
}


def usual_step(command: str, options: Mapping[str, Any]) -> str:
    """A command that knows better says so with `terminal.suggest`."""
    if "plot" in options and not options["plot"]:
        return "Add --plot FILE.png to see it."
    return _AFTER.get(command, "Add --format csv for the numbers, with every digit.")
