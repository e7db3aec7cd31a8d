"""The broker's URL against real servers: options, TLS, a replica, and a failover under Sentinel."""

from contextlib import ExitStack

import pytest
import redis
from kombu.exceptions import OperationalError

from tailnest_workers.broker.doorbell import Broker
from tailnest_workers.broker.transport import celery_app
from tailnest_workers.errors import SetupError
from tailnest_workers.store import roster
from tailnest_workers.store.database import now
from tests.service.harness.calls import answer, metric, refusal, result, submit
from tests.service.harness.deployments import Embedded, eventually
from tests.service.harness.servers import certificate, redis_server
from tests.workers.cases import DRAWS


def rings_through(url):
    """Whether Celery, which has connections of its own, gets a message in."""
    broker = Broker(url, "t:")
    broker.check_settings()
    broker.ring(["batch"])
    return broker.client.delete("t:1-batch") == 1


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("amqp://127.0.0.1", "must start with"),
        ("redis://127.0.0.1/0?socket_timeout=soon", "socket_timeout"),
        ("redis://127.0.0.1/0?sockit_timeout=5", "sockit_timeout"),
        ("redis://127.0.0.1/0?ssl_cert_reqs=required", "ssl_cert_reqs"),
        ("redis://127.0.0.1/jobs", "number of a database"),
        ("redis://:hunter/2@127.0.0.1", "percent-encode"),
        ("rediss://127.0.0.1?ssl_cert_reqs=please", "ssl_cert_reqs"),
        ("rediss://127.0.0.1?ssl_ca_certs=/no/such.pem", "/no/such.pem"),
        ("redis+sentinel://127.0.0.1:26379", "GROUP"),
    ],
)
def test_a_url_that_cannot_work_is_refused_by_name_before_any_connection(url, cause):
    with pytest.raises(SetupError, match=f"TAILNEST_BROKER_URL.*{cause}") as caught:
        Broker(url, "")
    assert "hunter" not in str(caught.value)


def test_redis_pys_options_work_and_celerys_variables_do_not(tmp_path, monkeypatch):
    for variable in ("CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND"):
        monkeypatch.setenv(variable, f"redis+socket://{tmp_path}/another")
    with redis_server(tmp_path, "requirepass s3cret") as server:
        at = f"127.0.0.1:{server.port}"
        assert rings_through(f"redis://:s3cret@{at}/3?socket_timeout=5&health_check_interval=9&client_name=risk")
        for wrong in (f"redis://:guess@{at}/0", f"redis://{at}/0", f"redis://:s3cret@{at}/99"):
            with pytest.raises(SetupError, match="TAILNEST_BROKER_URL: the broker refuses"):
                rings_through(wrong)


def test_however_long_the_broker_is_away_a_worker_keeps_trying_it_often_and_complains_once(tmp_path, monkeypatch):
    pauses, complaints = [], []
    monkeypatch.setattr("kombu.utils.functional.sleep", pauses.append)
    connection = celery_app(f"redis+socket://{tmp_path}/absent", "").connection_for_read()
    with pytest.raises(OperationalError):
        connection.ensure_connection(lambda error, _: complaints.append(error), 20, callback=lambda: None)
    assert 0 < sum(pauses) <= 20 and len(complaints) == 1


def test_tls_checks_the_authority_and_the_name_unless_told_not_to(tmp_path):
    (ours, serve_ours), (strange, serve_strange) = (
        certificate(tmp_path, "127.0.0.1"),
        certificate(tmp_path, "other.test"),
    )
    with (
        redis_server(tmp_path, *serve_ours, port_setting="tls-port") as right,
        redis_server(tmp_path, *serve_strange, port_setting="tls-port") as wrong,
    ):
        right, wrong = (f"rediss://127.0.0.1:{server.port}/0" for server in (right, wrong))
        for spelling in ("", "&ssl_cert_reqs=CERT_REQUIRED", "&ssl_cert_reqs=required"):
            assert rings_through(f"{right}?ssl_ca_certs={ours}{spelling}")
        for untrusted in (right, wrong, f"{wrong}?ssl_ca_certs={strange}"):
            with pytest.raises(SetupError, match="not trusted"):
                rings_through(untrusted)
        assert rings_through(f"{wrong}?ssl_cert_reqs=none") and rings_through(f"{wrong}?ssl_cert_reqs=CERT_NONE")


@pytest.mark.parametrize("back_end", ["embedded"])
def test_a_worker_on_another_broker_does_not_make_the_service_ready(api_alone):
    with api_alone() as (http, backend):
        roster.check_in(backend.database, "elsewhere", 4, now().replace(year=2200))
        assert "TAILNEST_BROKER_PREFIX" in refusal(http.get("/readyz"), 503)
        assert metric(http, "tailnest_workers") == 0


def test_a_replica_is_not_ready_and_jobs_go_on_after_sentinel_fails_over_all_under_tls(tmp_path):
    authority, tls = certificate(tmp_path, "127.0.0.1")
    tls += [f'tls-ca-cert-file "{authority}"', "tls-replication yes"]
    data = [*tls, 'save ""', "requirepass s3cret", "masterauth s3cret", "repl-diskless-sync-delay 0"]

    def client(server, password="s3cret"):
        return redis.Redis("127.0.0.1", server.port, password=password, ssl=True, ssl_ca_certs=str(authority))

    with ExitStack() as stack:
        primary = stack.enter_context(redis_server(tmp_path, *data, port_setting="tls-port"))
        follows = f"replicaof 127.0.0.1 {primary.port}"
        replica = stack.enter_context(redis_server(tmp_path, *data, follows, port_setting="tls-port"))
        eventually(lambda: client(replica).info()["master_link_status"] == "up", "the replica")
        watch = [f"sentinel monitor risk 127.0.0.1 {primary.port} 1", "sentinel auth-pass risk s3cret"]
        watch += ["sentinel down-after-milliseconds risk 2000", "requirepass watchword"]
        sentinel = stack.enter_context(
            redis_server(tmp_path, *tls, *watch, port_setting="tls-port", arguments=["--sentinel"])
        )
        options = f"ssl_ca_certs={authority}&socket_timeout=5"
        assert (
            Broker(f"rediss://:s3cret@127.0.0.1:{replica.port}?{options}", "").fault()
            == "The broker is a read-only replica."
        )

        url = f"rediss+sentinel://:s3cret@127.0.0.1:{sentinel.port}/risk/1?{options}&sentinel_password=watchword"
        service = stack.enter_context(Embedded(tmp_path, workers=1, broker_url=url))
        http = service.http
        assert result(http, submit(http, DRAWS))["samples"]

        client(primary).config_set("min-replicas-to-write", 5)
        assert "refuses to write" in refusal(http.get("/readyz"), 503) and metric(http, "tailnest_broker_up") == 0
        waiting = submit(http, DRAWS)
        primary.kill()
        assert result(http, waiting)["samples"]
        assert client(replica).info()["role"] == "master"
        service.wait_until_ready()
        assert answer(http.get("/readyz"))["workers"] == metric(http, "tailnest_broker_up") == 1
