import numpy as np
import pytest

from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings
from fitkit.fitting.registry import find_preparation


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def prepared():
    """What is decided for a tidy table before any fit."""

    def prepare(table, **options):
        settings = Settings(**options)
        with np.errstate(all="ignore"):
            return find_preparation(settings).prepare(SeriesTable.from_frame(table), settings)

    return prepare
