"""A stored portfolio's holdings by date. A version never changes: a correction is a later version of the same date."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from tailnest.errors import InputError, explain, listed
from tailnest.notices import Notice
from tailnest.portfolio import Portfolio
from tailnest_workers.errors import NotFound
from tailnest_workers.portfolios.documents import HoldingsSummary, StoredHoldings
from tailnest_workers.store import corrections
from tailnest_workers.store.database import Database, find, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import holdings, portfolios

FORMS = ("holdings", "positions", "amounts", "weights")
_CONTENT = (*FORMS, "currency", "value", "sectors", "map", "leave_out")
_STATE = HoldingsSummary.model_fields.keys() - Portfolio.model_fields.keys()
_SUMMARIES = sa.select(*(column for column in holdings.c if column.name != "content"))
_NEWEST_FIRST = (holdings.c.date.desc(), holdings.c.version.desc())


def lineage(book: str | None) -> list[str]:
    """A book's path and those of its parents, the outermost first."""
    steps = book.split("/") if book else []
    return ["/".join(steps[:depth]) for depth in range(1, len(steps) + 1)]


def _summary(row: sa.Row) -> HoldingsSummary:
    shared = {name: getattr(row, name) for name in ("version", "date", "created_at", "withdrawn_at")}
    return HoldingsSummary(**row.description, **shared)


def _whole(row: sa.Row) -> StoredHoldings:
    return StoredHoldings(**dict(_summary(row)), **row.content)


def _standing(portfolio_id: str, query: sa.Select, day: date | None = None) -> sa.Select:
    query = query.where(holdings.c.portfolio_id == portfolio_id, holdings.c.withdrawn_at.is_(None))
    return query.where(holdings.c.date <= (day or date.max)).order_by(*_NEWEST_FIRST)


def latest(connection: sa.Connection, portfolio_id: str, day: date | None = None) -> HoldingsSummary | None:
    """Those in force at a close; by default the last of all."""
    row = connection.execute(_standing(portfolio_id, _SUMMARIES, day).limit(1)).first()
    return None if row is None else _summary(row)


def in_force(connection: sa.Connection, portfolio_id: str, day: date | None) -> sa.Row | None:
    return connection.execute(_standing(portfolio_id, sa.select(holdings), day).limit(1)).first()


def through_time(connection: sa.Connection, portfolio_id: str, day: date | None) -> list[sa.Row]:
    """The version that stands for each date up to a close, oldest first."""
    by_date: dict[date, sa.Row] = {}
    for row in connection.execute(_standing(portfolio_id, sa.select(holdings), day)):
        by_date.setdefault(row.date, row)
    return list(by_date.values())[::-1]


def _parse(document: Mapping[str, Any]) -> Portfolio:
    """The fields of state are passed over, so that what was read can be sent for another date."""
    try:
        return Portfolio.model_validate({key: document[key] for key in document if key not in _STATE})
    except ValidationError as error:
        raise explain(error) from None


def _content(portfolio: Portfolio) -> dict[str, Any]:
    """What is held, as it was given."""
    content = portfolio.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if not any(form in content for form in FORMS):
        raise InputError(f"Nothing is held: send a file, or JSON with one of {listed(FORMS)}.")
    if content.get("terms", "dated") != "dated":
        raise InputError("terms: stored holdings are those of their date, so they cannot be rolling.")
    return {name: content[name] for name in _CONTENT if name in content}


def _changes_of_books(before: HoldingsSummary | None, books: Sequence[str]) -> list[Notice]:
    """A file that was cut short, or holds one fund of twelve, must not pass for the sale of the others."""
    if before is None or not (gone := [book for book in before.books if book not in books]):
        return []
    message = (
        f"The holdings of {before.date} had {listed(gone)}, which these have not. An upload replaces every book: "
        "if that was not meant, send the whole portfolio again."
    )
    return [Notice(code="books_dropped", message=message, severity="serious")]


def write(connection: sa.Connection, portfolio_id: str, day: date, columns: dict[str, Any] | None) -> None:
    """Every change of holdings, with the portfolio's row locked: a new version, or with None a date's withdrawal."""
    corrections.of_holdings(connection, portfolio_id, day)
    own = holdings.c.portfolio_id == portfolio_id
    if columns is None:
        standing = holdings.update().where(own, holdings.c.date == day, holdings.c.withdrawn_at.is_(None))
        connection.execute(standing.values(withdrawn_at=now()))
        return
    version = (connection.scalar(sa.select(sa.func.max(holdings.c.version)).where(own)) or 0) + 1
    row = {"portfolio_id": portfolio_id, "version": version, "date": day, "created_at": now()}
    connection.execute(holdings.insert(), {**row, **columns})


def _lock(connection: sa.Connection, portfolio_id: str) -> sa.Row:
    return find(connection, sa.select(portfolios).with_for_update(key_share=True), portfolios, portfolio_id)


def put(database: Database, portfolio_id: str, day: date, document: Mapping[str, Any]) -> tuple[StoredHoldings, bool]:
    """The holdings from a close on, and whether they are a new version. The same ones sent twice make one."""
    portfolio = _parse(document)
    content = _content(portfolio)
    reading = portfolio.reading and portfolio.reading.model_dump(mode="json")
    held = next(content[form] for form in FORMS if form in content)
    books = sorted({path for holding in content.get("holdings", ()) for path in lineage(holding.get("book"))})
    with database.writing() as connection:
        currency = _lock(connection, portfolio_id).definition["currency"]
        if currency and content.get("currency", currency) != currency:
            raise InputError(
                f"currency: these holdings are stated in {content['currency']} and the portfolio in {currency}. "
                "Give each holding its own `currency` instead."
            )
        if currency:
            # They keep their meaning if the portfolio's currency is changed later.
            content["currency"] = currency
        before = in_force(connection, portfolio_id, day)
        if before is not None and (before.date, before.content) == (day, content):
            return _whole(before), False
        notices = [*portfolio.warnings, *_changes_of_books(None if before is None else _summary(before), books)]
        description = {"count": len(held), "books": books, "reading": reading}
        description["warnings"] = [notice.model_dump() for notice in notices]
        write(connection, portfolio_id, day, {"description": description, "content": content})
        return _whole(connection.execute(_standing(portfolio_id, sa.select(holdings), day).limit(1)).one()), True


def withdraw(database: Database, portfolio_id: str, day: date) -> None:
    """Take a date's holdings out of force, as when the date was wrong. They stay readable by their version."""
    with database.writing() as connection:
        _lock(connection, portfolio_id)
        standing = latest(connection, portfolio_id, day)
        if standing is None or standing.date != day:
            raise NotFound(f"Portfolio {portfolio_id} has no holdings dated {day}.")
        write(connection, portfolio_id, day, None)


def get(database: Database, portfolio_id: str, day: date, version: int | None = None) -> StoredHoldings:
    """Those in force at a close, or one version of that date."""
    with database.reading() as connection:
        find(connection, sa.select(portfolios.c.id), portfolios, portfolio_id)
        if version is None:
            row, missing = in_force(connection, portfolio_id, day), f"no holdings on or before {day}"
        else:
            query = sa.select(holdings).filter_by(portfolio_id=portfolio_id, date=day, version=version)
            row, missing = connection.execute(query).first(), f"no holdings of version {version} dated {day}"
    if row is None:
        raise NotFound(f"Portfolio {portfolio_id} has {missing}.")
    return _whole(row)


def page(database: Database, portfolio_id: str, span: Span) -> Page[HoldingsSummary]:
    with database.reading() as connection:
        find(connection, sa.select(portfolios.c.id), portfolios, portfolio_id)
        query = _SUMMARIES.where(holdings.c.portfolio_id == portfolio_id).order_by(*_NEWEST_FIRST)
        return span.of(connection, query, _summary)
