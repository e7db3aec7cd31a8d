"""What a request says of the columns, and what the result says of how they were taken."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from tailnest.schema import Schema

Changes = Literal["log", "absolute"]
Unit = Literal["percent", "decimal", "basis_points"]
Quotes = Literal["zero", "par"]
Role = Literal["price", "fx", "rate", "spread", "volatility"]

PER_UNIT: dict[Unit, float] = {"percent": 0.01, "decimal": 1.0, "basis_points": 0.0001}
_MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USc": "USD", "USX": "USD"}
_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
_PAIR = re.compile(r"([A-Z]{3})/?([A-Z]{3})(?:=X)?")
_TENOR = re.compile(r"(\d{1,4}(?:\.\d+)?)([DWMY])")


def _check_currency(code: str) -> str:
    if code not in _MINOR_UNITS and not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"a currency is three capitals such as USD, or a minor unit such as GBp; got {code[:20]!r}")
    return code


def _check_major_currency(code: str) -> str:
    if code in _MINOR_UNITS:
        raise ValueError(f"{code} is a minor unit, which only a quoted price can have; use {_MINOR_UNITS[code]}")
    return _check_currency(code)


Currency = Annotated[str, AfterValidator(_check_major_currency), Field(examples=["USD"])]
QuoteCurrency = Annotated[str, AfterValidator(_check_currency), Field(examples=["USD"])]


def major_unit(currency: str) -> tuple[str, float]:
    """The currency that a unit belongs to, and how much of it the unit is."""
    return (_MINOR_UNITS[currency], 0.01) if currency in _MINOR_UNITS else (currency, 1.0)


def pair_of(name: str) -> tuple[str, str] | None:
    """The two currencies of `EURUSD`, `EUR/USD` or `EURUSD=X`."""
    match = _PAIR.fullmatch(name.upper())
    return (match[1], match[2]) if match and match[1] != match[2] else None


def years_of(tenor: str) -> float | None:
    match = _TENOR.fullmatch(tenor.upper())
    return float(match[1]) * _YEARS[match[2]] or None if match else None


class CurveColumns(Schema):
    """The columns that make up a curve of interest rates."""

    quotes: Quotes = "zero"
    """Continuous zero rates, or the semi-annual coupons of bonds priced at par."""
    unit: Unit = "percent"
    tenors: dict[str, str] | None = Field(None, min_length=1, max_length=200)
    """The column for each tenor, such as `3M` or `10Y`; by default those named like `USD_10Y` after the curve."""

    @field_validator("tenors")
    @classmethod
    def _are_tenors(cls, tenors: dict[str, str] | None) -> dict[str, str] | None:
        seen: dict[float, str] = {}
        for tenor in tenors or ():
            if (years := years_of(tenor)) is None:
                raise ValueError(f"{tenor[:20]!r} is not a tenor such as 1W, 3M or 10Y")
            if seen.setdefault(round(years, 9), tenor) != tenor:
                raise ValueError(f"{seen[round(years, 9)]} and {tenor} are the same tenor")
        if tenors and len(set(tenors.values())) < len(tenors):
            raise ValueError("two tenors name the same column")
        return tenors


class Market(Schema):
    """What the columns are, where their names do not say."""

    fx: dict[str, str] = {}
    """The column for each pair: `EURUSD` is dollars per euro. Inverses and crosses follow."""
    curves: dict[str, CurveColumns] = {}
    """By name. A holding takes the curve that is named after its currency, unless it names another."""
    changes: dict[str, Changes] = {}
    """By column. Prices, FX and volatilities move by log changes, rates and spreads by absolute ones."""
    units: dict[str, Unit] = {}
    """Of columns of spreads (by default percent) and of volatilities (by default told from their size)."""
    classes: dict[str, Annotated[str, Field(min_length=1, max_length=100)]] = {}
    """The factor class of a column, such as `commodity`. A price is `equity` by default."""

    @field_validator("fx")
    @classmethod
    def _are_pairs(cls, fx: dict[str, str]) -> dict[str, str]:
        seen: dict[frozenset[str], str] = {}
        for name in fx:
            if (pair := pair_of(name)) is None:
                raise ValueError(f"{name[:20]!r} is not a pair of currencies such as EURUSD")
            if seen.setdefault(frozenset(pair), name) != name:
                raise ValueError(f"{seen[frozenset(pair)]} and {name} are the same exchange rate; give one")
        if len(set(fx.values())) < len(fx):
            raise ValueError("two pairs name the same column")
        return fx


class ColumnUse(Schema):
    """How one column of the data was taken."""

    role: Role = "price"
    factor_class: str = "equity"
    changes: Changes = "log"
    unit: Unit | None = None
    pair: str | None = None
    """`EURUSD` is dollars per euro."""
    curve: str | None = None
    tenor: str | None = None
    quotes: Quotes | None = None
