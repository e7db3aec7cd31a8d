"""Every kind of failure in turn, each in the middle of a backtest, on one service per back end."""

import json
import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

import psutil
import pytest

import tailnest
from tailnest_workers.store.database import Database
from tests.service.harness.calls import answer, ended, metric, refusal, result, submit, upload
from tests.service.harness.deployments import Cluster, Embedded, eventually, kill, living
from tests.service.harness.outages import DatabaseProxy, OwnBroker
from tests.workers.cases import BACKTEST, part_rows, prices
from tests.workers.scratch import BACK_ENDS, cluster_settings

REQUEST = {**BACKTEST, "days": 250, "simulations": 10_000}
# On a busy machine so short a lease can run out by itself, which must not use up the attempts.
SETTINGS = {"workers": 1, "lease_seconds": 3, "max_attempts": 20}


class Faults:
    """What both back ends suffer alike."""

    def __init__(self, service, database_url):
        self.service, self.database = service, Database(database_url)
        self.dataset = upload(service.http)
        self.expected = tailnest.run(REQUEST, prices()).model_dump(mode="json")
        self.accepted, self.frozen = [], set()

    def pools(self):
        return [pool for main in self.service.worker_mains() for pool in main.children()]

    def children(self):
        return [child for pool in self.pools() for child in pool.children()]

    def freeze(self):
        """Whether all computing processes are now stopped. An earlier fault's victim may still be on its way out."""
        with suppress(psutil.NoSuchProcess):
            children = living(self.children())
            self.frozen |= set(children)
            for child in children:
                child.suspend()
            return all(child.status() == psutil.STATUS_STOPPED for child in children)
        return False

    def thaw(self):
        for child in self.frozen:
            with suppress(psutil.NoSuchProcess):
                child.resume()

    def catch_in_the_middle(self):
        """A job that has parts done, running and queued, and stays so because the computing processes are frozen."""

        def states():
            return {row.state for row in part_rows(self.database, job)}

        while True:
            self.accepted.append(job := submit(self.service.http, REQUEST, self.dataset))
            while (seen := states()) and "done" not in seen:
                time.sleep(0.01)
            while states() >= {"queued"}:
                eventually(self.freeze, "the freeze")
                if states() == {"done", "running", "queued"} and self.can_write():
                    return job, [row.position for row in part_rows(self.database, job) if row.state == "done"]
                self.thaw()
                time.sleep(0.01)
            ended(self.service.http, job)

    def can_write(self):
        """False if a process was frozen with the job's lock, which would stop everyone else too."""
        with self.database.reading() as connection:
            if not self.database.is_sqlite:
                locked = connection.exec_driver_sql(
                    "SELECT id FROM jobs WHERE state = 'running' FOR UPDATE SKIP LOCKED"
                )
                return locked.first() is not None
        with (
            closing(sqlite3.connect(self.database.engine.url.database, timeout=0.2)) as probe,
            suppress(sqlite3.OperationalError),
        ):
            return probe.execute("BEGIN IMMEDIATE") is not None
        return False

    def logged(self, job, message):
        lines = [json.loads(line) for line in self.service.output().split("\n")[:-1] if job in line and message in line]
        return Counter(line["part"] for line in lines)

    def a_workers_child(self):
        kill(self.frozen)

    def a_workers_pool(self):
        kill(self.pools())

    def readiness(self):
        return self.service.http.get("/readyz")


class EmbeddedFaults(Faults):
    def a_worker(self):
        kill(self.service.worker_mains())

    def the_broker(self):
        (server,) = (process for process in self.service.processes() if process.name().endswith("-server"))
        server.kill()
        eventually(lambda: not living([server]), "the broker's end")

    def the_api(self):
        family = self.service.processes()
        self.service.api.process.kill()
        eventually(lambda: not living(family), "the rest to follow `serve`")
        self.service.start()

    def everything(self):
        family = self.service.processes()
        for process in family:
            process.suspend()
        kill(family)
        eventually(lambda: not living(family), "the end of everything")
        self.service.start()

    def the_database(self):
        """An SQLite file has no connection to cut. The nearest is a lock that outlasts the lease."""
        with self.database.writing():
            self.thaw()
            time.sleep(SETTINGS["lease_seconds"] + 1)


class ClusterFaults(Faults):
    def __init__(self, service, database_url, broker, proxy):
        super().__init__(service, database_url)
        self.broker, self.proxy = broker, proxy

    def a_worker(self):
        kill(self.service.worker_mains())
        eventually(lambda: "No worker" in self.readiness().text, "readiness to tell")
        self.service.start_worker()

    def the_broker(self):
        self.broker.kill()
        assert "broker" in refusal(self.readiness(), 503)
        self.thaw()
        self.accepted.append(submit(self.service.http, REQUEST, self.dataset))
        self.broker.start()

    def the_api(self):
        self.service.api.process.kill()
        self.thaw()
        self.service.start_api()

    def everything(self):
        kill(self.service.processes())
        self.broker.kill()
        self.broker.start()
        self.service.start()

    def the_database(self):
        self.proxy.cut()
        self.thaw()
        assert "database" in refusal(self.readiness(), 503)
        assert "database" in refusal(self.service.http.get("/v1/jobs"), 503)
        answer(self.service.http.get("/healthz"))
        time.sleep(SETTINGS["lease_seconds"] + 1)
        self.proxy.mend()


@contextmanager
def _faults(back_end, folder):
    if back_end == "embedded":
        with Embedded(folder, **SETTINGS) as service:
            yield EmbeddedFaults(service, service.database_url)
        return
    with cluster_settings() as direct, OwnBroker(folder) as broker, DatabaseProxy(direct["database_url"]) as proxy:
        with Cluster(folder, database_url=proxy.url, broker_url=broker.url, **SETTINGS) as service:
            yield ClusterFaults(service, direct["database_url"], broker, proxy)
        # Killed processes leave their relayed connections behind, and those would hold up dropping the schema.
        proxy.cut()


@pytest.fixture(scope="module", params=BACK_ENDS)
def faults(request, tmp_path_factory):
    with _faults(request.param, tmp_path_factory.mktemp("faults")) as made:
        yield made
        made.database.close()


@pytest.mark.parametrize(
    "victim", ["a_workers_child", "a_workers_pool", "a_worker", "the_broker", "the_api", "everything", "the_database"]
)
def test_each_accepted_job_ends_once_with_the_numbers_of_an_undisturbed_run(faults, victim):
    try:
        job, done_before = faults.catch_in_the_middle()
        getattr(faults, victim)()
    finally:
        faults.thaw()
    http = faults.service.http
    for accepted in faults.accepted:
        assert result(http, accepted) == faults.expected
    assert metric(http, "tailnest_jobs_ended_total") == len(faults.accepted)
    assert part_rows(faults.database) == []
    on_record = answer(http.get("/v1/audit", params={"kind": "job", "limit": 1000}))["items"]
    assert Counter(entry["subject"] for entry in on_record) == Counter(faults.accepted)
    computed = faults.logged(job, "part computed")
    assert [computed[position] for position in done_before] == [1] * len(done_before)
    faults.service.wait_until_ready()


def test_sigterm_lets_the_running_part_finish_starts_no_other_and_leaves_nothing_running(faults):
    job, done_before = faults.catch_in_the_middle()
    service = faults.service
    family = service.processes()
    for command in service.commands:
        if command.family():
            command.process.send_signal(signal.SIGTERM)
    eventually(lambda: "worker draining" in service.output(), "the drain")
    faults.thaw()
    eventually(lambda: not living(family), "everything to end")
    states = Counter(row.state for row in part_rows(faults.database, job))
    assert set(states) == {"done", "queued"}
    assert faults.logged(job, "part computed").total() == len(done_before) + 1 == states["done"]
    assert service.commands[-1].process.wait() == 0
