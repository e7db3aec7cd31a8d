"""Backtests of the recommended model on books of bonds, currencies, options and oil, at 99%, with 4,000 simulations and
a refit every 50 days. Dated holdings have rolling terms. The years in brackets are the hard ones."""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import tailnest
from benchmarks.harness import Row, market_file

LEAST, MOST = 0.005, 0.016
INDICES = {"SP500_USD": 1e6, "DAX_EUR": 9e5, "FTSE_GBP": 7e5, "N225_JPY": 1.1e8}


@dataclass(frozen=True)
class Case:
    files: tuple[str, ...]
    currency: str
    holdings: list[dict]
    start: str
    end: str
    hard_years: tuple[int, ...]
    market: dict = field(default_factory=dict)
    window: int = 1000


def _bond(end: str, years: int, face: float, coupon: float, frequency: int = 2) -> dict:
    today = datetime.date.fromisoformat(end)
    maturity = today.replace(year=today.year + years)
    return {"type": "bond", "face": face, "coupon": coupon, "frequency": frequency, "maturity": maturity}


def _cases() -> dict[str, Case]:
    end = "2024-12-30"
    treasuries = {"start": "2002-01-01", "end": end, "market": {"curves": {"USD": {"quotes": "par"}}}}
    treasuries |= {"files": ("curve_usd_par.csv",), "currency": "USD", "hard_years": (2008, 2020, 2022)}
    world = {"files": ("indices_world.csv", "fx_ecb.csv"), "currency": "USD", "start": "2001-01-01", "end": end}
    stocks = [{"asset": name, "currency": name[-3:], "amount": amount} for name, amount in INDICES.items()]
    loans = [{"type": "cash", "currency": name[-3:], "amount": -amount} for name, amount in list(INDICES.items())[1:]]
    put = {"type": "option", "asset": "SP500", "right": "put", "strike": 5600, "expiry": "2025-03-31", "rate": 0.02}
    put |= {"quantity": -10, "multiplier": 100, "volatility": "VIX", "dividend_yield": 0.015}
    oil = {"type": "future", "asset": "WTI_FRONT", "quantity": 1, "multiplier": 1000}
    euro, yen = ([_bond(end, years, 1e6, 0.01, frequency) for years in (2, 5, 10, 20)] for frequency in (1, 2))
    return {
        "Treasury ladder, 1 to 10 years": Case(holdings=[_bond(end, n, 1e6, 0.03) for n in range(1, 11)], **treasuries),
        "2s10s steepener": Case(holdings=[_bond(end, 2, 4.4e6, 0.03), _bond(end, 10, -1e6, 0.03)], **treasuries),
        "Euro bonds": Case(("curve_eur_zero_2019.csv",), "EUR", euro, "2019-01-01", end, (2021, 2022), window=250),
        "Yen bonds": Case(
            ("curve_jpy_jgb.csv",), "JPY", yen, "2008-01-01", end, (2016, 2022), {"curves": {"JPY": {"quotes": "par"}}}
        ),
        "Four indices in dollars": Case(holdings=stocks, hard_years=(2008, 2020), **world),
        "The same, hedged by loans": Case(holdings=stocks + loans, hard_years=(2008, 2020), **world),
        "Short S&P 500 put, 3 months, 5% out": Case(("sp500_vix.csv",), "USD", [put], "2008-01-01", end, (2018, 2020)),
        "WTI future, absolute changes": Case(
            ("oil.csv",), "USD", [oil], "2008-01-01", end, (2020,), {"changes": {"WTI_FRONT": "absolute"}}
        ),
    }


def backtest(case: Case, **fields: object) -> tailnest.Result:
    frames = [pd.read_csv(market_file(name), index_col=0, parse_dates=True) for name in case.files]
    request = {
        "kind": "backtest",
        "portfolio": {"currency": case.currency, "terms": "rolling", "holdings": case.holdings},
        "market": case.market,
        "start": case.start,
        "end": case.end,
        "window": case.window,
        "levels": [0.99],
        "simulations": 4000,
        "refit_every": 50,
        "seed": 1,
    }
    return tailnest.run(request | fields, tailnest.read(pd.concat(frames, axis=1, sort=True)))


def _row(name: str, case: Case) -> Row:
    result = backtest(case)
    hits = np.array(result.losses) > np.array(result.models[0].levels[0].var)
    years = np.array([day.year for day in result.dates])
    hard = ", ".join(f"{hits[years == year].sum()} in {year}" for year in case.hard_years)
    measured = f"{hits.mean():.2%} of {len(hits):,} days, {years[0]} to {years[-1]} ({hard})"
    return Row(name, measured, f"{LEAST:.1%} to {MOST:.1%}", bool(LEAST <= hits.mean() <= MOST))


def run() -> list[Row]:
    return [_row(name, case) for name, case in _cases().items()]
