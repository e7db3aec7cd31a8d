"""The flags that bring a holdings file into a request, and settle the holdings that match no column."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer

from tailnest.errors import InputError

Json = dict[str, Any]

_FORMS = {"weights", "positions", "amounts", "holdings", "history", "id"}


def _flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Holdings")


FileFlag = Annotated[Path | None, _flag("--portfolio", "FILE", "A holdings file, as a broker or a fund exports it.")]
SheetFlag = Annotated[str | None, _flag("--portfolio-sheet", "NAME", "Its sheet.")]
ColumnsFlag = Annotated[list[str] | None, _flag("--columns", "ROLE=HEADING", "What a heading in it means. Repeat.")]
IgnoreFlag = Annotated[list[str] | None, _flag("--ignore", "HEADING", "A heading in it that means nothing. Repeat.")]
CurrencyFlag = Annotated[str | None, _flag("--currency", "CODE", "The portfolio's currency.")]
VolatilityFlag = Annotated[str | None, _flag("--volatility", "NUMBER|COLUMN", "For options that it gives none.")]
MapFlag = Annotated[list[str] | None, _flag("--map", "NAME=COLUMN", "The data's column for a holding. Repeat.")]
LeaveOutFlag = Annotated[
    list[str] | None, _flag("--leave-out", "NAME", "A holding to leave out, or unmatched for all that the data lacks.")
]


@dataclass(frozen=True)
class PortfolioFlags:
    path: Path | None = None
    options: Json = field(default_factory=dict)
    """Those of `read_holdings`."""
    map: list[str] | None = None
    leave_out: list[str] | None = None

    def applied(self, request: Json, data_options: Json, say: Callable[[str], None]) -> Json:
        """The request with the file's holdings and these flags in its `portfolio`."""
        options = {name: value for name, value in self.options.items() if value}
        if not (self.path or options or self.map or self.leave_out):
            return request
        portfolio = request.get("portfolio") or {}
        if not isinstance(portfolio, dict):
            raise InputError("portfolio: must be an object.")
        if currency := options.get("currency") or portfolio.get("currency"):
            options["currency"] = currency
            portfolio = portfolio | {"currency": currency}
        if self.path is not None:
            held = _read(self.path, options, data_options)
            say(held["reading"]["summary"])
            portfolio = _joined(portfolio, held, self.path)
        elif stray := options.keys() - {"currency"}:
            raise InputError(f"The option {min(stray)} describes a holdings file: give one with --portfolio.")
        if self.map:
            portfolio = portfolio | {"map": (portfolio.get("map") or {}) | dict(map(_pair, self.map))}
        if self.leave_out:
            portfolio = portfolio | {"leave_out": "unmatched" if self.leave_out == ["unmatched"] else self.leave_out}
        return request | {"portfolio": portfolio}


def _pair(text: str) -> tuple[str, str]:
    """A column such as `EURUSD=X` has an equals sign of its own."""
    name, _, column = text.partition("=")
    if not name or not column:
        raise InputError(f"--map: write a holding and its column, such as BRK.B=BRK-B; got {text!r}.")
    return name, column


def _read(path: Path, options: Json, data_options: Json) -> Json:
    from tailnest.notices import collecting
    from tailnest.reading import read_holdings

    # The data's options bear on this file only where it cannot be read without them.
    attempts = [(), ("dates",), ("decimal", "encoding"), ("dates", "decimal", "encoding")]
    borrowed = [{name: data_options[name] for name in names if data_options.get(name)} for names in attempts]
    *earlier, last = [some for index, some in enumerate(borrowed) if some not in borrowed[:index]]
    # The warnings travel in the portfolio, and are printed with the result.
    with collecting():
        for some in earlier:
            try:
                return read_holdings(path, **options, **some).model_dump(mode="json", exclude_none=True)
            except InputError:
                continue
        return read_holdings(path, **options, **last).model_dump(mode="json", exclude_none=True)


def _joined(written: Json, held: Json, path: Path) -> Json:
    given = {name for name, part in written.items() if part is not None}
    for names in (_FORMS, {"sectors"}):
        if (twice := names & given) and names & set(held):
            raise InputError(f"Both portfolio.{min(twice)} and --portfolio {path} are given. Leave one out.")
    return written | held | {"warnings": [*(written.get("warnings") or ()), *held["warnings"]]}
