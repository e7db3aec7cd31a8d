"""Gathering what is doubtful about many assets or files into one warning of each kind."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field

from tailnest import notices
from tailnest.errors import listed

# Doubts about how a file was read, which hold for every request on its data.
READING_CODES = (
    "bars_recognised",
    "columns_ignored",
    "dates_in_doubt",
    "dates_shifted",
    "encoding_guessed",
    "missing_codes",
    "names_merged",
    "percent_levels",
    "prices_adjusted",
    "rows_skipped",
    "second_table",
    "short_rows",
    "signs_dropped",
    "unordered_dates",
)
# Each appending may add to a dataset's warning.
_LONGEST_MESSAGE = 1500


@dataclass
class Findings:
    """Findings of one kind, each with a weight that says how much it matters."""

    entries: list[tuple[float, str]] = field(default_factory=list)

    def add(self, weight: float, text: str) -> None:
        self.entries.append((-weight, text))

    def warn(self, code: str, lead: str, advice: str = "", severity: notices.Severity = "caution") -> None:
        if self.entries:
            texts = [text for _, text in sorted(self.entries, key=lambda entry: entry[0])]
            notices.warn(code, f"{lead}: {listed(texts, 5)}. {advice}".strip(), severity)


def condensed(found: Iterable[notices.Notice]) -> tuple[notices.Notice, ...]:
    """One warning for each code, however many files or columns gave cause for it."""
    by_code: dict[str, list[notices.Notice]] = {}
    for notice in found:
        if notice not in by_code.setdefault(notice.code, []):
            by_code[notice.code].append(notice)
    merged = []
    for alike in map(notices.serious_first, by_code.values()):
        more = f" And {len(alike) - 2:,} more like these." if len(alike) > 2 else ""
        message = textwrap.shorten(" ".join(notice.message for notice in alike[:2]), _LONGEST_MESSAGE) + more
        merged.append(alike[0].model_copy(update={"message": message}))
    return tuple(merged)
