"""Datasets and jobs."""

import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from tailnest.errors import TailnestError
from tailnest_service.client.connection import Connection, Json, given, id_of
from tailnest_service.client.uploads import parts_of

if TYPE_CHECKING:
    from tailnest.analyses.base import Result
    from tailnest.reading import Data


class JobFailed(TailnestError):
    """A job ended without a result."""


class Jobs(Connection):
    def upload(self, *files: "Data", name: str | None = None, **options: Any) -> Json:
        """Make a dataset from files, folders, frames, arrays or tables. The options are those of `tailnest.read`."""
        return self._send_files("/v1/datasets", files, {"name": name, **options})

    def append(self, dataset: str | Json, *files: "Data", restate: bool = False, **options: Any) -> Json:
        """Add days to a dataset, as a new version. With `restate` they may also replace values and add assets."""
        return self._send_files(f"/v1/datasets/{id_of(dataset)}/rows", files, {"restate": restate or None, **options})

    def submit(
        self, request: Mapping[str, Any], dataset: str | Json | None = None, *, idempotency_key: str | None = None
    ) -> Json:
        document = {**request, "dataset": id_of(dataset)} if dataset else dict(request)
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self.call("POST", "/v1/jobs", repeatable=True, json=document, headers=headers)

    def wait(
        self, job: str | Json, timeout: float | None = None, on_progress: Callable[[float], None] | None = None
    ) -> Json:
        """The job once it has ended, in whatever state. Raises TimeoutError after `timeout` seconds."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            step = max(min(0.5 if on_progress else 30, deadline - time.monotonic()), 0)
            seen = self.call("GET", f"/v1/jobs/{id_of(job)}", params={"wait": f"{step:.3f}"})
            if on_progress:
                on_progress(seen["progress"])
            if seen["finished_at"] is not None:
                return seen
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {seen['id']} is still {seen['state']} after {timeout:g} seconds.")

    def result(self, job: str | Json, timeout: float | None = None) -> Json:
        """Wait for a job and give its result. Raises JobFailed if it failed or was cancelled."""
        ended = job if isinstance(job, dict) and job.get("finished_at") else self.wait(job, timeout)
        if ended["state"] != "succeeded":
            raise JobFailed(ended["error"] or f"Job {ended['id']} was cancelled.")
        return self.call("GET", f"/v1/jobs/{ended['id']}/result")

    def typed_result(self, job: str | Json, timeout: float | None = None) -> "Result":
        """As `result`, in the class that `tailnest.run` gives."""
        from tailnest.analyses.registry import ANALYSES

        result = self.result(job, timeout)
        # A newer service may say more than this version knows.
        return ANALYSES[result["kind"]].result.model_validate(result, extra="ignore")

    def cancel(self, job: str | Json) -> Json:
        return self.call("POST", f"/v1/jobs/{id_of(job)}/cancel")

    def _send_files(self, path: str, sources: tuple[Any, ...], options: Json) -> Json:
        with ExitStack() as stack:
            parts, implied = parts_of(sources, given(options), stack)
            return self.call("POST", path, params=given(options) | implied, files=parts)
