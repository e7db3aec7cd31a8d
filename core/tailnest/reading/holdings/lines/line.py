"""One row of a holdings table, with its cells understood."""

from dataclasses import dataclass, field
from typing import Any, Literal

from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.tables import Table

Mark = Literal[
    "listed",  # An option whose symbol is that of an exchange.
    "debt",  # Typed as a bond, with or without its terms.
    "contracts",  # Its quantity needs a multiplier.
    "multiplier_unknown",
    "summed",  # A total adds its value to others in other currencies.
    "converted",  # Its value is not in its own currency.
    "short_by_title",  # Only a title above it says that it is short.
    "short_by_book",  # Only its book's name says so.
]


@dataclass(slots=True, eq=False)
class Line:
    table: Table
    row: int
    asset: str = ""
    name: str = ""
    code: str = ""
    id: str = ""
    kind: str = "stock"
    book: str = ""
    date: str = ""
    level: str = ""
    lot: str = ""
    sector: str = ""
    currency: str = ""
    short: bool | None = None
    """What a side or a section says, if anything."""
    quantity: float | None = None
    face: float | None = None
    price: float | None = None
    multiplier: float | None = None
    value: float | None = None
    local_value: float | None = None
    """In the holding's own currency, where `value` may be in the portfolio's."""
    notional: float | None = None
    weight: float | None = None
    fx_rate: float | None = None
    tags: dict[str, str] = field(default_factory=dict)
    terms: dict[str, Any] = field(default_factory=dict)
    """Those of a bond or a derivative, by role."""
    marks: frozenset[Mark] = frozenset()

    @property
    def place(self) -> str:
        return self.table.sheet.grid.place(self.row)

    @property
    def called(self) -> str:
        """For a message."""
        row = f"row {self.table.sheet.grid.row_number(self.row)}"
        name = self.asset or self.name or self.code or self.id
        return f"{name[:60]} ({row})" if name else row

    @property
    def sizes(self) -> list[float]:
        sizes = (self.quantity, self.face, self.value, self.local_value, self.weight, self.notional)
        return [size for size in (*sizes, self.terms.get("buy_amount")) if size is not None]

    @property
    def is_short_by_group(self) -> bool:
        return bool(self.marks & {"short_by_title", "short_by_book"})

    @property
    def worth(self) -> float | None:
        return self.local_value if self.value is None else self.value

    def leave_out(self, journal: Journal, reason: str) -> None:
        journal.leave_out(self.table.sheet, self.row, reason)

    def lose(self, journal: Journal, reason: str, remedy: str = "") -> None:
        """Leave out a line that may be of value."""
        self.leave_out(journal, reason)
        worth = "" if self.worth is None else f" worth {self.worth:,.2f}"
        share = worth if self.weight is None else f" at {self.weight:.2%}"
        message = f"{self.table.label}: left out for having {reason}: {{}}. {remedy}".strip()
        journal.warn("rows_left_out", "serious", message, self.called + share)
