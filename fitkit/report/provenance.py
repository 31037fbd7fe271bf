"""Enough to repeat the analysis: the command, the options, the checksums and the versions."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from fitkit import __version__
from fitkit.core import text
from fitkit.estimators.posterior.priors import as_text
from fitkit.fitting.result import Fits, Record
from fitkit.groups.result import Comparison
from fitkit.models.curves import find_curve

if TYPE_CHECKING:
    from fitkit.responses.result import Response

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "statsmodels", "lmfit"),
    *("emcee", "arviz-stats", "python-calamine", "matplotlib"),
)


def command(
    record: Record,
    comparison: Comparison | None,
    typed: str | None,
    response: "Response | None" = None,
) -> str:
    """The command as it was typed, or else the calls that give this result."""
    if typed is not None:
        return text.plain(typed)
    lines = [f"fits = fitkit.fit(data, {_keywords(_fit_options(record))})"]
    given = ["fits", "folder"]
    if comparison is not None:
        lines.append(f"result = fitkit.compare(fits, {_keywords(comparison.options)})")
        given.append("comparison=result")
    if response is not None:
        lines.append(f"curves = fitkit.response(fits, {_keywords(response.options)})")
        given.append("response=curves")
    return "\n".join([*lines, f"fitkit.report({', '.join(given)})"])


def facts(
    record: Record, comparison: Comparison | None, response: "Response | None" = None
) -> list[tuple[str, str]]:
    inputs = [
        ("Input", f"{text.plain(source['name'])}, SHA-256 {source['sha256']}")
        for source in record.data.attrs.get("sources", ())
    ]
    versions = [f"fitkit {__version__}", f"Python {platform.python_version()}"]
    return [
        *(inputs or [("Input", "a table in memory")]),
        ("Readings", f"{len(record.data):,} rows, SHA-256 {_checksum(record)}"),
        ("Fit", _keywords(_fit_options(record))),
        *([] if comparison is None else [("Comparison", _keywords(comparison.options))]),
        *([] if response is None else [("Response", _keywords(response.options))]),
        ("Versions", ", ".join([*versions, *(f"{name} {version(name)}" for name in _LIBRARIES)])),
    ]


def _checksum(record: Record) -> str:
    """Of the times and then the values as little-endian doubles: a table may have been edited."""
    numbers = record.data[["time", "value"]].to_numpy(dtype="<f8", na_value=float("nan"))
    return hashlib.sha256(numbers.T.tobytes()).hexdigest()


def _fit_options(record: Record) -> dict[str, Any]:
    settings = record.settings
    model = Fits(record).options["model"]
    model = model if isinstance(model, str) else find_curve(model).name
    priors = {name: as_text(prior) for name, prior in settings.priors.items()}
    return Fits(record).options | {"model": model, "priors": priors}


def _keywords(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())
