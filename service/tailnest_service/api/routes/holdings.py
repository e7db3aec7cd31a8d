"""The route that reads a holdings file."""

from typing import Annotated

from fastapi import APIRouter, Query

from tailnest.errors import InputError
from tailnest.notices import collecting
from tailnest.portfolio import unmatched
from tailnest.reading import File, Holdings, HoldingsOptions, read_holdings
from tailnest_service.api import openapi
from tailnest_service.api.bodies import Files
from tailnest_service.api.context import TheBackend
from tailnest_service.api.problems import documented
from tailnest_workers.store import datasets

router = APIRouter(prefix="/v1", tags=["datasets"], responses=documented(404, 422))


class HoldingsQuery(HoldingsOptions):
    columns: list[str] = []  # type: ignore[assignment]
    """A role and the heading to take for it, such as `quantity=Nominal`. Repeat for several."""


class HoldingsUpload(HoldingsQuery):
    dataset: list[str] = []
    """The ids of datasets. `reading.unmatched` then lists the assets that none of them has."""


def holdings_in(files: list[File], query: HoldingsQuery) -> Holdings:
    if len(files) > 1:
        raise InputError(f"files: holdings come in one file, not {len(files)}.")
    # The answer carries the warnings, which would otherwise also go to the server's log.
    with collecting():
        return read_holdings(files[0], **query.model_dump(exclude={"dataset"}))


@router.post("/holdings", responses=documented(413), openapi_extra=openapi.FILES_BODY)
def parse_holdings(upload: Annotated[HoldingsUpload, Query()], files: Files, backend: TheBackend) -> Holdings:
    """Read a holdings file as a request's `portfolio`, and say how it was read. Nothing is stored."""
    holdings = holdings_in(files, upload)
    if not upload.dataset or holdings.reading is None:
        return holdings
    columns = [asset for one in upload.dataset for asset in datasets.get(backend.database, one).assets]
    reading = holdings.reading.model_copy(update={"unmatched": unmatched(holdings.portfolio(), columns)})
    return holdings.model_copy(update={"reading": reading})
