"""A small simulated market of prices, exchange rates, curves, a spread and a volatility."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from tailnest.market import Market, Selection, Table
from tailnest.notices import collecting
from tailnest.portfolio import Moves, Portfolio, open_ledgers

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures" / "books.json").read_text())
TENORS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}


def _frame(days=300):
    rng = np.random.default_rng(5)

    def walk(step):
        return np.cumsum(step * rng.standard_normal(days))

    starts = {"IDX": 4000, "DAX": 15000, "VOD": 90, "OIL": 70, "EURUSD": 1.1, "USDJPY": 140, "EURGBP": 0.85, "VOL": 20}
    columns = {name: start * np.exp(walk(0.004 if len(name) == 6 else 0.012)) for name, start in starts.items()}
    for currency, short in (("USD", 4.0), ("EUR", -0.5)):
        level, slope = walk(0.04), walk(0.02)
        for tenor, years in TENORS.items():
            columns[f"{currency}_{tenor}"] = short + level + (0.8 + slope) * np.log1p(years) / 3 + walk(0.005)
    columns["CREDIT"] = 1.5 + walk(0.02)
    return pd.DataFrame(columns, index=pd.bdate_range(end="2024-06-14", periods=days))


FRAME = _frame()
TODAY = FRAME.index[-1].date()


def table_of(frame):
    return Table(tuple(frame.columns), frame.to_numpy(float), frame.index.to_numpy().astype("datetime64[D]"))


def ledgers(portfolios, frame=FRAME, market=None, selection=None, **options):
    documents = [Portfolio.model_validate(portfolio) for portfolio in portfolios]
    market = Market.model_validate(market or {})
    return open_ledgers(table_of(frame), Selection(**selection or {}), documents, market=market, **options)


def ledger(*holdings, currency="USD", **options):
    return ledgers([{"currency": currency, "holdings": list(holdings)}], **options)[0]


def warnings_of(*holdings, **options):
    with collecting() as notices:
        ledger(*holdings, **options)
    return {notice.code: notice for notice in notices}


def history_of(opened):
    return Moves.of_days(opened.returns.values, opened.returns.absolute)


def historical_losses(opened):
    return opened.latest().losses(history_of(opened))


def only_detail(opened):
    (detail,) = opened.latest().details().values()
    return detail


def bond(**terms):
    return {"type": "bond", "face": 1e6, "coupon": 0.04, "frequency": 2, "maturity": "2031-02-15"} | terms


def option(**terms):
    usual = {"asset": "IDX", "right": "put", "strike": 4000, "expiry": "2024-12-20", "quantity": 1, "volatility": "VOL"}
    return {"type": "option"} | usual | terms


def mixed_holdings():
    """One or two of each type, in books and four currencies."""
    forward = {"buy": "EUR", "buy_amount": 1e6, "sell": "USD", "sell_amount": 1.1e6, "maturity": "2025-06-16"}
    return [
        {"asset": "DAX", "currency": "EUR", "quantity": 50, "book": "Fund/Equity", "tags": {"region": "Europe"}},
        {"asset": "VOD", "currency": "GBp", "quantity": -1e5, "book": "Fund/Equity", "tags": {"region": "Europe"}},
        {"type": "cash", "currency": "JPY", "amount": 1e8},
        {"type": "future", "asset": "OIL", "quantity": -3, "multiplier": 1000, "book": "Macro"},
        {"type": "fx_forward", "book": "Macro"} | forward,
        bond(currency="EUR", price=110, book="Fund/Rates"),
        bond(spread="CREDIT", book="Fund/Rates"),
        {"type": "swap", "notional": 5e6, "fixed_rate": 0.04, "pay": "fixed", "maturity": "2029-06-16"},
        option(quantity=10, multiplier=100, book="Fund/Equity"),
        option(asset="DAX", currency="EUR", strike=15000, style="american", right="call", dividend_yield=0.03),
    ]
