import re

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from tailnest_service.presentation.assets import plotly_path
from tailnest_service.presentation.dashboard import router


@pytest.fixture(scope="module")
def http():
    app = FastAPI()
    app.include_router(router)
    return TestClient(app)


def test_the_policy_allows_no_inline_script_no_other_host_and_no_framing(http):
    policy = http.get("/").headers["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'", "connect-src 'self'", "frame-ancestors 'none'"} <= set(
        policy.split("; ")
    )
    assert not re.search(r"unsafe|\*|https?:", policy)


def test_plotly_comes_from_its_package_compressed_and_only_once(http):
    first = http.get("/static/plotly.min.js")
    assert first.content == plotly_path().read_bytes() and first.num_bytes_downloaded < len(first.content) / 2
    assert http.get("/static/plotly.min.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304


def test_a_client_that_takes_no_gzip_gets_none(http):
    answer = http.get("/static/app/main.js", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in answer.headers and answer.headers["content-type"].startswith("text/javascript")


@pytest.mark.parametrize("name", ["%2e%2e/dashboard.py", "app/%2e%2e/%2e%2e/report.py", "app", "nothing.js", "%00"])
def test_only_the_dashboards_own_files_are_served(http, name):
    assert http.get(f"/static/{name}").status_code == 404
