"""The flags that bring a holdings file into a request, and settle the holdings that match no column."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from tailnest.errors import InputError
from tailnest_service.cli.flags.groups import flag
from tailnest_service.cli.flags.outputs import say

Json = dict[str, Any]

_FORMS = {"weights", "positions", "amounts", "holdings", "history", "id"}


ColumnsFlag = Annotated[list[str] | None, flag("--columns", "ROLE=HEADING", "What a heading in it means. Repeat.")]
IgnoreFlag = Annotated[list[str] | None, flag("--ignore", "HEADING", "A heading in it that means nothing. Repeat.")]
CurrencyFlag = Annotated[str | None, flag("--currency", "CODE", "The portfolio's currency.")]
VolatilityFlag = Annotated[str | None, flag("--volatility", "NUMBER|COLUMN", "For options that it gives none.")]
MapFlag = Annotated[list[str] | None, flag("--map", "NAME=COLUMN", "The data's column for a holding. Repeat.")]
LeaveOutFlag = Annotated[
    list[str] | None, flag("--leave-out", "NAME", "A holding to leave out, or unmatched for all that the data lacks.")
]


@dataclass(frozen=True)
class PortfolioFlags:
    portfolio: Annotated[
        Path | None, flag("--portfolio", "FILE", "A holdings file, as a broker or a fund exports it.")
    ] = None
    portfolio_sheet: Annotated[str | None, flag("--portfolio-sheet", "NAME", "Its sheet.")] = None
    columns: ColumnsFlag = None
    ignore: IgnoreFlag = None
    currency: CurrencyFlag = None
    volatility: VolatilityFlag = None
    mapped: MapFlag = None
    leave_out: LeaveOutFlag = None

    def applied(self, request: Json, data_options: Json) -> Json:
        """The request with the file's holdings and these flags in its `portfolio`."""
        options: Json = {"sheet": self.portfolio_sheet, "columns": self.columns, "ignore": self.ignore}
        options |= {"volatility": self.volatility, "currency": self.currency}
        options = {name: value for name, value in options.items() if value}
        if not (self.portfolio or options or self.mapped or self.leave_out):
            return request
        portfolio = request.get("portfolio") or {}
        if not isinstance(portfolio, dict):
            raise InputError("portfolio: must be an object.")
        if currency := options.get("currency") or portfolio.get("currency"):
            options["currency"] = currency
            portfolio = portfolio | {"currency": currency}
        if self.portfolio is not None:
            from tailnest.calls import holdings_in

            held = holdings_in(self.portfolio, options, data_options, "portfolio_sheet")
            say(held["reading"]["summary"])
            portfolio = _joined(portfolio, held, self.portfolio)
        elif stray := options.keys() - {"currency"}:
            raise InputError(f"The option {min(stray)} describes a holdings file: give one with --portfolio.")
        return request | {"portfolio": with_matches(portfolio, self.mapped, self.leave_out)}


def with_matches(portfolio: Json, mapped: list[str] | None, leave_out: list[str] | None) -> Json:
    if mapped:
        portfolio = portfolio | {"map": (portfolio.get("map") or {}) | columns_by_name(mapped, "--map")}
    if leave_out:
        portfolio = portfolio | {"leave_out": "unmatched" if leave_out == ["unmatched"] else leave_out}
    return portfolio


def columns_by_name(texts: list[str], name: str) -> dict[str, str]:
    """A column such as `EURUSD=X` has an equals sign of its own."""
    pairs = {text: text.partition("=")[::2] for text in texts}
    if wrong := [text for text, pair in pairs.items() if not all(pair)]:
        raise InputError(f"{name}: write a holding and its column, such as BRK.B=BRK-B; got {wrong[0]!r}.")
    return dict(pairs.values())


def _joined(written: Json, held: Json, path: Path) -> Json:
    given = {name for name, part in written.items() if part is not None}
    for names in (_FORMS, {"sectors"}):
        if (twice := names & given) and names & set(held):
            raise InputError(f"Both portfolio.{min(twice)} and --portfolio {path} are given. Leave one out.")
    return written | held | {"warnings": [*(written.get("warnings") or ()), *held["warnings"]]}
