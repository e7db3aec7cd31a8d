"""Starting, stopping and policing, each on a service of its own."""

import re
import signal

import pytest

from tailnest import runner
from tailnest_workers import submission
from tailnest_workers.store import jobs
from tailnest_workers.store.database import Database
from tests.service.harness.calls import answer, job_when, submit, upload
from tests.service.harness.deployments import Command, Embedded, eventually, living, tailnest
from tests.workers.cases import DRAWS, ENDLESS, part_rows, store_prices
from tests.workers.scratch import scratch_backend


def test_the_demo_shows_its_table_and_keeps_serving_until_ctrl_c_which_leaves_no_process(tmp_path):
    with Embedded(tmp_path, arguments=["--demo"]) as service:
        report = service.api.expect(r"(http://\S+/v1/jobs/\w+)/report")[1]
        found = answer(service.http.get(f"{report}/result"))
        assert found["assets"] == ["SP500", "NASDAQ", "WTI"]
        assert [model["name"] for model in found["models"]] == ["recommended", "hopac", "historical"]
        assert '"logger"' not in service.output()
        for model in found["models"]:
            entry = model["levels"][1]
            chance = entry["tests"]["kupiec"]["exact_p_value"]
            shown = "<0.001" if chance < 0.001 else f"{chance:.3f}"
            assert re.search(rf"{model['name']} +99% +{entry['exceedances']} .* {shown} ", service.output())

        busy = submit(service.http, ENDLESS, upload(service.http))
        job_when(service.http, busy, lambda job: job["progress"] > 0)
        family = service.processes()
        assert service.api.stop(signal.SIGINT) == 0
        assert len(family) > 5 and living(family) == []
        assert "Traceback" not in service.output()
    database = Database(service.database_url)
    assert {(row.state, row.losses) for row in part_rows(database, busy)} == {("queued", 0)}
    database.close()


def test_a_second_serve_on_the_same_home_is_refused(served):
    second = tailnest("serve", "--port", 0, "--home", served.home)
    assert second.returncode == 2 and f"(process {served.api.process.pid}) is using the home" in second.stderr


def test_a_cluster_command_without_its_settings_or_tables_says_what_to_do(tmp_path):
    assert "Set TAILNEST_DATABASE_URL and TAILNEST_BROKER_URL" in tailnest("worker").stderr
    unmigrated = tailnest("api", database_url=f"sqlite:///{tmp_path}/new.db", broker_url=f"redis+socket://{tmp_path}/s")
    assert unmigrated.returncode == 2 and "Run `tailnest migrate`" in unmigrated.stderr


@pytest.mark.parametrize(
    ("setting", "limit", "runaway"),
    [("max_part_seconds", 3, ENDLESS), ("max_part_memory_mb", 500, {**DRAWS, "size": 10_000_000})],
    ids=["time", "memory"],
)
def test_a_runaway_part_fails_its_job_with_the_limit_named_and_the_worker_goes_on(tmp_path, setting, limit, runaway):
    # Compiling must not count against the limits.
    runner.run(DRAWS)
    with scratch_backend("embedded", tmp_path) as backend:
        urls = backend.settings.model_dump(include={"database_url", "broker_url"})
        worker = Command(tmp_path / "worker.log", ["worker", "--workers", 1], {**urls, setting: limit})

        def outcome(request):
            job_id = submission.submit(backend, {**request, "dataset": store_prices(backend.database)}).id
            return eventually(lambda: (job := jobs.get(backend.database, job_id)).ended and job, "the job's end")

        try:
            failed = outcome(runaway)
            assert failed.state == "failed" and f"TAILNEST_{setting.upper()}" in failed.error
            assert outcome(DRAWS).state == "succeeded"
        finally:
            worker.stop()
