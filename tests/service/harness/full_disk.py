"""Fills the small disk at FOLDER under a service, and gets out again. Usage: python -m ...full_disk FOLDER"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from fastapi.testclient import TestClient

from tailnest_service.api.app import create_app
from tailnest_workers.upkeep import chores
from tests.service.harness.calls import answer, refusal, submit
from tests.workers.cases import DRAWS, prices, work
from tests.workers.scratch import scratch_backend


def fill(file):
    with suppress(OSError), file.open("wb", buffering=0) as filler:
        # Bounded, in case this is not the small disk.
        for _ in range(1000):
            filler.write(os.urandom(2**16))


def main(folder):
    with scratch_backend("embedded", folder, from_nothing=True) as backend:
        http = TestClient(create_app(backend), "http://127.0.0.1", client=("127.0.0.1", 50000))
        large = submit(http, {**DRAWS, "size": 400_000})
        work(backend)
        backend.database.run_script("PRAGMA wal_checkpoint(TRUNCATE)")
        chores.reclaim_space(backend)
        fill(folder / "filler")

        assert "disk is full" in refusal(http.get("/readyz"), 503)
        assert "disk is full" in refusal(http.post("/v1/jobs", json=DRAWS), 503)
        assert "disk is full" in refusal(http.post("/v1/datasets", content=prices().to_csv()), 503)
        assert answer(http.get("/v1/jobs"))["total"] == 1
        assert (deleted := http.delete(f"/v1/jobs/{large}")).status_code == 204, deleted.text
        assert refusal(http.get("/readyz"), 503) == "No worker is running."
        job = submit(http, DRAWS)
        work(backend)
        assert answer(http.get(f"/v1/jobs/{job}"))["state"] == "succeeded"


if __name__ == "__main__":
    main(Path(sys.argv[1]))
