"""The record of what became of each column and row, from which come the reading and its warnings."""

from collections import defaultdict

from tailnest.errors import listed
from tailnest.notices import Notice, Severity
from tailnest.portfolio import ColumnReading, RowsLeftOut
from tailnest.reading.holdings.layout.sheets import Sheet

_EXAMPLES = 10


class Journal:
    def __init__(self) -> None:
        self.columns: list[ColumnReading] = []
        self.rows: dict[tuple[Sheet, str], list[int]] = defaultdict(list)
        self.doubts: dict[tuple[str, Severity, str], list[str]] = defaultdict(list)

    def leave_out(self, sheet: Sheet, row: int, reason: str) -> None:
        self.rows[sheet, reason].append(row)

    def warn(self, code: str, severity: Severity, message: str, item: str = "") -> None:
        """Items with one message share a warning, in which they stand for `{}`."""
        self.doubts[code, severity, message].append(item)

    def absorb(self, other: "Journal") -> None:
        self.columns += other.columns
        for place, rows in other.rows.items():
            self.rows[place] += rows
        for doubt, items in other.doubts.items():
            self.doubts[doubt] += items

    def left_out(self) -> list[RowsLeftOut]:
        return [
            RowsLeftOut(
                table=sheet.grid.label,
                reason=reason,
                rows=[sheet.grid.row_number(row) for row in sorted(rows)],
                examples=[sheet.text(row)[:100] for row in sorted(rows)[:_EXAMPLES]],
            )
            for (sheet, reason), rows in self.rows.items()
        ]

    def notices(self) -> list[Notice]:
        return [
            Notice(code=code, severity=severity, message=message.replace("{}", listed([*dict.fromkeys(items)], 12)))
            for (code, severity, message), items in self.doubts.items()
        ]
