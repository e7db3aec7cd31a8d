"""Routes for what is watched each morning: the overview, records, breaches, and a job's standing."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic_core import to_json

from tailnest.schema import Options
from tailnest_service.api import openapi
from tailnest_service.api.bodies import Document
from tailnest_service.api.context import Paging, TheBackend
from tailnest_service.api.problems import documented
from tailnest_workers.oversight import breaches, comparison, history, overview
from tailnest_workers.oversight.breaches import LimitBreach
from tailnest_workers.oversight.comparison import Comparison
from tailnest_workers.oversight.history import History
from tailnest_workers.oversight.overview import Row
from tailnest_workers.oversight.rows import Overview
from tailnest_workers.portfolios.limits import BookPath
from tailnest_workers.scheduling import adoption, standing
from tailnest_workers.scheduling.standing import Standing
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1", tags=["oversight"], responses=documented(404, 422))


class HistoryChoice(Options):
    book: BookPath | None = None
    level: float | None = None
    """By default that of the most used limit, or else the highest."""
    horizon: int | None = None
    """By default the shortest on record."""
    start: date | None = None
    end: date | None = None
    series: str | None = None
    """As in the overview's row. By default that of the oldest schedule with the horizon."""


def _overview(backend: TheBackend) -> Row:
    adoption.adopt_old_runs(backend.database)
    return overview.read(backend.database)


def _history(portfolio_id: str, choice: Annotated[HistoryChoice, Query()], backend: TheBackend) -> History:
    return history.read(backend.database, portfolio_id, **dict(choice))


TheOverview = Annotated[Row, Depends(_overview)]
TheHistory = Annotated[History, Depends(_history)]


@router.get("/overview", response_model=Overview)
async def get_overview(rows: TheOverview) -> Response:
    """Every portfolio, book and other schedule, from its latest scheduled run. It is never paged."""
    return Response(to_json(rows), media_type="application/json")


@router.get("/portfolios/{portfolio_id}/history")
def get_history(record: TheHistory) -> History:
    """Each close's VaR and ES, the limit then in force, the loss that followed, and the backtest of that record."""
    return record


@router.get("/breaches")
def list_breaches(
    span: Paging,
    backend: TheBackend,
    portfolio: str | None = None,
    schedule: Annotated[str | None, Query(description="One without a stored portfolio.")] = None,
    is_open: Annotated[bool | None, Query(alias="open")] = None,
) -> Page[LimitBreach]:
    """The open ones first."""
    return breaches.page(backend.database, span, is_open, portfolio_id=portfolio, schedule_id=schedule)


@router.get("/breaches/{breach_id}")
def get_breach(breach_id: str, backend: TheBackend) -> LimitBreach:
    return breaches.get(backend.database, breach_id)


@router.post("/breaches/{breach_id}/acknowledge", responses=documented(413), openapi_extra=openapi.COMMENT_BODY)
def acknowledge_breach(breach_id: str, document: Document, backend: TheBackend, request: Request) -> LimitBreach:
    """Add a comment. The breach stays open until a run finds the figure within its limit."""
    key = request.state.actor.key
    return breaches.acknowledge(backend.database, breach_id, document, key and key.name)


@router.get("/jobs/{job_id}/standing")
def get_standing(job_id: str, backend: TheBackend) -> Standing:
    """Whose figures a job holds, the limits that were in force when it started, and why its VaR moved."""
    return standing.read(backend.database, job_id)


@router.get("/jobs/{job_id}/comparison/{earlier_job_id}", responses=documented(409))
def compare_jobs(job_id: str, earlier_job_id: str, backend: TheBackend) -> Comparison:
    """Two `risk` jobs side by side: the whole, each book and each holding."""
    return comparison.compare(backend.database, earlier_job_id, job_id)
