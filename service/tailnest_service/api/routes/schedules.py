"""Routes for schedules and their history."""

from fastapi import APIRouter, Response

from tailnest_service.api import openapi
from tailnest_service.api.bodies import Document
from tailnest_service.api.context import Paging, TheBackend
from tailnest_service.api.problems import documented
from tailnest_workers.scheduling import history, schedules, ticking
from tailnest_workers.scheduling.documents import Run, Schedule
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1/schedules", tags=["schedules"], responses=documented(404, 422))


@router.post("", status_code=201, responses=documented(413), openapi_extra=openapi.SCHEDULE_BODY)
def create_schedule(document: Document, backend: TheBackend, response: Response) -> Schedule:
    schedule = schedules.create(backend, document)
    response.headers["Location"] = f"/v1/schedules/{schedule.id}"
    return schedule


@router.get("")
def list_schedules(span: Paging, backend: TheBackend) -> Page[Schedule]:
    return schedules.page(backend.database, span)


@router.get("/{schedule_id}")
def get_schedule(schedule_id: str, backend: TheBackend) -> Schedule:
    return schedules.get(backend.database, schedule_id)


@router.put("/{schedule_id}", responses=documented(413), openapi_extra=openapi.SCHEDULE_BODY)
def replace_schedule(schedule_id: str, document: Document, backend: TheBackend) -> Schedule:
    """Replace the definition. The history stays."""
    return schedules.change(backend, schedule_id, document, merge=False)


@router.patch("/{schedule_id}", responses=documented(413), openapi_extra=openapi.SCHEDULE_CHANGE_BODY)
def change_schedule(schedule_id: str, document: Document, backend: TheBackend) -> Schedule:
    """Replace the fields that are given, each as a whole."""
    return schedules.change(backend, schedule_id, document, merge=True)


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(schedule_id: str, backend: TheBackend) -> None:
    """Its history goes with it; its jobs stay."""
    schedules.delete(backend.database, schedule_id)


@router.get("/{schedule_id}/runs")
def list_runs(schedule_id: str, span: Paging, backend: TheBackend) -> Page[Run]:
    """The history: each run's VaR and ES, its flags, and the loss that followed."""
    return history.page(backend.database, schedule_id, span)


@router.post("/{schedule_id}/runs", status_code=202, responses=documented(429))
def run_schedule(schedule_id: str, backend: TheBackend) -> Run:
    """Run now, besides the ticks."""
    return ticking.start_now(backend, schedule_id)
