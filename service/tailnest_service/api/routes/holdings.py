"""The route that reads a holdings file."""

from typing import Annotated

from fastapi import APIRouter, Query

from tailnest.errors import InputError
from tailnest.market import DecimalMark
from tailnest.reading import Holdings, read_holdings
from tailnest.schema import Schema
from tailnest_service.api import openapi
from tailnest_service.api.bodies import Files
from tailnest_service.api.problems import documented

router = APIRouter(prefix="/v1", tags=["datasets"], responses=documented(404, 422))


class HoldingsOptions(Schema):
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None


@router.post("/holdings", responses=documented(413), openapi_extra=openapi.FILES_BODY)
def parse_holdings(options: Annotated[HoldingsOptions, Query()], files: Files) -> Holdings:
    """Read weights or positions, and sectors, from a file, as a request's `portfolio`. Nothing is stored."""
    if len(files) > 1:
        raise InputError(f"files: holdings come in one file, not {len(files)}.")
    return read_holdings(files[0], **options.model_dump())
