"""What one part of the headline backtest costs the database and the broker, and what stays serial. Parts are claimed
and stored by the workers' own functions in this process, with their statements counted, on SQLite and, if
TAILNEST_TEST_DATABASE_URL and TAILNEST_TEST_BROKER_URL are set, on PostgreSQL. Times are wall times.
"""

import os
import tempfile
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from benchmarks.harness import Row, cpu_seconds
from benchmarks.service.service_scaling import HEADLINE, crisis_table
from tailnest import engine
from tailnest.reading.options import ReadOptions
from tailnest_workers import submission
from tailnest_workers.broker.doorbell import queue_name
from tailnest_workers.store import datasets, jobs, parts, turns
from tailnest_workers.store.database import now
from tests.workers.cases import part_rows
from tests.workers.scratch import scratch_backend

_JOBS = 10


def _bookkeeping(back_end: str, outputs: list[bytes]) -> tuple[float, Counter[str], int]:
    """The median seconds that a part spends in the database, its statements, and the bytes of its message."""
    counts: Counter[str] = Counter()

    def count(_connection: Any, _cursor: Any, statement: str, *_: Any) -> None:
        counts[statement.split()[0]] += 1

    with tempfile.TemporaryDirectory() as folder, scratch_backend(back_end, Path(folder)) as backend:
        database, times = backend.database, []
        dataset = datasets.create(database, "crisis", crisis_table(), ReadOptions()).id
        for _ in range(_JOBS):
            submission.submit(backend, {**HEADLINE, "dataset": dataset})
        with backend.broker.client as client:
            message: Any = client.lindex(backend.settings.broker_prefix + queue_name("batch"), 0)
        queued = part_rows(database)
        sa.event.listen(database.engine, "before_cursor_execute", count)
        sa.event.listen(database.engine, "commit", lambda _: counts.update(["COMMIT"]))
        for _ in queued:
            began = time.perf_counter()
            part_id = turns.next_part(database, "main")
            assert part_id is not None
            assignment = parts.take(database, part_id, "benchmark", now() + timedelta(minutes=1))
            assert assignment is not None
            turns.waiting_queues(database)
            parts.store_output(database, assignment.claim, outputs[assignment.position])
            times.append(time.perf_counter() - began)
    return float(np.median(times)), counts, len(message)


def run() -> list[Row]:
    work = engine.prepare(HEADLINE, crisis_table())
    work.compute(0)
    began = time.perf_counter()
    outputs = [work.compute(index) for index in range(work.size)]
    part_seconds = (time.perf_counter() - began) / work.size
    serial = cpu_seconds(
        lambda: jobs.pack_result(engine.prepare(HEADLINE, crisis_table()).combine(outputs).model_dump_json()), 3
    )
    stored = len(jobs.pack_result(work.combine(outputs).model_dump_json()))
    rows = [
        Row("Parts, and the compute time of one", f"{work.size}, {part_seconds:.3f} s"),
        Row("Planning and combining, which are serial", f"{serial:.3f} s"),
        Row(
            "A part's output; the stored result",
            f"{np.mean([len(output) for output in outputs]):,.0f} bytes; {stored:,} bytes",
        ),
    ]
    cluster = all(os.environ.get(f"TAILNEST_TEST_{name}_URL") for name in ("DATABASE", "BROKER"))
    for back_end, name in [("embedded", "SQLite"), ("cluster", "PostgreSQL")][: 1 + cluster]:
        seconds, counts, message = _bookkeeping(back_end, outputs)
        each = {verb: counts[verb] / (_JOBS * work.size) for verb in ("COMMIT", "UPDATE", "SELECT")}
        rows += [
            Row(
                f"{name}: commits, row writes and reads per part",
                "{COMMIT:.1f}, {UPDATE:.1f}, {SELECT:.1f}".format(**each),
            ),
            Row(f"{name}: time per part in the database", f"{1000 * seconds:.1f} ms"),
            Row(
                f"{name}: workers that one job can keep busy, if all of that time were under its lock",
                f"{part_seconds / seconds:.0f}",
            ),
        ]
    rows.append(Row("A part's message to the broker", f"{message:,} bytes"))
    busy = min(100, work.size)
    ideal = (serial + work.size * part_seconds) / (serial + -(-work.size // busy) * part_seconds)
    return [*rows, Row("100 workers over one on this job alone, worked out from the above", f"{ideal:.1f}")]
