"""Shorthand for what a holdings file gives."""

from pathlib import Path

import numpy as np
import pandas as pd

import tailnest
from tailnest.reading import File

FILES = {path.stem: path for path in (Path(__file__).parents[1] / "fixtures" / "holdings").glob("*/*")}


def read(text, **options):
    return tailnest.read_holdings(File("book.csv", text.encode()), **options)


def used(found):
    """The form that a request takes: `{asset: size}` under its name, or the holdings' own fields."""
    form = found.reading.form
    if form != "holdings":
        return {form: {asset: round(size, 9) for asset, size in getattr(found, form).items()}}
    return [
        {"type": holding.type} | holding.model_dump(mode="json", exclude_defaults=True, exclude={"tags"})
        for holding in found.holdings
    ]


def codes(found, *severities):
    return {notice.code for notice in found.warnings if notice.severity in (severities or ("serious", "caution"))}


def stock(asset, quantity=None, **fields):
    return {"type": "stock", "asset": asset} | ({} if quantity is None else {"quantity": quantity}) | fields


def cash(amount, **fields):
    return {"type": "cash", "amount": amount} | fields


_ASSETS = ["AAA", "BBB", "SUM", "NL0000000001", "NL0000000002", "000000AA1", "000000BB2"]
_STEPS = np.random.default_rng(0).normal(0, 0.01, (300, len(_ASSETS)))
PRICES = pd.DataFrame(20 * np.exp(_STEPS.cumsum(axis=0)), pd.bdate_range("2023-01-02", periods=300), _ASSETS)
RISK = {"kind": "risk", "model": "historical", "seed": 1}

_LONG, _LARGE = {"positions": {"AAA": 100, "BBB": 50}}, {"positions": {"AAA": 1000, "BBB": 500}}
_WEIGHTS = {"weights": {"AAA": 0.6, "BBB": 0.4}}
_EUR = {"currency": "EUR"}
# Each sample's right value, and the warnings above `info` that go with it.
SAMPLES = {
    "h_side_short": ({"positions": {"AAA": 100, "BBB": -50}}, set()),
    "h_position_in_money": ({"amounts": {"AAA": 12_000, "BBB": 10_500}}, set()),
    "h_position_rank": (_LONG, set()),
    "h_ibkr_flex_futures": (
        [
            stock("AAA", 100, book="U0", currency="USD"),
            {"type": "future", "asset": "BBB", "quantity": -2, "multiplier": 50, "book": "U0", "currency": "USD"},
        ],
        set(),
    ),
    "h_weight_two": ({"weights": {"AAA": 0.9, "BBB": 0.1}}, set()),
    "h_value_and_sector": ({"amounts": {"AAA": 2_000_000, "BBB": 1_500_000}}, set()),
    "h_two_funds": (
        [
            *(stock("AAA", 1000, book="Fund A"), stock("BBB", 2000, book="Fund A")),
            *(stock("AAA", -1000, book="Fund B"), stock("SUM", 500, book="Fund B")),
        ],
        set(),
    ),
    "h_ticker_SUM": ({"positions": {"AAA": 100, "SUM": 75, "BBB": 50}}, set()),
    "h_error_cell": ({"weights": {"BBB": 0.4}}, {"rows_left_out", "weights_sum"}),
    "h_ibkr_lots": (_LONG, set()),
    "h_two_dates": ({"positions": {"AAA": 110, "BBB": 50}}, {"several_dates"}),
    "h_same_ticker_merged": (
        {"weights": {"AAA (ALPHA INC)": 0.5, "BBB": 0.3, "AAA (ANDERE AG)": 0.2}},
        {"duplicate_assets"},
    ),
    "h_ishares_weight_and_shares": (_LARGE, set()),
    "h_spdr": (_LARGE, set()),
    "h_ark_cash": ([stock("AAA", 1000, book="XXXX"), cash(500, book="XXXX"), stock("BBB", 500, book="XXXX")], set()),
    "h_ishares_dash": ({"weights": {"AAA": 0.5998, "BBB": 0.4}}, {"rows_left_out"}),
    "h_ishares_de": (_LARGE, set()),
    "h_vanguard": (_LONG, set()),
    "h_ibkr_statement": (_LONG, set()),
    "h_degiro": ([cash(10, **_EUR), stock("NL0000000001", 100, **_EUR), stock("NL0000000002", 50, **_EUR)], set()),
    "h_13f_infotable": ({"positions": {"000000AA1": 100, "000000BB2": 50}}, set()),
    "h_headerless": (_WEIGHTS, set()),
    "h_pandas_series": (_WEIGHTS, set()),
    "h_flat": (_WEIGHTS, set()),
    "h_market_value": ({"amounts": {"AAA": 1200, "BBB": 1050}}, set()),
}
