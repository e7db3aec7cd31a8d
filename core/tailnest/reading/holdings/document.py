"""What the caller says about a holdings file, and what reading it gives."""

import json
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, field_validator

from tailnest.brevity import Brief
from tailnest.errors import explain
from tailnest.market import Currency, DecimalMark
from tailnest.notices import Notice
from tailnest.portfolio import Holding, HoldingsReading, Portfolio
from tailnest.reading.options import DateOrder
from tailnest.schema import Options


def _from_pairs(given: Any) -> Any:
    """A query or a flag gives each column as `quantity=Nominal`, or all as JSON."""
    if not isinstance(given, list) or not all(isinstance(text, str) for text in given):
        return given
    roles: dict[str, str] = {}
    for text in given:
        if text.startswith("{"):
            roles |= json.loads(text)
        elif pair := re.fullmatch(r"(\w+)[=:](.+)", text):
            roles[pair[1]] = pair[2]
        else:
            raise ValueError(f"write a role and its heading, such as quantity=Nominal; got {text[:60]!r}")
    return roles


class HoldingsOptions(Options):
    """What a holdings file cannot say about itself. A refusal names the option that settles it."""

    decimal: DecimalMark | None = None
    encoding: str | None = Field(None, max_length=40)
    sheet: str | None = Field(None, max_length=200)
    dates: DateOrder | None = None
    columns: Annotated[dict[str, str], BeforeValidator(_from_pairs)] = Field({}, max_length=100)
    """The heading to take for a role: `{"quantity": "Nominal"}`."""
    ignore: list[str] = Field([], max_length=200)
    """Headings that mean nothing."""
    currency: Currency | None = None
    """The portfolio's, where the file has several."""
    volatility: float | str | None = None
    """For options that the file gives none: a decimal, or a column of the data."""

    @field_validator("ignore", mode="before")
    @classmethod
    def _from_one(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("volatility", mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return float(given) if isinstance(given, str) and re.fullmatch(r"\d*\.?\d+", given) else given


class Holdings(Brief):
    """A holdings file as a request's `portfolio`. Each form is None if the file does not give it."""

    weights: dict[str, float] | None = None
    positions: dict[str, float] | None = None
    """Units of each asset's price: quantity times multiplier, negative if short."""
    amounts: dict[str, float] | None = None
    """Market values, where the file has no quantities."""
    holdings: list[Holding] | None = None
    """Given where the others cannot say it all: cash, derivatives, bonds, books, currencies or tags."""
    sectors: dict[str, list[str]] | None = None
    currency: Currency | None = None
    value: float | None = None
    """Only from a portfolio in JSON that states one beside its weights."""
    reading: HoldingsReading | None = None
    warnings: list[Notice] = []

    def portfolio(self) -> Portfolio:
        """In the one form that a request takes."""
        try:
            return Portfolio.model_validate(self)
        except ValidationError as error:
            raise explain(error) from None
