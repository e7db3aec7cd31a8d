import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest

import tailnest
from tailnest import engine
from tailnest_workers import submission
from tailnest_workers.broker.doorbell import Broker
from tailnest_workers.errors import NotFound
from tailnest_workers.store import jobs, parts, roster, tables
from tailnest_workers.store.database import now
from tailnest_workers.upkeep import chores, reconciler
from tests.workers.cases import DRAWS, THREE_PARTS, part_rows, prices, store_prices, work

MINUTE = timedelta(minutes=1)


def backtest(backend):
    job = submission.submit(backend, {**THREE_PARTS, "dataset": store_prices(backend.database)})
    return job.id, [row.id for row in part_rows(backend.database, job.id)]


def change(backend, table, *conditions, **values):
    with backend.database.writing() as connection:
        connection.execute(table.update().where(*conditions).values(values))


def has_undisturbed_result(backend, job_id):
    expected = tailnest.run(THREE_PARTS, prices()).model_dump(mode="json")
    return json.loads(jobs.result_json(backend.database, job_id)) == expected


def rings(backend, queue):
    return backend.broker.client.llen(backend.settings.broker_prefix + queue)


def test_one_of_many_simultaneous_claims_wins(backend):
    _, (part, *_) = backtest(backend)
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: parts.take(backend.database, part, f"w{n}", now() + MINUTE), range(8)))
    assert sum(claim is not None for claim in claims) == 1


def test_of_parts_that_finish_together_exactly_one_is_told_to_combine(backend):
    _, ids = backtest(backend)
    claims = [parts.take(backend.database, part, "w", now() + MINUTE).claim for part in ids]
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda claim: parts.store_output(backend.database, claim, b"x"), claims))
    assert sorted(answers) == ["done", "done", "last"]


def test_a_worker_given_up_for_dead_can_change_nothing(backend):
    job_id, (part, *_) = backtest(backend)
    stale = parts.take(backend.database, part, "slow", now() - MINUTE).claim
    reconciler.reconcile(backend)
    fresh = parts.take(backend.database, part, "fresh", now() + MINUTE).claim
    assert parts.store_output(backend.database, stale, b"stale") == "void"
    assert not parts.fail(backend.database, stale, "stale")
    assert not parts.succeed(backend.database, stale, b"stale")
    parts.hand_back(backend.database, fresh)
    work(backend)
    assert has_undisturbed_result(backend, job_id)


def test_a_renewed_lease_is_left_alone_and_its_progress_shows(backend):
    job_id, (part, *_) = backtest(backend)
    claim = parts.take(backend.database, part, "w", now() - MINUTE).claim
    parts.renew(backend.database, claim, now() + MINUTE, 0.6)
    reconciler.reconcile(backend)
    assert [lease.claim for lease in parts.leases(backend.database)] == [claim]
    assert jobs.get(backend.database, job_id).progress == pytest.approx(0.6 / 3)


def test_attempts_are_capped_but_handing_a_part_back_costs_none(backend):
    job_id, (part, *_) = backtest(backend)
    for _ in range(5):
        parts.hand_back(backend.database, parts.take(backend.database, part, "w", now() + MINUTE).claim)
    states = []
    for _ in range(3):
        parts.take(backend.database, part, "w", now() - MINUTE)
        reconciler.reconcile(backend)
        states.append(jobs.get(backend.database, job_id).state)
    assert states == ["running", "running", "failed"]
    assert "3 attempts, the limit set by TAILNEST_MAX_ATTEMPTS" in jobs.get(backend.database, job_id).error
    assert part_rows(backend.database) == []


def test_a_death_while_combining_costs_no_computing(backend, caplog):
    job_id, ids = backtest(backend)
    work(backend, most=2)
    claim = parts.take(backend.database, ids[2], "w", now() - MINUTE).claim
    output = engine.prepare(THREE_PARTS, tailnest.read(prices())).compute(2)
    assert parts.store_output(backend.database, claim, output) == "last"
    reconciler.reconcile(backend)
    with caplog.at_level("INFO"):
        work(backend)
    assert "job succeeded" in caplog.text and "part computed" not in caplog.text
    assert has_undisturbed_result(backend, job_id)


def test_a_job_planned_by_another_version_is_planned_afresh_once_that_version_is_gone(backend):
    job_id, ids = backtest(backend)
    work(backend, most=1)
    change(backend, tables.parts, tables.parts.c.id == ids[0], output=b"in the old version's format")
    change(backend, tables.jobs, planned_by="0.0.1")
    roster.check_in(backend.database, "old", 1, now() + MINUTE)
    change(backend, tables.workers, version="0.0.1")
    work(backend, most=3)
    assert [(row.id, row.state) for row in part_rows(backend.database)] == list(
        zip(ids, ["done", "queued", "queued"], strict=True)
    )
    roster.check_out(backend.database, "old")
    work(backend)
    assert has_undisturbed_result(backend, job_id)


def test_a_lost_ring_is_made_again_and_only_once(backend, tmp_path):
    unreachable = Broker(f"redis+socket://{tmp_path}/none", "")
    backtest(replace(backend, broker=unreachable))
    assert rings(backend, "1-batch") == 0
    reconciler.reconcile(backend)
    reconciler.reconcile(backend)
    assert (rings(backend, "0-quick"), rings(backend, "1-batch")) == (0, 1)


def test_an_unforeseen_error_fails_the_job_without_showing_its_insides(backend):
    job_id, ids = backtest(backend)
    work(backend, most=2)
    change(backend, tables.parts, tables.parts.c.id == ids[0], output=b"damaged")
    work(backend)
    job = jobs.get(backend.database, job_id)
    assert job.state == "failed" and job.error.startswith("An internal error ended the job")


def test_retention_is_off_by_default_and_then_deletes_only_old_ended_jobs(backend):
    old, recent = (submission.submit(backend, DRAWS).id for _ in range(2))
    work(backend)
    waiting = submission.submit(backend, DRAWS).id
    change(backend, tables.jobs, created_at=now() - timedelta(days=400))
    change(backend, tables.jobs, tables.jobs.c.id == old, finished_at=now() - timedelta(days=31))
    chores.apply_retention(backend)
    assert jobs.get(backend.database, old).state == "succeeded"
    chores.apply_retention(replace(backend, settings=backend.settings.model_copy(update={"retention_days": 30})))
    with pytest.raises(NotFound):
        jobs.get(backend.database, old)
    assert [jobs.get(backend.database, kept).state for kept in (recent, waiting)] == ["succeeded", "queued"]
