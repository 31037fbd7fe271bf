"""`fitkit app`: the same work in a browser."""

from typing import Annotated

from fitkit.cli.options import option

_PANEL = "Serving"


def app(
    port: Annotated[int, option(_PANEL, "N", "The port to listen on: any free one.")] = 0,
    no_browser: Annotated[
        bool, option(_PANEL, None, "Only print the address.", "--no-browser")
    ] = False,
) -> None:
    """Open a page on which to drop a file, label the plate, check the fits and compare.

    The page is served from this computer, and your data stay on it. Ctrl-C stops it.

    Examples:
        fitkit app
        fitkit app --port 8765 --no-browser
    """
    from fitkit.app.serving import serve

    serve(port, open_browser=not no_browser)


COMMANDS = (app,)
