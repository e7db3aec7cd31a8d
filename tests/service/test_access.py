import hashlib
import re

import pytest
import sqlalchemy as sa
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from tailnest_service.listening import listen
from tailnest_workers.errors import SetupError
from tailnest_workers.store import keys, tables
from tests.service.harness.calls import answer, refusal
from tests.workers.cases import DRAWS


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def every_route(app):
    """Each method and path that the router knows, hidden ones included, with its parameters filled in."""
    routes = {(method, route.path) for route in iter_route_contexts(app.routes) for method in route.methods or ["GET"]}
    return sorted((method, re.sub(r"{[^}]*}", "0" * 24, path)) for method, path in routes)


def test_once_keys_exist_every_route_needs_one_and_only_reading_is_open_to_a_read_only_key(api_alone):
    with api_alone() as (http, backend):
        writer, reader, revoked = (
            keys.create(backend.database, name, name == "reader") for name in ("writer", "reader", "old")
        )
        keys.revoke(backend.database, "old")
        routes = every_route(http.app)
        assert {("GET", "/metrics"), ("GET", "/docs"), ("GET", "/openapi.json"), ("POST", "/v1/jobs")} < set(routes)
        needing_none = set()
        for method, path in routes:
            if (bare := http.request(method, path)).status_code != 401:
                needing_none.add("/".join(path.split("/")[:2]))
                continue
            assert "www-authenticate" in bare.headers
            for wrong in (revoked, writer[:-1], ""):
                assert http.request(method, path, headers=bearer(wrong)).status_code == 401
            assert (http.request(method, path, headers=bearer(reader)).status_code == 403) == (
                method not in ("GET", "HEAD")
            )
            assert http.request(method, path, headers=bearer(writer)).status_code not in (401, 403, 500)
        assert needing_none == {"/", "/healthz", "/static"}


def test_keys_are_stored_hashed_and_revoking_the_last_one_leaves_the_service_locked(api_alone):
    with api_alone() as (http, backend):
        key = keys.create(backend.database, "only", False)
        with backend.database.reading() as connection:
            (row,) = connection.execute(sa.select(tables.api_keys))
        assert key[3:] not in repr(row) and row.digest == hashlib.sha256(key.encode()).hexdigest()
        answer(http.get("/v1/jobs", headers=bearer(key)))
        keys.revoke(backend.database, "only")
        assert "revoked" in refusal(http.get("/v1/jobs", headers=bearer(key)), 401)
        refusal(http.get("/v1/jobs"), 401)


@pytest.mark.parametrize("back_end", ["embedded"])
def test_the_key_works_as_a_password_for_the_manual_alone(api_alone):
    with api_alone() as (http, backend):
        password = ("", keys.create(backend.database, "browser", False))
        assert http.get("/docs").headers["www-authenticate"].startswith("Basic")
        assert http.get("/docs", auth=password).status_code == 200
        refusal(http.get("/v1/jobs", auth=password), 401)


@pytest.mark.parametrize("back_end", ["embedded"])
def test_without_keys_only_this_machine_and_its_own_pages_are_answered(api_alone):
    with api_alone() as (http, backend):
        for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
            answer(http.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"}))
        for host in (
            "rebound.example",
            "localhost.example",
            "127.0.0.1.example",
            "x@localhost",
            "localhost/x",
            "[",
            "",
        ):
            for path in ("/v1/jobs", "/"):
                assert "Host" in refusal(http.get(path, headers={"Host": host}), 403)
        for origin in ("https://elsewhere.example", "http://127.0.0.1:3000", "null"):
            assert "Origin" in refusal(http.post("/v1/jobs", json=DRAWS, headers={"Origin": origin}), 403)
        proxied = TestClient(http.app, "http://127.0.0.1", client=("192.0.2.1", 50000))
        assert "another machine" in refusal(proxied.get("/v1/jobs"), 403)
        key = keys.create(backend.database, "remote", True)
        assert answer(proxied.get("/v1/jobs", headers={"Host": "risk.example", **bearer(key)}))["total"] == 0


@pytest.mark.parametrize("back_end", ["embedded"])
def test_listed_origins_get_cors_headers_and_their_preflights_need_no_key(api_alone):
    ours = {"Origin": "https://desk.example"}
    with api_alone(cors_origins="https://desk.example, https://other.example") as (http, backend):
        assert http.get("/v1/jobs", headers=ours).headers["access-control-allow-origin"] == ours["Origin"]
        keys.create(backend.database, "desk", False)
        asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        assert http.options("/v1/jobs", headers=ours | asking).status_code == 200
        assert (
            "access-control-allow-origin"
            not in http.options("/v1/jobs", headers={"Origin": "https://x.example", **asking}).headers
        )


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "risk.example"])
def test_without_keys_no_address_but_loopback_is_listened_on(host):
    with pytest.raises(SetupError, match="tailnest keys create"):
        listen(host, 0, has_keys=False)


def test_a_port_in_use_is_named():
    with listen("127.0.0.1", 0, has_keys=False) as first, pytest.raises(SetupError, match="in use"):
        listen("127.0.0.1", first.getsockname()[1], has_keys=False)
