import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailnest
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(600, correlation=0.8)
PRICES = as_prices(RETURNS)
AMOUNTS = pd.Series({"A": 100.0, "B": -30.0, "C": 50.0})
FIRST, LAST = "2020-02-19", "2020-03-23"
COVID = PRICES.loc[LAST] / PRICES.loc[FIRST] - 1


def replayed(data, *replays, **fields):
    table = data if isinstance(data, tailnest.Table) else tailnest.read(data)
    request = {"kind": "risk", "model": "historical", "portfolio": {"amounts": AMOUNTS.to_dict()}, "window": 250}
    return tailnest.run(request | {"stress": [{"replay": replay} for replay in replays]} | fields, table)


def without(column, first, last):
    prices = PRICES.copy()
    prices.loc[first:last, column] = np.nan
    return prices


@pytest.mark.parametrize("data", [PRICES, as_table(RETURNS)], ids=["prices", "returns"])
def test_a_replay_outside_the_window_goes_from_close_to_close(data):
    result = replayed(data, "covid_2020", {"from": FIRST, "to": LAST}, "all", start="2021-01-01")
    assert [move.name for move in result.stress] == ["covid_2020", f"{FIRST} to {LAST}", "covid_2020", "ukraine_2022"]
    for move in result.stress[:3]:
        assert (move.moves, move.loss) == (pytest.approx(COVID.to_dict()), pytest.approx(-AMOUNTS @ COVID))
    assert not any(code.startswith("replay") for code in codes(result))
    assert result.provenance.request["stress"][1]["replay"] == {"from": FIRST, "to": LAST}


def test_weights_are_todays_holdings_and_are_not_rebalanced_in_a_replay():
    (move,) = replayed(PRICES, "covid_2020", portfolio={"value": 300}, horizon=5, simulations=1000).stress
    assert move.loss == pytest.approx(-100 * COVID.sum())


def test_the_worst_periods_are_those_of_a_plain_search_and_do_not_overlap():
    losses, expected = -(PRICES.shift(-10) / PRICES - 1).dropna().to_numpy() @ AMOUNTS.to_numpy(), []
    for start in np.argsort(-losses):
        if all(abs(start - other) >= 10 for other in expected):
            expected.append(start)
    moves = replayed(PRICES, {"worst": 5, "days": 10}).stress
    assert [move.loss for move in moves] == pytest.approx(losses[expected[:5]])
    assert moves[0].dates == tuple(PRICES.index[[expected[0], expected[0] + 10]].date)
    assert replayed(PRICES, stress={"worst": 5, "days": 10}).stress == moves
    undated = replayed(PRICES.reset_index(drop=True), {"worst": 5, "days": 10}).stress
    assert [move.loss for move in undated] == [move.loss for move in moves]


def test_a_factor_without_history_is_predicted_for_as_long_as_it_has_none():
    window, listed = RETURNS[-250:], "2020-03-06"
    slopes = np.linalg.solve(window[["A", "B"]].cov(), window.cov().C[:2])
    result = replayed(without("C", None, "2020-03-05"), "covid_2020")
    early = slopes @ np.log(PRICES.loc[listed] / PRICES.loc[FIRST])[:2]
    expected = early + np.log(PRICES.C[LAST] / PRICES.C[listed])
    assert np.log1p(result.stress[0].moves["C"]) == pytest.approx(expected, abs=0.01 * abs(early))
    assert result.stress[0].predicted == ["C"]
    assert "replay_predicted" in codes(result)


def test_a_proxy_stands_in_before_any_prediction():
    result = replayed(without("C", None, "2020-06-01"), "covid_2020", proxies={"C": "B"})
    assert (result.stress[0].moves["C"], result.stress[0].predicted) == (pytest.approx(COVID.B), [])
    assert "replay_proxied" in codes(result)


def test_a_gap_between_two_quotes_changes_nothing_and_a_holiday_takes_the_close_before():
    assert replayed(without("C", "2020-02-21", "2020-03-19"), "covid_2020").stress[0].moves["C"] == pytest.approx(
        COVID.C
    )
    result = replayed(without("C", LAST, LAST), "covid_2020")
    assert result.stress[0].moves["C"] == pytest.approx(PRICES.C["2020-03-20"] / PRICES.C[FIRST] - 1)
    assert "replay_holiday" in codes(result)


def test_a_negative_price_is_replayed_by_absolute_changes_and_otherwise_is_a_serious_warning():
    prices = PRICES.copy()
    prices.loc[LAST, "A"] = -30.0
    assert ("replay_unpriced", "serious") in {(w.code, w.severity) for w in replayed(prices, "covid_2020").warnings}
    fields = {"portfolio": {"positions": {"A": 2}}, "market": {"changes": {"A": "absolute"}}}
    assert replayed(prices, "covid_2020", **fields).stress[0].loss == pytest.approx(2 * (PRICES.A[FIRST] + 30))


def test_market_moves_are_tabulated_beside_conditions_and_add_up_in_the_records():
    tables = replayed(PRICES, stress=[{"replay": "covid_2020"}, {"volatility_multiplier": 2}]).tables()
    assert tables["stress_losses"].Loss.tolist() == pytest.approx([-AMOUNTS @ COVID])
    assert tables["stress_moves"].Move.tolist() == pytest.approx(COVID.tolist())
    assert set(tables["stress"].Stress) == {"volatility times 2"}
    records = tables["records"].query("stress == 'covid_2020'").groupby("scope")["var"].sum()
    assert records.to_dict() == pytest.approx(dict.fromkeys(["asset", "portfolio"], -AMOUNTS @ COVID))


def test_a_par_curve_is_replayed_as_the_model_sees_it():
    walks = 3 + 0.04 * np.random.default_rng(0).standard_normal((len(PRICES), 3)).cumsum(axis=0)
    yields = pd.DataFrame(walks, PRICES.index, ["USD_6M", "USD_2Y", "USD_10Y"])
    bond = {"type": "bond", "face": 1e6, "coupon": 0.03, "frequency": 2, "maturity": "2029-02-15"}
    fields = {"portfolio": {"currency": "USD", "holdings": [bond]}, "market": {"curves": {"USD": {"quotes": "par"}}}}
    result = replayed(yields, {"worst": 6}, **fields, window=600, levels=[0.99])
    assert np.mean([move.loss for move in result.stress]) == pytest.approx(result.levels[0].es)


def test_a_book_in_four_currencies_loses_what_the_reference_says(market_data):
    files = [
        pd.read_csv(market_data / name, index_col=0, parse_dates=True) for name in ("indices_world.csv", "fx_ecb.csv")
    ]
    data = pd.concat(files, axis=1, sort=True)
    today = data.loc["2024-12-30"]
    holdings = [
        {"asset": asset, "currency": asset[-3:], "amount": 1e6 * today.get(f"EUR{asset[-3:]}", 1) / today.EURUSD}
        for asset in ("SP500_USD", "DAX_EUR", "FTSE_GBP", "N225_JPY")
    ]
    fields = {"portfolio": {"currency": "USD", "holdings": holdings}, "end": "2024-12-30"}
    moves = replayed(data, "lehman_2008", "brexit_2016", "covid_2020", **fields).stress
    reference = json.loads((Path(__file__).parents[1] / "fixtures" / "books.json").read_text())["four_currency"]
    assert {"{}..{}".format(*move.dates): move.loss for move in moves} == pytest.approx(reference["replay_loss"])
