"""A small client for a tailnest service."""

import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import httpx

from tailnest.errors import InputError, TailnestError
from tailnest_service.listening import is_loopback

Json = dict[str, Any]
_TRY_AGAIN = (429, 502, 503, 504)


class ServiceError(TailnestError):
    """The service refused a call (`status` is the HTTP status) or was not reached (`status` is None)."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class JobFailed(TailnestError):
    """A job ended without a result."""


def _detail(reply: httpx.Response) -> str:
    try:
        return str(reply.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{reply.request.url} answered {reply.status_code} {reply.reason_phrase}."


def _id(thing: str | Mapping[str, Any]) -> str:
    return thing if isinstance(thing, str) else thing["id"]


class Client:
    """Calls return the service's JSON. A dataset or a job may be given as that JSON or as its id.

    The key defaults to `TAILNEST_API_KEY`. Once the service has answered, calls that are safe to repeat are retried
    for `patience` seconds while it is down or its queue is full.
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, patience: float = 60) -> None:
        key = (key or os.environ.get("TAILNEST_API_KEY", "")).strip()
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise InputError(f"{url!r} is not a server's address, such as http://127.0.0.1:8000.")
        if not (key.isascii() and key.isprintable()):
            raise InputError("The API key holds characters that no key has.")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(300, connect=10),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not is_loopback(base.host),
        )
        self._patience = patience
        self._reached = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def upload(self, *files: str | os.PathLike[str], name: str | None = None, **options: Any) -> Json:
        """Make a dataset from files, or from a folder's. The options are those of `tailnest.read`."""
        return self._send_files("/v1/datasets", files, {"name": name, **options})

    def append(
        self, dataset: str | Json, *files: str | os.PathLike[str], restate: bool = False, **options: Any
    ) -> Json:
        """Add days to a dataset, as a new version. With `restate` they may also replace values and add assets."""
        return self._send_files(f"/v1/datasets/{_id(dataset)}/rows", files, {"restate": restate or None, **options})

    def submit(
        self, request: Mapping[str, Any], dataset: str | Json | None = None, *, idempotency_key: str | None = None
    ) -> Json:
        document = {**request, "dataset": _id(dataset)} if dataset else dict(request)
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self.call("POST", "/v1/jobs", repeatable=True, json=document, headers=headers)

    def wait(
        self, job: str | Json, timeout: float | None = None, on_progress: Callable[[float], None] | None = None
    ) -> Json:
        """The job once it has ended, in whatever state. Raises TimeoutError after `timeout` seconds."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            step = max(min(0.5 if on_progress else 30, deadline - time.monotonic()), 0)
            seen = self.call("GET", f"/v1/jobs/{_id(job)}", params={"wait": f"{step:.3f}"})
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

    def cancel(self, job: str | Json) -> Json:
        return self.call("POST", f"/v1/jobs/{_id(job)}/cancel")

    def call(self, method: str, path: str, *, repeatable: bool = False, **arguments: Any) -> Any:
        """Any other route; the arguments are those of `httpx.request`."""
        give_up_at = None
        while True:
            try:
                reply = self._http.request(method, path, **arguments)
            except httpx.HTTPError as error:
                failure, pause = ServiceError(f"{self._http.base_url} does not answer: {error or repr(error)}"), 0.5
            else:
                self._reached = True
                if reply.is_success:
                    return self._json(reply)
                failure, hint = ServiceError(_detail(reply), reply.status_code), reply.headers.get("Retry-After", "")
                pause = float(hint) if hint.isdecimal() else 1.0
            give_up_at = give_up_at or time.monotonic() + self._patience
            transient = self._reached and failure.status in (None, *_TRY_AGAIN)
            if not (transient and (repeatable or method == "GET")) or time.monotonic() + pause > give_up_at:
                raise failure
            time.sleep(pause)

    def _json(self, reply: httpx.Response) -> Any:
        try:
            return reply.json() if reply.content else None
        except ValueError:
            raise ServiceError(f"{reply.request.url} did not answer with JSON.", reply.status_code) from None

    def _send_files(self, path: str, sources: tuple[str | os.PathLike[str], ...], options: Json) -> Json:
        with ExitStack() as stack:
            try:
                paths = [file for source in map(Path, sources) for file in _files_of(source)]
                parts = [("files", (file.name, stack.enter_context(file.open("rb")))) for file in paths]
            except OSError as error:
                raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
            given = {name: value for name, value in options.items() if value is not None}
            return self.call("POST", path, params=given, files=parts)


def _files_of(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    return sorted(file for file in source.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
