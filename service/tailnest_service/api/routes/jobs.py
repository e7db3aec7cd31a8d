"""Routes for jobs and their results."""

import math
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from functools import partial
from itertools import chain
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from fastapi.sse import format_sse_event

from tailnest_service.api import openapi
from tailnest_service.api.bodies import Document
from tailnest_service.api.context import Paging, TheBackend, TheWatcher
from tailnest_service.api.lookups import look_up
from tailnest_service.api.problems import documented
from tailnest_service.presentation import downloads, sheets
from tailnest_service.presentation.report import content_security_policy, render_report
from tailnest_workers import submission
from tailnest_workers.errors import NotFound
from tailnest_workers.results import stored_result
from tailnest_workers.scheduling import settling, standing
from tailnest_workers.store import datasets, jobs
from tailnest_workers.store.database import UNREACHABLE
from tailnest_workers.store.jobs import Job
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(404, 422))

_EVENT_SECONDS = 0.5
_QUIET_EVENTS = 20
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"enum": ["progress", "end"]},
        "data": {"type": "string", "contentMediaType": "application/json"},
    },
}


def _answers(media_type: str, schema: dict[str, Any] | None = None) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": schema or {"type": "string"}}}}, **documented(409)}


@router.post("", status_code=202, responses=documented(413, 429), openapi_extra=openapi.JOB_BODY)
def submit_job(
    document: Document,
    backend: TheBackend,
    request: Request,
    response: Response,
    idempotency_key: Annotated[
        str | None, Header(pattern=r"^[ -~]{1,255}$", description="Sending it again gives the same job.")
    ] = None,
) -> Job:
    """Check a request against its dataset and queue it."""
    job = submission.submit(backend, document, idempotency_key, request.state.request_id)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.get("")
def list_jobs(
    span: Paging,
    backend: TheBackend,
    state: jobs.State | None = None,
    kind: Annotated[str | None, Query(pattern=r"^[a-z_]{1,40}$")] = None,
    dataset: str | None = None,
    schedule: str | None = None,
    portfolio: str | None = None,
) -> Page[Job]:
    origin = {"dataset_id": dataset, "schedule_id": schedule, "portfolio_id": portfolio}
    return jobs.page(backend.database, span, state=state, kind=kind, **origin)


@router.get("/{job_id}")
async def get_job(
    job_id: str,
    watcher: TheWatcher,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for the job to end.")] = 0,
) -> Job:
    return [job async for job in watcher.follow(job_id, wait, every=1)][-1]


@router.get("/{job_id}/events", response_class=StreamingResponse, responses=_answers("text/event-stream", _EVENT))
async def follow_job(job_id: str, backend: TheBackend, watcher: TheWatcher) -> Response:
    """Server-sent events: `progress` at each change, then `end`. Each carries the job without its request."""
    await look_up(backend.database, jobs.get, job_id)

    async def events() -> AsyncIterator[bytes]:
        last, quiet = None, 0
        # The status has been sent, so all that a failure can do is end the stream; the client then reconnects.
        with suppress(NotFound, *UNREACHABLE):
            async with aclosing(watcher.follow(job_id, math.inf, _EVENT_SECONDS)) as sightings:
                async for job in sightings:
                    seen = (job.state, job.progress)
                    quiet = quiet + 1 if seen == last else 0
                    if seen != last:
                        data = job.model_dump_json(exclude={"request"})
                        yield format_sse_event(data_str=data, event="end" if job.ended else "progress")
                    elif quiet % _QUIET_EVENTS == 0:
                        yield format_sse_event(comment="waiting")
                    last = seen

    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(events(), media_type="text/event-stream", headers=headers)


@router.get("/{job_id}/result", response_class=Response, responses=_answers("application/json", openapi.RESULT))
def get_result(job_id: str, backend: TheBackend, request: Request) -> Response:
    return downloads.json_response(stored_result(backend.database, job_id), request)


@router.get("/{job_id}/result.csv", response_class=Response, responses=_answers("text/csv"))
def get_result_table(job_id: str, backend: TheBackend) -> Response:
    return downloads.csv_response(stored_result(backend.database, job_id))


@router.get("/{job_id}/report", response_class=HTMLResponse, responses=documented(409))
def get_report(job_id: str, backend: TheBackend) -> Response:
    """One self-contained page that also opens from disk."""
    result = stored_result(backend.database, job_id)
    job, dataset = jobs.get(backend.database, job_id), None
    if job.dataset is not None:
        with suppress(NotFound):
            dataset = datasets.get(backend.database, job.dataset, job.dataset_version).model_dump(mode="json")
    stands = standing.read(backend.database, job_id)
    render = partial(render_report, job=job.model_dump(mode="json"), dataset=dataset)
    head, rest = downloads.rendered(result, partial(render, standing=stands.model_dump(mode="json")))
    headers = {"Content-Security-Policy": content_security_policy(head.decode(errors="ignore"))}
    headers |= sheets.attachment("html", *sheets.named_after(stands, job.kind), shown=True)
    return StreamingResponse(chain([head], rest), headers=headers, media_type="text/html")


@router.post("/{job_id}/cancel", responses=documented(409))
def cancel_job(job_id: str, backend: TheBackend) -> Job:
    """Stop a queued or running job. Refused once it has succeeded or failed."""
    job = jobs.cancel(backend.database, job_id)
    backend.broker.announce_end(job_id)
    return job


@router.delete("/{job_id}", status_code=204)
def delete_job(job_id: str, backend: TheBackend) -> None:
    """Remove a job and its result, stopping it first if need be."""
    settling.settle_job(backend.database, job_id)
    jobs.delete(backend.database, job_id)
    backend.broker.announce_end(job_id)
