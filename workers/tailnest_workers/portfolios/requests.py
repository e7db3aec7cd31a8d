"""Writing out a request whose `portfolio` names a stored one."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from tailnest.analyses.registry import ANALYSES
from tailnest.errors import InputError, explain, listed
from tailnest.forecasting import Simulation
from tailnest_workers.portfolios import holdings
from tailnest_workers.portfolios.documents import PortfolioReference, StoredPortfolio
from tailnest_workers.portfolios.stamp import PortfolioStamp

Request = dict[str, Any]

DEFAULT_LEVELS = Simulation.model_fields["levels"].default
COMPARISONS = ("stress", "what_if", "previous", "within_books", "without_each")
"""The fields of a `risk` request that add figures, and leave the portfolio's own as they are."""
_MOST_WARNINGS = 200


def reference_in(document: Mapping[str, Any]) -> PortfolioReference | None:
    named = document.get("portfolio")
    if not isinstance(named, Mapping) or "id" not in named:
        return None
    try:
        return PortfolioReference.model_validate(named)
    except ValidationError as error:
        raise explain(error, "portfolio") from None


def brings_own_data(document: Mapping[str, Any]) -> bool:
    return document.get("dataset") is not None or document.get("datasets") is not None


def with_data(document: Mapping[str, Any], portfolio: StoredPortfolio) -> Request:
    if brings_own_data(document):
        return dict(document)
    if not portfolio.datasets:
        raise InputError(f"portfolio: {portfolio.name!r} has no `datasets`. Give it some, or name a `dataset` here.")
    if len(portfolio.datasets) == 1:
        return {**document, "dataset": portfolio.datasets[0]}
    return {**document, "datasets": portfolio.datasets}


def with_settings(document: Mapping[str, Any], portfolio: StoredPortfolio) -> Request:
    """The request with those of the portfolio's settings that its kind takes and that it does not give itself."""
    analysis = ANALYSES.get(str(document.get("kind")))
    fields = analysis.request.model_fields if analysis else {}
    stored: Request = {"market": portfolio.market, "benchmark": portfolio.benchmark}
    stored |= {"model": portfolio.model, "models": portfolio.model and [portfolio.model]}
    if "levels" in fields:
        limited = {limit.level for limit in portfolio.limits if limit.level is not None}
        stored["levels"] = sorted({*DEFAULT_LEVELS, *limited})
    return {name: value for name, value in stored.items() if name in fields and value is not None} | dict(document)


def _as_list(content: Request) -> list[Request]:
    """Any form as `holdings`. Over the one day that a backtest holds them, a weight is an amount."""
    if "holdings" in content:
        return content["holdings"]
    if "positions" in content:
        return [{"asset": asset, "quantity": units} for asset, units in content["positions"].items()]
    amounts = content.get("amounts") or {a: share * content.get("value", 1) for a, share in content["weights"].items()}
    return [{"asset": asset, "amount": amount} for asset, amount in amounts.items()]


def _in_book(content: Request, book: str | None) -> list[Request]:
    """Each is in the currency in which it was stored, unless it names its own."""
    chosen = [each for each in _as_list(content) if book is None or book in holdings.lineage(each.get("book"))]
    stated = {"currency": content["currency"]} if "currency" in content else {}
    return [each if each.get("type") == "fx_forward" else stated | each for each in chosen]


def with_holdings(
    connection: sa.Connection, document: Request, portfolio: StoredPortfolio, book: str | None, day: date | None
) -> tuple[Request, PortfolioStamp]:
    """The request with the holdings in force at a close or, for a backtest, with those of every close up to it."""
    if document.get("kind") == "backtest":
        versions = holdings.through_time(connection, portfolio.id, day)
    else:
        versions = [found] if (found := holdings.in_force(connection, portfolio.id, day)) else []
    if not versions:
        later = portfolio.latest_holdings
        cause = f"no holdings on or before {day}, where the data ends; its latest are of {later.date}" if later else ""
        raise InputError(
            f"portfolio: {portfolio.name!r} has {cause or 'no holdings yet'}. "
            f"Send some to /v1/portfolios/{portfolio.id}/holdings/{day or '{date}'}."
        )
    last = versions[-1]
    if book is not None and book not in last.description["books"]:
        held = listed(last.description["books"]) or "none"
        raise InputError(f"portfolio.book: the holdings of {last.date} have no book {book!r}; they have {held}.")
    written, stated = dict(last.content), last.content.get("currency")
    currency = portfolio.currency or stated
    if len(versions) > 1:
        written = {"history": {version.date.isoformat(): _in_book(version.content, book) for version in versions}}
    elif book is not None or stated not in (None, currency):
        written = {"holdings": _in_book(last.content, book)}
    written["currency"] = currency
    written["map"] = {**(portfolio.map or {}), **last.content.get("map", {})} or None
    written["leave_out"] = last.content.get("leave_out", portfolio.leave_out)
    written["warnings"] = last.description["warnings"][:_MOST_WARNINGS]
    stamp = PortfolioStamp(
        id=portfolio.id,
        name=portfolio.name,
        book=book,
        version=portfolio.version,
        holdings_date=last.date,
        holdings_version=last.version,
        holdings_versions=[version.version for version in versions],
    )
    return {**document, "portfolio": written}, stamp
