import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.running.batches import BatchScheduling, Shared, batch_of, place_of

# As in the `tailnest` command. Beside other processes, a library's threads spin while they wait for each other.
os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
# Without bytecode, each of the many processes would first compile all the source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

_SHARED = Shared()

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


@pytest.fixture(scope="session")
def shared():
    """`shared.get(name, start)` starts something once for all the tests of a batch."""
    yield _SHARED
    _SHARED.close()


@pytest.fixture(scope="session", autouse=True)
def _kernels_compiled_once(tmp_path_factory, worker_id):
    # Imported late, since it loads NumPy, which reads its number of threads as it loads.
    from tests.running.kernels import compile_in_turns

    with pytest.MonkeyPatch.context() as monkeypatch:
        if worker_id != "master":
            compile_in_turns(tmp_path_factory.getbasetemp().parent / "kernel-locks", monkeypatch)
        yield


def pytest_xdist_make_scheduler(config, log):
    return BatchScheduling(config, log) if config.getvalue("dist") == "loadfile" else None


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: place_of(item.nodeid))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if nextitem is not None and batch_of(nextitem.nodeid) != batch_of(item.nodeid):
            _SHARED.close()


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time they were made, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


def pytest_collection(session):
    # The process that hands out the tests collects none, and so would never turn it on again.
    if not session.config.pluginmanager.has_plugin("dsession"):
        gc.disable()


def pytest_collection_finish():
    """Full collections over the libraries' and numba's lasting objects would take a tenth of the run."""
    gc.freeze()
    gc.set_threshold(2000, 10, 100)
    gc.enable()
