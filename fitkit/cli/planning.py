"""The command that plans an experiment."""

from dataclasses import dataclass
from typing import Annotated, Any

import fitkit
from fitkit.cli.comparing import RANDOM, take_covariates, with_labels
from fitkit.cli.options import (
    Fitting,
    SourceOptions,
    Text,
    Texts,
    flag,
    given,
    option,
    sources_argument,
)
from fitkit.cli.results import Printing
from fitkit.core.errors import FitkitError

_PLAN = "Planning"
_DIFFERENCE = "The difference to detect: 0.2 is 20% higher, -0.2 is 20% lower."


@dataclass(frozen=True)
class Pilot(SourceOptions):
    sources: Annotated[
        Texts, sources_argument("A pilot's readings or rates, unless --cv is given.")
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Planning:
    difference: Annotated[float, option(_PLAN, "SHARE", _DIFFERENCE)]
    cv: Annotated[float | None, option(_PLAN, "SHARE", "The spread between replicates.")] = None
    by: Annotated[Texts, option(_PLAN, "LABELS", "The labels of the pilot's groups.")] = None
    param: Annotated[Text, option(_PLAN, "NAME", "What will be compared: r.")] = None
    unit: Annotated[Texts, option(_PLAN, "LABEL", "The pilot's biological replicate.")] = None
    block: Annotated[Texts, option(_PLAN, "LABEL", "The pilot's plate or day.")] = None
    random: Annotated[Texts, option(_PLAN, "LABELS", RANDOM)] = None
    power: Annotated[float | None, option(_PLAN, "SHARE", "The chance to detect it: 0.8.")] = None
    comparisons: Annotated[int | None, option(_PLAN, "N", "How many pairs are planned: 1.")] = None


def power(planning: Planning, pilot: Pilot, fitting: Fitting, printing: Printing) -> None:
    """How many replicates a group it takes to detect a difference.

    Examples:
        fitkit power --difference 0.2 --cv 0.08
        fitkit power plate_simulated --by strain --difference 0.05
    """
    source, covariates = take_covariates(pilot, planning.param)
    fits = fitting.estimates(source, planning.param) if pilot.sources else None
    if fits is None and (unused := given(pilot) | given(fitting, "level")):
        raise FitkitError(f"{flag(unused)} applies to a pilot experiment. Name one as SOURCE.")
    keywords: dict[str, Any] = with_labels(given(planning), fits) | {"covariates": covariates}
    if fitting.level is not None:
        keywords["level"] = fitting.level
    result = fitkit.power(fits, **keywords)
    facts = {name: getattr(result, name) for name in ("replicates", "power", "cv", "sentences")}
    printing.show(result, {"table": result.table, "ways": result.ways}, **facts)
