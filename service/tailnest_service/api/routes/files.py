"""Routes for files to send on: a job's workbook, the overview and a portfolio's record."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Response

from tailnest.presenting import table_csv, tables_xlsx
from tailnest_service.api.context import TheBackend
from tailnest_service.api.problems import documented
from tailnest_service.api.routes.oversight import TheHistory, TheOverview
from tailnest_service.presentation import downloads, sheets
from tailnest_workers.results import stored_result
from tailnest_workers.scheduling import standing

router = APIRouter(prefix="/v1", responses=documented(404, 422), default_response_class=Response)

_XLSX, _CSV = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "text/csv"
_WORKBOOK: dict[int | str, Any] = {200: {"content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}}
_TABLE: dict[int | str, Any] = {200: {"content": {_CSV: {"schema": {"type": "string"}}}}}


@router.get("/jobs/{job_id}/result.xlsx", tags=["jobs"], responses=_WORKBOOK | documented(409))
def get_workbook(job_id: str, backend: TheBackend) -> Response:
    """Every table of the result. With a stored portfolio or a schedule, its limits and breaches come first."""
    result, stands = stored_result(backend.database, job_id), standing.read(backend.database, job_id)
    headers = sheets.attachment("xlsx", *sheets.named_after(stands, result.kind))
    return downloads.file_response(result, partial(sheets.job_workbook, standing=stands), _XLSX, headers)


@router.get("/overview.csv", tags=["oversight"], responses=_TABLE)
def get_overview_table(overview: TheOverview) -> Response:
    headers = sheets.attachment("csv", "overview", overview["at"].date())
    return Response(table_csv(sheets.overview_table(overview["items"])), headers=headers, media_type=_CSV)


@router.get("/overview.xlsx", tags=["oversight"], responses=_WORKBOOK)
def get_overview_workbook(overview: TheOverview) -> Response:
    rows, at = overview["items"], overview["at"]
    summary = f"In breach: {sum(row['breached'] for row in rows):,} of {len(rows):,} portfolios, books and schedules."
    content = tables_xlsx(f"Overview at {at:%Y-%m-%d %H:%M} UTC", [summary, sheets.overview_table(rows)])
    return Response(content, headers=sheets.attachment("xlsx", "overview", at.date()), media_type=_XLSX)


@router.get("/portfolios/{portfolio_id}/history.csv", tags=["oversight"], responses=_TABLE)
def get_history_table(record: TheHistory) -> Response:
    headers = sheets.attachment("csv", record.name, record.book, "history")
    return Response(table_csv(sheets.history_table(record)), headers=headers, media_type=_CSV)


@router.get("/portfolios/{portfolio_id}/history.xlsx", tags=["oversight"], responses=_WORKBOOK)
def get_history_workbook(record: TheHistory) -> Response:
    """The record, the limits in force on each close, and the backtest."""
    content = tables_xlsx(" · ".join(filter(None, [record.name, record.book])), sheets.history_blocks(record))
    return Response(content, headers=sheets.attachment("xlsx", record.name, record.book, "history"), media_type=_XLSX)
