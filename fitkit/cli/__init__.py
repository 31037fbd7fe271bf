"""The `fitkit` command: argument parsing and printing only.

Modules here import the rest of fitkit inside functions, so that `--help` loads no pandas.
"""

import atexit
import gc
import sys
from collections.abc import Sequence

from fitkit.cli.workers import start_early


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit: with 0 when done, 2 for bad input, 130 when interrupted."""
    if arguments is None:
        # The process is ours. Imports make many objects and no garbage, so searching them often,
        # and once more on leaving, would only add to a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        if arguments is None:
            start_early(sys.argv[1:])
        from fitkit.cli.parser import run

        run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        raise SystemExit(130) from None
