"""Results as one page, with tables and figures: `fitkit.report(fits, "out/")`."""

import os
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitkit import Comparison, Fits
    from fitkit.report.content import Content
    from fitkit.responses.result import Response

__all__ = ["Content"]


class _CallableModule(ModuleType):
    """Importing a subpackage rebinds its name in the parent, which would hide a function."""

    def __call__(
        self,
        fits: "Fits",
        folder: str | os.PathLike[str],
        *,
        comparison: "Comparison | None" = None,
        response: "Response | None" = None,
        title: str | None = None,
        command: str | None = None,
    ) -> Path:
        """Write report.html, tables as CSV and figures as PNG and SVG. Returns the page's path.

        An earlier report in the folder is replaced; no other file is. `command` is shown as the
        way to repeat the analysis, in place of the calls.
        """
        from fitkit.report.writing import write_report

        return write_report(fits, Path(folder).expanduser(), comparison, title, command, response)


def __getattr__(name: str) -> Any:
    if name != "Content":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fitkit.report.content import Content

    return Content


sys.modules[__name__].__class__ = _CallableModule
