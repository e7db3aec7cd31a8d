"""Routes for stored portfolios and their holdings."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from tailnest.errors import InputError
from tailnest.reading import File, Holdings
from tailnest_service.api import openapi
from tailnest_service.api.bodies import Document, Files
from tailnest_service.api.context import Paging, TheBackend
from tailnest_service.api.problems import documented
from tailnest_service.api.routes.holdings import HoldingsQuery, holdings_in
from tailnest_service.documents import parse_json
from tailnest_workers.portfolios import definitions, holdings
from tailnest_workers.portfolios.documents import HoldingsSummary, PortfolioVersion, StoredHoldings, StoredPortfolio
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1/portfolios", tags=["portfolios"], responses=documented(404, 422))


@router.post("", status_code=201, responses=documented(413), openapi_extra=openapi.PORTFOLIO_BODY)
def create_portfolio(document: Document, backend: TheBackend, response: Response) -> StoredPortfolio:
    portfolio = definitions.create(backend.database, document)
    response.headers["Location"] = f"/v1/portfolios/{portfolio.id}"
    return portfolio


@router.get("")
def list_portfolios(span: Paging, backend: TheBackend) -> Page[StoredPortfolio]:
    return definitions.page(backend.database, span)


@router.get("/{portfolio_id}")
def get_portfolio(portfolio_id: str, backend: TheBackend) -> StoredPortfolio:
    return definitions.get(backend.database, portfolio_id)


@router.put("/{portfolio_id}", responses=documented(409, 413), openapi_extra=openapi.PORTFOLIO_BODY)
def replace_portfolio(portfolio_id: str, document: Document, backend: TheBackend) -> StoredPortfolio:
    """Replace the definition, as a new version. The holdings and the record stay."""
    return definitions.change(backend.database, portfolio_id, document, merge=False)


@router.patch("/{portfolio_id}", responses=documented(409, 413), openapi_extra=openapi.PORTFOLIO_CHANGE_BODY)
def change_portfolio(portfolio_id: str, document: Document, backend: TheBackend) -> StoredPortfolio:
    """Replace the fields that are given, each as a whole."""
    return definitions.change(backend.database, portfolio_id, document, merge=True)


@router.delete("/{portfolio_id}", status_code=204, responses=documented(409))
def delete_portfolio(portfolio_id: str, backend: TheBackend) -> None:
    """Refused while a schedule runs it. Its holdings and record go with it; its jobs stay."""
    definitions.delete(backend.database, portfolio_id)


@router.get("/{portfolio_id}/versions")
def list_portfolio_versions(portfolio_id: str, span: Paging, backend: TheBackend) -> Page[PortfolioVersion]:
    """Every definition that it has had, and so the history of its limits."""
    return definitions.versions(backend.database, portfolio_id, span)


def _with_its_books(files: list[File], options: HoldingsQuery) -> Holdings:
    """A lone fund is no book to a single request, but here its limits and its record go by its name."""
    found = holdings_in(files, options)
    headings = [column.heading for column in (found.reading.columns if found.reading else ()) if column.role == "book"]
    if found.holdings is not None or len(headings) != 1:
        return found
    return holdings_in(files, options.model_copy(update={"columns": [*options.columns, f"book={headings[0]}"]}))


def _own_document(file: File) -> dict[str, Any] | None:
    """A body that is a request's `portfolio`, rather than a file to be made sense of."""
    if not file.content.lstrip().startswith(b"{"):
        return None
    document = parse_json(file.content, "The body")
    is_own = any(isinstance(document.get(form), dict | list) for form in holdings.FORMS)
    return document if is_own else None


@router.put(
    "/{portfolio_id}/holdings/{day}",
    status_code=201,
    responses={200: {"model": StoredHoldings, "description": "These were already the date's"}, **documented(413)},
    openapi_extra=openapi.HOLDINGS_BODY,
)
def put_holdings(
    portfolio_id: str,
    day: date,
    options: Annotated[HoldingsQuery, Query()],
    files: Files,
    backend: TheBackend,
    response: Response,
) -> StoredHoldings:
    """The holdings from that close on, of every book: a file as it is, or JSON as in a request's `portfolio`."""
    if len(files) > 1:
        raise InputError(f"files: holdings come in one file, not {len(files)}.")
    document = _own_document(files[0])
    if document is None:
        # The file is read into the portfolio's currency, which its holdings need not repeat.
        currency = definitions.get(backend.database, portfolio_id).currency
        found = _with_its_books(files, options.model_copy(update={"currency": options.currency or currency}))
        repeated = {"currency"} if found.currency == currency else set()
        document = found.model_dump(mode="json", exclude_none=True, exclude=repeated)
    stored, added = holdings.put(backend.database, portfolio_id, day, document)
    response.status_code = 201 if added else 200
    return stored


@router.get("/{portfolio_id}/holdings")
def list_holdings(portfolio_id: str, span: Paging, backend: TheBackend) -> Page[HoldingsSummary]:
    """Every version, the latest date first."""
    return holdings.page(backend.database, portfolio_id, span)


@router.get("/{portfolio_id}/holdings/{day}")
def get_holdings(
    portfolio_id: str,
    day: date,
    backend: TheBackend,
    version: Annotated[int | None, Query(ge=1, lt=2**31, description="An earlier version of this date.")] = None,
) -> StoredHoldings:
    """Those in force at that close."""
    return holdings.get(backend.database, portfolio_id, day, version)


@router.delete("/{portfolio_id}/holdings/{day}", status_code=204)
def withdraw_holdings(portfolio_id: str, day: date, backend: TheBackend) -> None:
    """Take a date's holdings out of force. They stay readable by their version."""
    holdings.withdraw(backend.database, portfolio_id, day)
