"""Keep a result in a file, and open it again. docs/architecture.md describes the format."""

import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from fitkit import __version__
from fitkit.core.arrays import Array
from fitkit.core.errors import FitkitError
from fitkit.core.notes import as_note
from fitkit.core.output import write_file
from fitkit.estimators.posterior.priors import as_text
from fitkit.estimators.settings import Settings
from fitkit.fitting import archive
from fitkit.fitting.record import Record
from fitkit.fitting.registry import find_estimator
from fitkit.fitting.result import Fits, record_of
from fitkit.fitting.soundness import check_record
from fitkit.models.curve import Curve
from fitkit.models.curves import CURVES, find_curve
from fitkit.models.equations.system import Equations
from fitkit.models.model import Parameter

#: Raise this with any change to what is stored, the estimators' `state` included, and convert
#: the older versions in `load`. The tests keep files of every version.
VERSION = 3

_CURVE_TRAITS = ("name", "equation", "rate", "autonomous", "reversible", "rescalable")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, MemoryError, RuntimeError),
    *(AttributeError, LookupError, TypeError, ValueError),
)


class AbsentCurve(Curve):
    """What a file holds of a user's own curve: all but the code, which is never stored."""

    def __init__(self, traits: dict[str, Any]) -> None:
        for name in _CURVE_TRAITS:
            setattr(self, name, traits[name])
        self.parameters = tuple(Parameter(**parameter) for parameter in traits["parameters"])

    def value(self, t: Array, x: Array) -> Array:
        self._refuse()

    def starts(self, t: Array, y: Array, used: Array) -> Iterator[Array]:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise FitkitError(
            f"This needs your own curve {self.name!r}, and a saved result holds no code. "
            "Open it with fitkit.load(path, model=your_curve)."
        )


def save(fits: Fits, path: str | os.PathLike[str]) -> None:
    record = record_of(fits)
    content = _fields(record) | {"settings": _settings_apart(record.settings)}
    header = {"format": "fitkit fits", "version": VERSION, "written_by": __version__}
    write_file(Path(path).expanduser(), archive.pack(header, content), "zip")


def load(path: str | os.PathLike[str], *, model: Any = None) -> Fits:
    """Open a result that `Fits.save` wrote. Nothing in the file is ever run.

    model: your own function or curve, if the fit used one. Without it the tables and `compare`
    work, but nothing that evaluates the curve.
    """
    file = Path(path).expanduser()
    if not archive.is_saved_result(file):
        problem = "is not a result saved by fitkit" if file.exists() else "does not exist"
        raise FitkitError(f"{file} {problem}. fits.save(path) writes one; fitkit.read opens data.")
    try:
        content = archive.unpack(file, lambda header: _check_version(file, header))
        content["notes"] = tuple(map(as_note, content["notes"]))
        record = Record(**content | {"settings": _settings_from(content["settings"])})
        check_record(record)
    except FitkitError:
        raise
    except _DAMAGE as error:
        raise FitkitError(f"{file} is damaged ({error}). Copy or save it again.") from error
    return Fits(record if model is None else _with_curve(record, model, file))


def _check_version(file: Path, header: dict[str, Any]) -> None:
    if not 1 <= header["version"] <= VERSION:
        raise FitkitError(
            f"{file} has format version {header['version']}, from fitkit {header['written_by']}. "
            f"This fitkit ({__version__}) reads up to version {VERSION}: install a newer one."
        )


def _fields(item: Any) -> dict[str, Any]:
    return {field.name: getattr(item, field.name) for field in fields(item)}


def _settings_apart(settings: Settings) -> dict[str, Any]:
    priors = {name: as_text(prior) for name, prior in settings.priors.items()}
    return _fields(settings) | {"model": _model_apart(settings.model), "priors": priors}


def _model_apart(model: Any) -> str | dict[str, Any]:
    if isinstance(model, str):
        return model
    if isinstance(model, Equations):
        return {"equations": model.text, "name": model.name, "measured": model.measured}
    curve = find_curve(model)
    if type(CURVES.get(curve.name)) is type(curve):
        return curve.name
    traits = {name: getattr(curve, name) for name in _CURVE_TRAITS}
    return traits | {"parameters": [_fields(parameter) for parameter in curve.parameters]}


def _settings_from(stored: dict[str, Any]) -> Settings:
    model = stored["model"]
    # Version 1 has no `exclude`, and its notes are bare sentences. Version 3 added the floor, the
    # span, the crowding and the drivers.
    lists: dict[str, Any] = {name: tuple(stored.get(name, ())) for name in ("exclude", "drivers")}
    settings = Settings(**stored | lists)
    if isinstance(model, dict) and "equations" in model:
        typed = Equations(model["equations"], name=model["name"])
        return replace(settings, model=typed.measuring(model["measured"]))
    return settings if isinstance(model, str) else replace(settings, model=AbsentCurve(model))


def _with_curve(record: Record, model: Any, file: Path) -> Record:
    absent = record.settings.model
    if isinstance(absent, Equations):
        raise FitkitError(f"{file} holds its own equations. Leave model out.")
    if not isinstance(absent, AbsentCurve):
        raise FitkitError(f"{file} was fitted with the built-in {absent} model. Leave model out.")
    whole = replace(record, settings=replace(record.settings, model=model))
    if find_curve(model).names != absent.names or not _gives_its_fitted_values(whole):
        raise FitkitError(
            f"This model is not the curve that {file} was fitted with: {absent.equation}."
        )
    return whole


def _gives_its_fitted_values(record: Record) -> bool:
    first = np.flatnonzero(record.has_fit)[:1]
    readings = record.residuals[record.residuals["series"].isin(record.summary["series"][first])]
    readings = readings[readings["used"]]
    if readings.empty:
        return True
    time, stored = readings["time"].to_numpy()[None], readings["fitted"].to_numpy()
    with np.errstate(all="ignore"):
        fitted = find_estimator(record.settings).curve_at(record.state_of(first), time)[0]
    # Loosely, since a posterior's curve may be taken from a sample of its draws.
    return bool(np.abs(fitted - stored).max() <= 0.01 * np.abs(stored).max())
