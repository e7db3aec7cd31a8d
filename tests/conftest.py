import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market_data():
    """The folder of real market data, which the project does not ship."""
    folder = os.environ.get("TAILNEST_MARKET_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TAILNEST_MARKET_DATA does not name the folder of market data")
    return Path(folder).resolve()


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time they were made, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """Full collections over the libraries' and numba's lasting objects would take a tenth of the run."""
    gc.freeze()
    gc.set_threshold(2000, 10, 100)
