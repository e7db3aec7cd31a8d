"""Revaluation on a simulated market, in CPU time on one core. An option's spot, volatility and rate all move, in
100,000 scenarios, and its time includes the lattices of an American one. The books are whole `risk` requests under the
recommended model, with 100,000 simulations."""

import datetime
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import tailnest
from benchmarks.harness import Row, Unavailable, cpu_seconds
from benchmarks.memory import peak_megabytes
from tailnest.market import Selection, Table
from tailnest.notices import collecting
from tailnest.portfolio import Moves, Portfolio, open_ledgers

TODAY, DAYS, SCENARIOS = datetime.date(2024, 6, 14), 1001, 100_000
STOCKS = [f"S{number}" for number in range(30)]
TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")


def _market() -> Table:
    rng = np.random.default_rng(0)

    def walks(count: int, common: float, own: float) -> np.ndarray:
        paths = np.cumsum(common * rng.standard_t(6, (DAYS, 1)) + own * rng.standard_t(6, (DAYS, count)), axis=0)
        return paths - paths[-1]

    names = [*STOCKS, "VOL", "EURUSD", *(f"{currency}_{tenor}" for currency in ("USD", "EUR") for tenor in TENORS)]
    prices = [100 * np.exp(walks(30, 0.008, 0.008)), 25 * np.exp(walks(1, 0, 0.05)), 1.1 * np.exp(walks(1, 0, 0.004))]
    levels = np.hstack([*prices, 4 + walks(10, 0.04, 0.01), 2.5 + walks(10, 0.03, 0.01)])
    return Table(tuple(names), levels, np.busday_offset(np.datetime64(TODAY), np.arange(1 - DAYS, 1)))


def _holding(kind: str, rng: np.random.Generator) -> dict:
    def within(days: int) -> datetime.date:
        return TODAY + datetime.timedelta(int(rng.integers(10, days)))

    asset, size = str(rng.choice(STOCKS)), float(rng.uniform(-0.5, 1))
    currency = {"currency": str(rng.choice(["USD", "EUR"]))}
    if kind in ("european", "american"):
        terms = {"right": str(rng.choice(["put", "call"])), "strike": rng.uniform(80, 120), "expiry": within(730)}
        terms |= {"asset": asset, "quantity": 1000 * size, "volatility": "VOL", "dividend_yield": 0.02}
        return {"type": "option", "style": kind, **terms}
    terms = {
        "stock": {"asset": asset, "quantity": 1000 * size, **currency},
        "cash": {"amount": 1e5 * size, **currency},
        "future": {"asset": asset, "quantity": 1000 * size, **currency},
        "fx_forward": {"buy": "EUR", "buy_amount": 1e5, "sell": "USD", "sell_amount": 1.1e5, "maturity": within(730)},
        "bond": {"face": 1e5 * size, "coupon": 0.04, "frequency": 2, "maturity": within(30 * 365), **currency},
        "swap": {"notional": 1e5, "fixed_rate": 0.03, "pay": "fixed", "maturity": within(30 * 365), **currency},
    }
    return {"type": kind, **terms[kind]}


def _holdings(count: int, *kinds: str, books: int = 0) -> list[dict]:
    rng = np.random.default_rng(1)
    holdings = [_holding(kinds[number % len(kinds)], rng) for number in range(count)]
    return [holding | {"book": f"B{n % books}"} for n, holding in enumerate(holdings)] if books else holdings


def _risk(table: Table, portfolio: dict, **fields: object) -> None:
    request = {"kind": "risk", "portfolio": {"currency": "USD"} | portfolio, "simulations": SCENARIOS, "seed": 1}
    tailnest.run(request | fields, table)


def _option_row(table: Table, style: str) -> Row:
    try:
        import QuantLib as ql
    except ImportError:
        raise Unavailable("QuantLib is not installed") from None
    terms = {"asset": "S0", "right": "put", "strike": 100, "expiry": TODAY + datetime.timedelta(365), "quantity": 1}
    portfolio = Portfolio(currency="USD", holdings=[{"type": "option", "style": style, "volatility": "VOL", **terms}])
    moves = np.random.default_rng(2).standard_t(6, (3, SCENARIOS)) * np.array([[0.012], [0.0005], [0.05]])

    def ours() -> np.ndarray:
        with collecting():
            held = open_ledgers(table, Selection(), [portfolio], last=20, past=0)[0].latest()
        began = time.process_time()
        prices = held.value - held.losses(Moves(moves))
        seconds.append(time.process_time() - began)
        return prices

    seconds: list[float] = []
    prices = [ours() for _ in range(8)][-1]

    today = ql.Settings.instance().evaluationDate = ql.Date(TODAY.day, TODAY.month, TODAY.year)
    spot, rate, volatility = quotes = [ql.SimpleQuote(1.0) for _ in range(3)]
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(rate), ql.Actual365Fixed())),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), ql.Actual365Fixed())
        ),
    )
    exercise, engine = ql.EuropeanExercise(today + 365), ql.AnalyticEuropeanEngine(process)
    if style == "american":
        exercise = ql.AmericanExercise(today, today + 365)
        engine = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme())
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), exercise)
    option.setPricingEngine(engine)
    markets = (np.array([100, 0.04, 0.25]) + moves[:, :3000].T * np.array([100, 1, 0.25])).tolist()

    def theirs() -> list[float]:
        found = []
        for market in markets:
            for quote, level in zip(quotes, market, strict=True):
                quote.setValue(level)
            found.append(option.NPV())
        return found

    own, other = float(np.median(seconds[1:])) / SCENARIOS, cpu_seconds(theirs) / len(markets)
    gap = np.abs(prices[: len(markets)] / theirs() - 1).max()
    measured = f"{other / own:,.0f} times faster ({1e9 * own:.0f} against {1e9 * other:,.0f} ns), within {gap:.0e}"
    peer = "QdFp fast engine" if style == "american" else "analytic engine"
    return Row(f"{style.title()} option, against a loop over QuantLib's {peer}", measured, "300", other / own >= 300)


def _ratio_row(measure: str, table: Table, larger: dict, smaller: dict, most: float) -> Row:
    large, small = (cpu_seconds(lambda held=held: _risk(table, held), 3) for held in (larger, smaller))
    return Row(
        measure, f"{large / small:.2f} times ({large:.2f} against {small:.2f} s)", f"{most:g}", large <= most * small
    )


def _large_book() -> tuple[float, float]:
    table, kinds = _market(), ("stock", "cash", "future", "fx_forward", "bond", "swap", "european", "american")
    _risk(table, {"holdings": _holdings(8, *kinds)}, simulations=1000)
    began = time.process_time()
    _risk(table, {"holdings": _holdings(10_000, *kinds, books=50)})
    return time.process_time() - began, peak_megabytes()


def run() -> list[Row]:
    table, mixed = _market(), ("stock", "future", "bond", "swap", "european")
    bonds = [{"holdings": _holdings(count, "bond")} for count in (1000, 10)]
    books = [{"holdings": _holdings(200, *mixed, books=count)} for count in (50, 1)]
    stocks = {"holdings": [{"asset": asset, "amount": 1} for asset in STOCKS]}
    rows = [
        _option_row(table, "european"),
        _option_row(table, "american"),
        _ratio_row("1,000 bonds against 10", table, *bonds, 3),
        _ratio_row("200 mixed holdings in 50 books against one", table, *books, 2),
        _ratio_row("30 stocks as holdings against amounts", table, stocks, {"amounts": dict.fromkeys(STOCKS, 1)}, 1.5),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, megabytes = pool.submit(_large_book).result()
    measured = f"{megabytes:,.0f} MB, {seconds:.0f} s"
    return [*rows, Row("10,000 holdings of all types, a quarter options", measured, "1,000 MB", megabytes < 1000)]
