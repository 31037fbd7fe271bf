"""What a response adds to a report."""

import numpy as np
import pandas as pd

from fitkit.core.errors import FitkitError
from fitkit.core.notes import Level
from fitkit.fitting.record import Record
from fitkit.groups.wording import percent
from fitkit.responses.result import Response


def check_response(response: object, record: Record) -> None:
    if not isinstance(response, Response):
        raise FitkitError("response must be the result of fitkit.response, or left out.")
    wells, param = response.replicates.dropna(subset="value"), response.options["param"]
    ours = record.summary.set_index("series").reindex(wells["series"], columns=[param])
    if not np.allclose(ours[param].astype(float), wells["value"], rtol=1e-9, atol=0):
        raise FitkitError(
            "This response was made from other fits, so the report's methods would not be true of "
            "it. Give fitkit.response the same fits."
        )


def csv_tables(response: Response) -> dict[str, pd.DataFrame]:
    """By the name of the file."""
    names = ("params", "pairs", "groups", "tests", "replicates")
    tables = {f"response_{name}": getattr(response, name) for name in names}
    return {name: table for name, table in tables.items() if len(table)}


def page_tables(response: Response) -> dict[str, tuple[pd.DataFrame, str]]:
    """By title, each with the name of its file."""
    options = response.options
    level = percent(options["level"])
    unit = f" ({options['x']} in {response.x_unit})" if response.x_unit else ""
    params = response.params.merge(response.groups[["group", "status"]], on="group")
    params = params.rename(columns={"param": "parameter"}).drop(columns="std_error")
    return {
        f"The curves' parameters, with {level} intervals{unit}": (
            params if options["by"] else params.drop(columns="group"),
            "response_params",
        ),
        f"Contrasts between the curves, with {level} intervals": (response.pairs, "response_pairs"),
    }


def response_cautions(response: Response) -> list[str]:
    return [note for note in response.notes if note.level >= Level.CHOICE]
