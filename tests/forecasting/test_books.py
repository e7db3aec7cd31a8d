"""Books, benchmarks and trades, each against the same thing asked for alone."""

import numpy as np
import pytest

import tailnest
from tests.markets import as_prices, codes, garch_returns

RETURNS = garch_returns(420, 4)
PRICES = tailnest.read(as_prices(RETURNS).rename(columns={"D": "EURUSD"}) * [1, 1, 1, 0.011])
EXPIRY = str(RETURNS.index[-1].date().replace(year=2022))
CALL = {
    "type": "option",
    "asset": "C",
    "right": "call",
    "strike": round(1.2 * as_prices(RETURNS).C.iloc[-1]),
    "expiry": EXPIRY,
    "quantity": 5,
    "volatility": 0.5,
    "rate": 0.02,
}
HOLDINGS = [
    {"asset": "A", "quantity": 10, "book": "Fund/Long", "tags": {"desk": "x"}},
    {"asset": "B", "quantity": 7, "currency": "EUR", "book": "Fund/Long"},
    {"asset": "C", "amount": -600, "book": "Fund/Short", "tags": {"desk": "y"}},
    CALL | {"book": "Options"},
    {"type": "cash", "amount": 500, "book": "Cash"},
]
FIELDS = {"seed": 1, "assets": list(PRICES.assets), "simulations": 5000, "window": 350}


def usd(holdings):
    return {"currency": "USD", "holdings": holdings}


def risk(holdings=HOLDINGS, **fields):
    return tailnest.run({"kind": "risk", "portfolio": usd(holdings)} | FIELDS | fields, PRICES)


def assert_alike(ours, theirs):
    ours, theirs = ([[level.var, level.es] for level in levels] for levels in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)


TRACKED = {"type": "historical", "calibration": {"type": "tracked", "days": 40}}


@pytest.mark.parametrize(
    ("model", "horizon"), [("recommended", 1), ("recommended", 5), ("historical", 1), (TRACKED, 1)]
)
def test_a_books_risk_is_what_it_would_get_alone_and_every_split_adds_up(model, horizon):
    result = risk(model=model, horizon=horizon)
    assert set(result.books) == {"Fund", "Fund/Long", "Fund/Short", "Options", "Cash"}
    for path, members in (("Fund/Long", HOLDINGS[:2]), ("Fund", HOLDINGS[:3]), ("Options", HOLDINGS[3:4])):
        alone = risk(members, model=model, horizon=horizon)
        assert_alike(result.books[path].levels, alone.levels)
        assert result.books[path].value == pytest.approx(alone.value)
    assert result.books["Cash"].levels[1].es == 0
    for k, level in enumerate(result.levels):
        top = {path: result.books[path].levels[k].contribution for path in ("Fund", "Options", "Cash")}
        for shares in (level.contributions, level.tag_contributions["desk"], level.factor_class_contributions, top):
            assert sum(share.var for share in shares.values()) == pytest.approx(level.var)
            assert sum(share.es for share in shares.values()) == pytest.approx(level.es)


def test_a_foreign_stocks_loss_is_split_between_its_price_and_its_currency():
    result = risk(HOLDINGS[1:2], model="historical", levels=[0.98])
    stock, currency = np.expm1(RETURNS[["B", "D"]].to_numpy()[-350:]).T
    worst = np.argsort((1 + stock) * (1 + currency))[:7]
    expected = -result.value * (currency + stock * currency / 2)[worst].mean()
    assert result.levels[0].factor_class_contributions["fx"].es == pytest.approx(expected)


def test_anchoring_takes_no_long_option_past_its_premium():
    result = risk([CALL], horizon=40, levels=[0.999])
    assert 0.7 * result.value < result.levels[0].es <= result.value * (1 + 1e-9)


def test_trades_left_out_holdings_and_earlier_holdings_match_runs_of_their_own():
    trade = {"asset": "A", "quantity": -10, "id": "sale"}
    result = risk(what_if=[{"name": "sell", "trades": [trade]}], without_each=True, previous=usd(HOLDINGS[1:]))
    rest = risk(HOLDINGS[1:])
    for other in (result.what_if[0], result.without[0], result.previous):
        assert_alike(other.levels, rest.levels)
    assert result.what_if[0].levels[1].var_change == pytest.approx(rest.levels[1].var - result.levels[1].var, rel=1e-4)
    assert result.previous.levels[1].contributions["B"].es == pytest.approx(
        rest.levels[1].contributions["B"].es, rel=1e-5
    )


def test_risk_against_a_benchmark_is_that_of_the_difference_at_the_same_value():
    portfolio, benchmark = {"weights": {"A": 0.7, "B": 0.3}, "value": 1e6}, {"weights": {"A": 0.5, "C": 0.5}}
    result = risk(model="historical", portfolio=portfolio, benchmark=benchmark)
    days = 1e6 * np.expm1(RETURNS.to_numpy()[-350:, :3])
    own, theirs = -days @ [0.7, 0.3, 0], -days @ [0.5, 0, 0.5]
    level = result.relative.levels[1]
    assert (level.benchmark_var, level.var) == pytest.approx(np.quantile([theirs, own - theirs], 0.99, axis=1))
    assert level.ratio == pytest.approx(np.quantile(own, 0.99) / np.quantile(theirs, 0.99))
    assert result.relative.tracking_error == pytest.approx((own - theirs).std())
    assert result.relative.annual_tracking_error == pytest.approx((own - theirs).std() * 252**0.5 / 1e6)
    neutral = risk(model="historical", portfolio={"amounts": {"A": 5, "B": -5}}, benchmark=benchmark)
    assert "benchmark_unscaled" in codes(neutral)


def test_a_portfolio_that_is_its_benchmark_has_no_relative_risk_at_any_horizon():
    weights = {"weights": {"A": 0.7, "B": 0.3}}
    result = risk(portfolio=weights | {"value": 1e6}, benchmark=weights, horizon=5)
    assert (result.relative.levels[1].ratio, result.relative.levels[1].es) == pytest.approx((1, 0), abs=1e-6)
    assert "model_disagrees" not in codes(result)


def test_each_book_has_its_own_record_in_a_backtest():
    request = {"kind": "backtest", "models": ["recommended", TRACKED], "days": 25, "refit_every": 10} | FIELDS
    result, alone = (tailnest.run(request | {"portfolio": usd(held)}, PRICES) for held in (HOLDINGS, HOLDINGS[:2]))
    book = result.books["Fund/Long"]
    assert book.losses == pytest.approx(alone.losses)
    for ours, theirs in zip(book.models, alone.models, strict=True):
        assert ours.levels[1].var == pytest.approx(theirs.levels[1].var, rel=1e-5)
    assert np.sum([result.books[path].losses for path in ("Fund", "Options")], axis=0) == pytest.approx(result.losses)
    assert result.books["Cash"].models[0].levels[1].exceedances == 0


def test_a_backtest_of_dated_holdings_starts_with_them_and_uses_each_days_own():
    first, second = (str(RETURNS.index[day].date()) for day in (-21, -11))
    history = {first: [{"asset": "A", "amount": 100}], second: [{"asset": "B", "amount": -50, "book": "New"}]}
    request = {"kind": "backtest", "portfolio": {"history": history}, "window": 300, "simulations": 1000, "seed": 1}
    result = tailnest.run(request, PRICES)
    simple = np.expm1(RETURNS)
    assert result.losses == pytest.approx([*(-100 * simple.A[-20:-10]), *(50 * simple.B[-10:])])
    assert np.count_nonzero(result.books["New"].models[0].levels[0].var) == 10
