"""PostgreSQL behind a pooler or among several hosts, and SQLite on a disk of its own."""

import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sa

from tailnest_workers import submission
from tailnest_workers.backend import connect
from tailnest_workers.settings import Settings
from tailnest_workers.store import jobs, migrating
from tailnest_workers.store.database import Database
from tailnest_workers.upkeep import chores
from tailnest_workers.worker.execution import Executor
from tailnest_workers.worker.slots import Slots
from tests.service.harness.deployments import environment
from tests.service.harness.servers import free_port, in_own_mounts, pgbouncer
from tests.workers.cases import DRAWS, THREE_PARTS, part_rows, store_prices, work
from tests.workers.scratch import cluster_settings

ROOT = Path(__file__).parents[3]
LARGE = {**DRAWS, "size": 400_000}


def test_24_jobs_at_once_succeed_through_pgbouncer_in_transaction_mode():
    with cluster_settings(migrated=False) as urls, pgbouncer(urls["database_url"]) as pooled:
        backend = connect(Settings(**urls | {"database_url": pooled}))
        migrating.migrate(backend.database)
        # psycopg prepares a statement at its sixth use since a rollback, which jobs of one part never reach.
        six_parts = {**THREE_PARTS, "days": 300, "dataset": store_prices(backend.database)}

        def submit_and_work(number):
            job, executor = submission.submit(backend, six_parts), Executor(backend, f"w{number}", Slots(1)[0])
            for part in part_rows(backend.database, job.id):
                executor.run(part.id)
            return job.id

        with ThreadPoolExecutor(6) as pool:
            ids = list(pool.map(submit_and_work, range(24)))
        assert [jobs.get(backend.database, job).state for job in ids] == ["succeeded"] * 24
        with backend.database.reading() as connection:
            assert connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout")) == "0"
        backend.database.close()


def test_of_several_hosts_the_one_that_answers_is_used():
    with cluster_settings() as urls:
        first, _, rest = urls["database_url"].partition("@")
        database = Database(f"{first}@127.0.0.1:{free_port()},{rest}")
        migrating.require_current(database)
        database.close()
    unported = Database("postgresql://risk:p%40ss@one,two/name?sslmode=require").engine
    given = unported.dialect.create_connect_args(unported.url)[1]
    assert (given["host"], given["password"], given["target_session_attrs"]) == ("one,two", "p@ss", "read-write")


@pytest.mark.parametrize("back_end", ["embedded"])
@pytest.mark.parametrize("released", [False, True])
def test_a_home_is_private_and_shrinks_when_retention_has_deleted(api_alone, tmp_path, released):
    file = tmp_path / "tailnest.db"
    if released:
        shutil.copy(ROOT / "tests/fixtures/home-0.1.0/tailnest.db", file)
        file.chmod(0o644)
    with api_alone(from_nothing=True) as (_, backend):
        submission.submit(backend, LARGE)
        work(backend)
        files = list(tmp_path.glob("tailnest.db*"))
        assert len(files) == 3 and {stat.S_IMODE(each.stat().st_mode) for each in files} == {0o600}
        assert sum(each.stat().st_size for each in files) > 7e6
        chores.apply_retention(replace(backend, settings=backend.settings.model_copy(update={"retention_days": 1e-12})))
        assert sum(each.stat().st_size for each in files) < 2e6


def test_on_a_full_disk_readiness_and_refusals_say_so_and_deleting_makes_room(tmp_path):
    command = in_own_mounts(
        f"mount -t tmpfs -o size=40m none '{tmp_path}'",
        sys.executable,
        "-m",
        "tests.service.harness.full_disk",
        tmp_path,
    )
    done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
