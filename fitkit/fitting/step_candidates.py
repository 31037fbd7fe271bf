"""The step models, and the sets of covariates, that `select` ranks."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from fitkit.core.errors import FitkitError
from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import NOT_GIVEN, Settings
from fitkit.fitting.choosing import suited_step_models
from fitkit.fitting.drivers import with_drivers
from fitkit.models.steps import STOCK_MODELS, find_step_model


def suited_steps(settings: Settings, table: SeriesTable) -> list[str]:
    if (usual := with_drivers(replace(settings, model=NOT_GIVEN), table)[0].model) in STOCK_MODELS:
        return [usual]
    return [
        name for name in suited_step_models(settings) if not _scores_first(settings, table, name)
    ]


def require_comparable(settings: Settings, table: SeriesTable, models: list[Any]) -> None:
    if len(models) < 2:
        return
    for model in models:
        if find_step_model(model).indexed:
            raise FitkitError(
                f"The {model} model takes the readings for an index, and the others for sizes, so "
                "they cannot be ranked together. Leave it out, or name it alone."
            )
        if _scores_first(settings, table, model):
            raise FitkitError(
                f"The state-space {model} model scores the first count, and the others do not, so "
                "they cannot be ranked together. Leave it out."
            )


def _scores_first(settings: Settings, table: SeriesTable, model: Any) -> bool:
    if settings.drivers or not find_step_model(model).stationary:
        return False
    settings = with_drivers(replace(settings, model=model), table)[0]
    return "state_space" in (settings.method, settings.noise)


def with_covariates(settings: Settings) -> dict[str, Settings]:
    """The options for each set of covariates, by what follows the model's name.

    The others' effects are held at zero, so that all are fitted to the same rows. Of over three,
    the sets are none, each alone, all but each, and all.
    """
    names = [n for n in settings.covariates if f"b_{n}" not in {*settings.fixed, *settings.priors}]
    sizes = sorted({0, 1, len(names) - 1, len(names)} - {-1})
    return {
        "".join(f" + {name}" for name in kept): replace(
            settings, fixed={**settings.fixed, **{f"b_{n}": 0.0 for n in names if n not in kept}}
        )
        for size in sizes
        for kept in combinations(names, size)
    }
