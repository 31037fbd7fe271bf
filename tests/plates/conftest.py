import numpy as np
import pytest
from fitkit.plates.wells import prepare

from fitkit.core.series import SeriesTable
from fitkit.estimators.settings import Settings


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def prepared():
    """What is decided for a tidy table before any fit."""
    return lambda table, **options: prepare(SeriesTable.from_frame(table), Settings(**options))
