"""Have worker processes ready by the time the file is read."""

from itertools import pairwise


def start_early(arguments: list[str]) -> None:
    """Only a glance at the arguments, since parsing takes a while. A wrong guess does no harm."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    after = dict(pairwise(words))
    if after.get("--jobs", "1") != "1" and "--scheduler" not in after:
        from fitkit.core import fork_server

        fork_server.start("fitkit.fitting.preload", after.get("--method", ""))
