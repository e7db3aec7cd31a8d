"""Write a home of the present schema to tests/fixtures: `python -m tests.service.harness.make_home`.

Run it for each release that adds a migration. A released schema's home is never written again.
"""

import hashlib
import json
import tempfile
from pathlib import Path

from fastapi.testclient import TestClient

from tailnest_service.api.app import create_app
from tailnest_workers.scheduling import settling
from tailnest_workers.store import keys, migrating, parts, tables
from tailnest_workers.store.database import now
from tests.morning.desk import Desk, day, funds
from tests.service.harness.calls import answer, submit, upload
from tests.workers.cases import DRAWS, RISK, THREE_PARTS, part_rows, prices, work
from tests.workers.scratch import scratch_backend

KEY = "the key of a test fixture"


def stored_portfolio(http, backend):
    """The paths of one with two closes on record, a fund rule, and a breach that has been acknowledged."""
    limits = [{"book": "A", "level": 0.99, "var": 100}, {"book": "B", "rule": "ucits"}]
    desk = Desk(http, backend, 310, schedule={"on_arrival": True}, currency="USD", limits=limits)
    for units in (1000, 2000):
        desk.next_close()
        desk.hold(funds(A={"KO": units}, B={"BA": 50, "IBM": 50}))
        job = desk.run()["job"]
    (breach,) = (each["id"] for each in desk.breaches() if each["book"] == "A")
    answer(http.post(f"/v1/breaches/{breach}/acknowledge", json={"comment": "Seen."}))
    views = ("", "/versions", "/holdings", f"/holdings/{day(311)}", "/history?book=A")
    paths = [desk.path + view for view in views] + [f"{desk.schedule}/runs", f"/v1/breaches/{breach}"]
    return paths + [f"/v1/jobs/{job}{view}" for view in ("", "/result", "/standing")] + ["/v1/overview"]


def main():
    target = Path(__file__).parents[2] / "fixtures" / f"home-schema-{migrating.REVISIONS[-1]}"
    target.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as home,
        scratch_backend("embedded", Path(home), webhook_hosts="127.0.0.1") as backend,
    ):
        http = TestClient(create_app(backend), "http://127.0.0.1", client=("127.0.0.1", 50000))
        dataset = upload(http, prices()[:360], name="prices")
        definition = {
            "name": "nightly",
            "cron": "30 18 * * MON-FRI",
            "timezone": "Europe/London",
            "request": {**RISK, "model": "student", "simulations": 2000, "dataset": dataset},
            "limits": [{"level": 0.95, "var": 0.001}],
            "webhook": {"url": "http://127.0.0.1/hook", "secret": "the secret of a test fixture"},
        }
        schedule = answer(http.post("/v1/schedules", json=definition), 201)["id"]
        ended = [answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)["job"], submit(http, THREE_PARTS, dataset)]
        cancelled = answer(http.post(f"/v1/jobs/{submit(http, DRAWS)}/cancel"))["id"]
        work(backend)
        settling.settle(backend.database)
        answer(http.post(f"/v1/datasets/{dataset}/rows", content=prices()[360:365].to_csv()), 201)
        settling.settle(backend.database)
        morning = stored_portfolio(http, backend)
        unfinished = submit(http, {**THREE_PARTS, "dataset_version": 1}, dataset)
        parts.take(backend.database, part_rows(backend.database)[0].id, "a worker that was killed", now())

        paths = [f"/v1/jobs/{job}{view}" for job in ended for view in ("", "/result")] + [f"/v1/jobs/{cancelled}"]
        paths += [f"/v1/datasets/{dataset}{view}?version={version}" for view in ("", "/values") for version in (1, 2)]
        paths += [f"/v1/schedules/{schedule}", f"/v1/schedules/{schedule}/runs"]
        answers = {path: answer(http.get(path)) for path in paths + morning}
        # These are made afresh at each reading.
        del answers["/v1/overview"]["at"]
        next(found for path, found in answers.items() if "/history" in path).pop("backtest")
        keys.create(backend.database, "fixture", read_only=False)
        with backend.database.writing() as connection:
            connection.execute(tables.api_keys.update().values(digest=hashlib.sha256(KEY.encode()).hexdigest()))
        (target / "tailnest.db").unlink(missing_ok=True)
        with backend.database.reading() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(target / "tailnest.db"),))
    record = {"unfinished": unfinished, "its_ended_twin": ended[1], "schedule": schedule, "answers": answers}
    (target / "answers.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
