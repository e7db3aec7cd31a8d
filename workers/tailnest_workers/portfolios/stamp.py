"""What a job keeps of the stored portfolio that it took."""

from datetime import date

from tailnest.schema import Schema


class PortfolioStamp(Schema):
    """The stored portfolio behind a job, and the versions that it took."""

    id: str
    name: str
    book: str | None = None
    """Set if the job took this book alone."""
    version: int
    """Of the definition, which holds the limits."""
    holdings_date: date
    holdings_version: int
    """Of the latest holdings that were used."""
    holdings_versions: list[int] = []
    """Every version that was used, oldest date first: several in a backtest."""
