"""Bad cells, late listings and seldom priced assets."""

import numpy as np
import pandas as pd
import pytest

import tailnest
from tailnest import notices
from tailnest.errors import InputError
from tailnest.market import Selection, select
from tailnest.reading import File, read


@pytest.fixture(scope="module")
def market():
    """Eight assets with a common factor. H is twice as volatile as the rest, and G is nearly its twin."""
    rng = np.random.default_rng(3)
    returns = 0.007 * (rng.standard_normal((1500, 1)) + rng.standard_normal((1500, 8)))
    returns[:, 7] *= 2
    returns[:, 6] = returns[:, 7] + 0.003 * returns[:, 6] / 0.01
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2018-01-01", periods=1500), [*"ABCDEFGH"])


def hidden(frame, assets, kept):
    frame = frame.copy()
    frame.loc[frame.index[:-kept], assets] = np.nan
    return frame


def chosen(data, last=None, **fields):
    with notices.collecting() as found:
        returns = select(read(data) if isinstance(data, pd.DataFrame) else data, Selection(**fields), last=last)
    return returns, {notice.code: notice for notice in found}


def log_returns(frame):
    return np.diff(np.log(frame.to_numpy()), axis=0)


@pytest.mark.parametrize("long", [False, True])
def test_a_bad_cell_refuses_only_the_requests_that_use_it(market, long):
    frame = market[:40].round(2).astype(object).rename_axis("date")
    frame.loc["2018-01-15", "B"] = "1O2.5"
    saved = frame.melt(var_name="ticker", ignore_index=False) if long else frame
    table = read(File("p.csv", saved.to_csv().encode()))
    place = "row 52, column value" if long else "row 12, column B"
    assert place in next(notice.message for notice in table.warnings if notice.code == "bad_cells")
    for fields in ({}, {"assets": ["B"]}, {"missing": "fill"}, {"start": "2018-01-16"}, {"last": 29}):
        with pytest.raises(
            InputError, match=f"{place}: '1O2.5' is not a number, and this request needs B on 2018-01-15"
        ):
            chosen(table, **fields)
    for fields in ({"assets": ["A"]}, {"start": "2018-01-17"}, {"end": "2018-01-12"}, {"last": 28}):
        assert "dates_dropped" not in chosen(table, **fields)[1]


def test_a_total_loss_among_returns_is_a_bad_cell(market):
    returns = market.pct_change()[1:]
    returns.iloc[-1, 0] = -1
    table = read(returns, values="simple_returns")
    assert len(chosen(table, assets=["B"])[0].values) == 1499
    with pytest.raises(InputError, match="loss of 100% or more, and this request needs A"):
        chosen(table)


def test_a_late_listing_that_costs_most_of_the_history_is_serious_and_offers_the_ways_out(market):
    notice = chosen(hidden(market, ["H"], 263))[1]["late_listing"]
    assert notice.severity == "serious" and "estimate" in notice.message and "`proxies`" in notice.message
    assert chosen(hidden(market, ["H"], 1200))[1]["late_listing"].severity == "caution"


def test_a_proxys_returns_stand_in_where_an_asset_has_none(market):
    frame = hidden(market, ["H"], 300)
    frame.iloc[-10, -1] = np.nan
    returns, warnings = chosen(frame, assets=["A", "H"], proxies={"H": "G"})
    truth, proxy = log_returns(market["H"]), log_returns(market["G"])
    np.testing.assert_allclose(returns.values[:1200, 1], proxy[:1200], atol=1e-12)
    np.testing.assert_allclose(returns.values[1200:-10, 1], truth[1200:-10], atol=1e-12)
    assert returns.values[-10, 1] == pytest.approx(proxy[-10]) and returns.prices[-1, 1] == market["H"].iloc[-1]
    assert list(warnings) == ["proxy_used"] and "G for H on 1,201 of 1,500" in warnings["proxy_used"].message

    alone, warnings = chosen(frame, assets=["H"], proxies={"H": "A"})
    assert len(alone.values) == 1498 and warnings["proxy_used"].severity == "serious"
    with pytest.raises(InputError, match="no asset SPX"):
        chosen(frame, proxies={"H": "SPX"})


def test_a_stocks_own_proxy_works_beside_a_curve(market):
    rates = {"USD_1Y": 2 + market["B"] / 100, "USD_5Y": 2.5 + market["C"] / 100}
    bond = {"type": "bond", "face": 100, "coupon": 0.03, "frequency": 1, "maturity": "2026-06-15"}

    def risk(frame, **stock):
        portfolio = {"currency": "USD", "holdings": [{"asset": "H", "quantity": 10, **stock}, bond]}
        return tailnest.run({"kind": "risk", "model": "historical", "portfolio": portfolio}, frame.assign(**rates))

    spliced = market.copy()
    spliced.iloc[:1200, -1] = market["G"][:1200] * market["H"].iloc[1200] / market["G"].iloc[1200]
    proxied = risk(hidden(market, ["H"], 300), proxy="G")
    assert proxied.levels[-1].es == pytest.approx(risk(spliced).levels[-1].es)
    assert "proxy_used" in {notice.code for notice in proxied.warnings}


@pytest.mark.parametrize("values", ["prices", "log_returns"])
def test_an_estimate_keeps_the_variance_and_dependence_of_late_listings(market, values):
    whole = market if values == "prices" else np.log(market).diff()[1:]
    returns, warnings = chosen(read(hidden(whole, ["G", "H"], 400), values=values), missing="estimate")
    truth = log_returns(market)
    assert list(warnings) == ["values_estimated"]
    np.testing.assert_allclose(returns.values[-399:], truth[-399:], atol=1e-12)
    # Three standard errors of what 400 days can tell.
    np.testing.assert_allclose(returns.values[:1000].std(axis=0), truth[:1000].std(axis=0), rtol=0.11)
    correlation = np.corrcoef(returns.values[:1000].T)
    np.testing.assert_allclose(correlation, np.corrcoef(truth[:1000].T), atol=0.12)
    assert correlation[6, 7] > 0.97


def test_an_estimate_is_repeatable_and_sees_nothing_after_the_end(market):
    frame, end = hidden(market, ["H"], 400), market.index[-200]
    first = chosen(frame, missing="estimate", end=end.date())[0]
    np.testing.assert_array_equal(first.values, chosen(frame[:end], missing="estimate")[0].values)
    with pytest.raises(InputError, match="H has 29 returns.*`proxies`"):
        chosen(hidden(market, ["H"], 30), missing="estimate")


def test_returns_over_several_days_do_not_pass_for_one_days(market):
    sparse = market.copy()
    sparse.loc[~sparse.index.day_of_week.isin([1, 4]), "A"] = np.nan
    request = {"kind": "risk", "model": "historical", "levels": [0.95], "window": 500}
    request["portfolio"] = {"weights": {"A": 0.01, "B": 0.5, "C": 0.49}}
    dropped = tailnest.run(request, sparse)
    assert {notice.code: notice.severity for notice in dropped.warnings}["multi_day_returns"] == "serious"
    estimated = tailnest.run(request | {"missing": "estimate"}, sparse)
    assert estimated.levels[0].var == pytest.approx(tailnest.run(request, market).levels[0].var, rel=0.01)

    returns = chosen(sparse, missing="estimate")[0]
    quoted = sparse["A"].notna().to_numpy()
    np.testing.assert_array_equal(returns.prices[quoted, 0], market["A"][quoted])
    assert returns.values[:, 0].std() == pytest.approx(log_returns(market["A"]).std(), rel=0.09)
    assert "multi_day_returns" in chosen(sparse, assets=["A"])[1]
    assert "multi_day_returns" not in chosen(sparse, assets=["B", "C"])[1]


def test_ftse_risk_comes_out_right_with_history_hidden(market_data):
    prices = pd.read_csv(market_data / "ftse98_prices.csv", index_col=0, parse_dates=True).ffill().dropna(axis=1)
    held = prices[["AAL.L", "BARC.L", "BP.L", "GSK.L", "HSBA.L", "KGF.L", "LGEN.L", "RIO.L", "TSCO.L", "VOD.L"]]
    late = hidden(held, ["BP.L", "KGF.L", "RIO.L"], 263)

    def shortfall(returns):
        losses = np.sort(-np.expm1(returns).mean(axis=1))
        return losses[-len(losses) // 40 :].mean()

    truth = shortfall(log_returns(held))
    assert shortfall(chosen(late)[0].values) < 0.8 * truth
    assert shortfall(chosen(late, missing="estimate")[0].values) == pytest.approx(truth, rel=0.1)
