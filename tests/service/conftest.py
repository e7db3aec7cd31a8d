from contextlib import contextmanager

import pytest
from anyio.from_thread import start_blocking_portal
from fastapi.testclient import TestClient

from tailnest_service.api.app import create_app
from tests.service.harness.deployments import Cluster, Embedded
from tests.workers.scratch import BACK_ENDS, cluster_settings, scratch_backend

_SHARED = {"webhook_hosts": "127.0.0.1", "webhook_retry_seconds": 0.2}
_FIRST_MADE = {}


def _application(backend):
    """Routes and their OpenAPI document depend on no store or setting, and take longer to build than most tests."""
    app = create_app(backend)
    app.router = _FIRST_MADE.setdefault("router", app.router)
    app.openapi = _FIRST_MADE.setdefault("openapi", app.openapi)
    return app


@contextmanager
def _deployed(back_end, folder, **settings):
    if back_end == "embedded":
        with Embedded(folder, **settings) as deployment:
            yield deployment
    else:
        with cluster_settings() as urls, Cluster(folder, **urls, **settings) as deployment:
            yield deployment


@pytest.fixture
def served(shared, tmp_path_factory):
    """One real `tailnest serve` with two workers, shared by a batch of tests. Use its `url` and `http`."""
    return shared.get("served", lambda: _deployed("embedded", tmp_path_factory.mktemp("served"), **_SHARED))


@pytest.fixture
def clustered(shared, tmp_path_factory):
    return shared.get("clustered", lambda: _deployed("cluster", tmp_path_factory.mktemp("clustered"), **_SHARED))


@pytest.fixture(params=BACK_ENDS)
def service(request):
    """The shared service of each back end."""
    return request.getfixturevalue({"embedded": "served", "cluster": "clustered"}[request.param])


@pytest.fixture(params=BACK_ENDS)
def back_end(request):
    return request.param


@pytest.fixture
def deploy(back_end, tmp_path):
    """Start a service of one's own, with these settings."""
    return lambda **settings: _deployed(back_end, tmp_path, **settings)


@pytest.fixture
def api_alone(back_end, tmp_path):
    """The application in this process on an empty store, with no worker, so that jobs stay queued."""

    @contextmanager
    def start(**settings):
        with scratch_backend(back_end, tmp_path, **settings) as backend:
            http = TestClient(_application(backend), "http://127.0.0.1", client=("127.0.0.1", 50000))
            # Otherwise each request would start a thread and an event loop.
            with start_blocking_portal() as http.portal:
                yield http, backend

    return start
