"""Every stored home, as `make_home` wrote it, opened by this version on SQLite and on PostgreSQL."""

import json
import shutil
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from tailnest_workers.scheduling import settling
from tailnest_workers.store import migrating
from tailnest_workers.upkeep import reconciler
from tests.service.harness.calls import answer, refusal
from tests.service.harness.make_home import KEY
from tests.workers.cases import work

FIXTURES = Path(__file__).parents[1] / "fixtures"
HOMES = sorted({"home-0.1.0", *(path.name for path in FIXTURES.glob("home-*"))})


def trimmed(found, recorded):
    """`found` without the fields that have been added since."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {name: trimmed(value, recorded[name]) for name, value in found.items() if name in recorded}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(trimmed, found, recorded))
    return found


def copy_to_postgresql(home, database):
    """Leave the database as that home's version would have: its tables, with its rows."""
    source = sa.create_engine(f"sqlite:///file:{home / 'tailnest.db'}?immutable=1&uri=true")
    config, stored, empty = Config(), sa.MetaData(), sa.MetaData()
    config.set_main_option("script_location", str(Path(migrating.__file__).with_name("migrations")))
    with source.connect() as old, database.writing() as connection:
        empty.reflect(connection)
        empty.drop_all(connection)
        config.attributes["connection"] = connection
        command.upgrade(config, migrating.revision(old))
        stored.reflect(old)
        for table in stored.sorted_tables:
            rows = [dict(row._mapping) for row in old.execute(table.select())]
            if rows and table.name != "alembic_version":
                target = sa.Table(table.name, sa.MetaData(), autoload_with=connection)
                # A migration may have put rows there, which the home has too.
                connection.execute(target.delete())
                connection.execute(target.insert(), rows)
                if isinstance(rows[0].get("id"), int):
                    serial = f"pg_get_serial_sequence('{table.name}', 'id')"
                    connection.exec_driver_sql(f"SELECT setval({serial}, max(id)) FROM {table.name}")
    source.dispose()


@pytest.mark.parametrize("home", HOMES)
def test_a_stored_home_gives_its_old_answers_and_goes_on_with_its_work(api_alone, back_end, tmp_path, home):
    record = json.loads((FIXTURES / home / "answers.json").read_text())
    shutil.copy(FIXTURES / home / "tailnest.db", tmp_path)
    with api_alone() as (http, backend):
        if back_end == "cluster":
            copy_to_postgresql(FIXTURES / home, backend.database)
            migrating.migrate(backend.database)
        refusal(http.get("/v1/jobs"), 401)
        http.headers["Authorization"] = f"Bearer {KEY}"
        for path, recorded in record["answers"].items():
            assert trimmed(answer(http.get(path)), recorded) == recorded, path
            if path.endswith("/result"):
                assert (
                    http.get(f"{path}.csv").status_code == http.get(path.replace("result", "report")).status_code == 200
                )

        run = answer(http.post(f"/v1/schedules/{record['schedule']}/runs"), 202)
        watched = [row for row in answer(http.get("/v1/overview"))["items"] if row["portfolio"]]
        for schedule in {row["schedule"] for row in watched}:
            answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)
        reconciler.reconcile(backend)
        work(backend)
        settling.settle(backend.database)
        latest = answer(http.get(f"/v1/schedules/{record['schedule']}"))["last_run"]
        assert (latest["id"], latest["state"]) == (run["id"], "succeeded")
        again = [row for row in answer(http.get("/v1/overview"))["items"] if row["portfolio"]]
        assert [(row["breaches"], len(row["history"])) for row in again] == [(row["breaches"], 2) for row in watched]
        resumed, twin = (
            answer(http.get(f"/v1/jobs/{record[name]}/result")) for name in ("unfinished", "its_ended_twin")
        )
        assert resumed["models"][0]["levels"][0]["var"] == pytest.approx(twin["models"][0]["levels"][0]["var"])
