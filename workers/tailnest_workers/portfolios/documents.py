"""What a stored portfolio and its holdings look like to a client."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from tailnest.market import Currency
from tailnest.notices import Notice
from tailnest.schema import Schema
from tailnest_workers.portfolios.limits import BookPath, Limits


def _printable(name: str) -> str:
    if not name.isprintable() or not name.strip():
        raise ValueError("a name is not blank and holds no control characters")
    return name


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class PortfolioDefinition(Schema):
    """All that a job needs besides the holdings. A request's own fields take the place of these."""

    name: Name
    currency: Currency | None = None
    datasets: list[str] = Field([], max_length=50)
    """The ids of its market data, which are joined by date."""
    market: dict[str, Any] | None = None
    """As in a request."""
    model: str | dict[str, Any] | None = None
    """As in a request; the recommended one when absent."""
    benchmark: dict[str, Any] | None = None
    """A portfolio, as in a request. A `relative` rule needs it."""
    map: dict[str, str] | None = None
    """For assets that the data calls otherwise, the column to use."""
    leave_out: list[str] | Literal["unmatched"] | None = None
    """Assets or ids that every job leaves out, with a serious warning."""
    limits: Limits = []


class HoldingsSummary(Schema):
    """One version of a portfolio's holdings."""

    version: int
    """Counts the portfolio's uploads, whatever their dates."""
    date: date
    """They are held from this close on."""
    count: int
    books: list[str]
    """Every path, parents included."""
    warnings: list[Notice]
    reading: dict[str, Any] | None
    """How the file was read."""
    created_at: datetime
    withdrawn_at: datetime | None


class StoredHoldings(HoldingsSummary):
    """One version with what it holds, in the one form in which it came."""

    weights: dict[str, float] | None = None
    positions: dict[str, float] | None = None
    amounts: dict[str, float] | None = None
    holdings: list[dict[str, Any]] | None = None
    currency: str | None = None
    value: float | None = None
    sectors: dict[str, list[str]] | None = None
    map: dict[str, str] | None = None
    leave_out: list[str] | Literal["unmatched"] | None = None


class PortfolioVersion(PortfolioDefinition):
    """A definition, from the time that it came into force."""

    version: int
    updated_at: datetime


class StoredPortfolio(PortfolioVersion):
    """The present definition, with its state."""

    id: str
    latest_holdings: HoldingsSummary | None
    schedules: list[str]
    created_at: datetime


class PortfolioReference(Schema):
    """A stored portfolio, where a request has its `portfolio`."""

    id: str
    book: BookPath | None = None
    """Take this book alone."""
