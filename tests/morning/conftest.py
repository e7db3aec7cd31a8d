from contextlib import ExitStack
from functools import cache, partial

import pytest
from fastapi.testclient import TestClient

from tailnest_service.api.app import create_app
from tailnest_workers.store import tables
from tests.morning.desk import Desk
from tests.service.conftest import api_alone, back_end  # noqa: F401
from tests.workers.scratch import scratch_backend


@pytest.fixture(scope="session")
def applications(tmp_path_factory):
    """One for each back end, since making one takes longer than most of these tests."""
    with ExitStack() as stack:

        @cache
        def application(kind):
            folder = tmp_path_factory.mktemp("morning")
            return create_app(stack.enter_context(scratch_backend(kind, folder, webhook_hosts="127.0.0.1")))

        yield application


@pytest.fixture
def backend(applications, back_end):  # noqa: F811
    """Without a worker, and with no job, schedule or portfolio."""
    shared = applications(back_end).state.backend
    with shared.database.writing() as connection:
        for table in (tables.jobs, tables.schedules, tables.portfolios):
            connection.execute(table.delete())
    return shared


@pytest.fixture
def http(applications, back_end, backend):  # noqa: F811
    return TestClient(applications(back_end), "http://127.0.0.1", client=("127.0.0.1", 50000))


@pytest.fixture
def open_desk(http, backend):
    """`open_desk(row, ...)`: a stored portfolio with a schedule, whose prices end at that row."""
    return partial(Desk, http, backend)
