"""Holdings through whole requests."""

import numpy as np
import pandas as pd
import pytest

import tailnest
from tailnest.market import SAMPLES
from tests.markets import codes
from tests.portfolio.world import FRAME, bond, mixed_holdings, option, table_of


def run(holdings, frame=FRAME, kind="risk", **fields):
    request = {"kind": kind, "portfolio": {"currency": "USD", "holdings": holdings}, "levels": [0.99]}
    return tailnest.run(request | {"seed": 1, "simulations": 4000} | fields, table_of(frame))


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_mixed_books_contributions_add_up_and_its_request_repeats_it(horizon):
    result = run(mixed_holdings(), horizon=horizon)
    (level,) = result.levels
    for parts in (level.contributions, level.factor_class_contributions):
        assert sum(part.es for part in parts.values()) == pytest.approx(level.es)
    assert set(level.factor_class_contributions) >= {"equity", "fx", "rates", "credit", "volatility"}
    again = tailnest.run(result.model_dump(mode="json")["provenance"]["request"], table_of(FRAME))
    assert (again.levels, again.warnings) == (result.levels, result.warnings)


def test_matched_hedges_have_no_risk():
    swap = {"type": "swap", "notional": 1e6, "fixed_rate": 0.04, "pay": "fixed", "frequency": 2}
    future = {"type": "future", "asset": "IDX", "quantity": -2, "multiplier": 50}
    strike = {"type": "bond", "face": -4e5, "coupon": 0, "maturity": "2024-12-20"}
    for hedged in (
        [bond(), swap | {"maturity": "2031-02-15"}],
        [{"asset": "IDX", "quantity": 100}, future],
        [{"asset": "IDX", "quantity": 100}, option(quantity=100), option(right="call", quantity=-100), strike],
    ):
        assert abs(run(hedged).levels[0].es) < 1e-6 < 1000 < run(hedged[:1]).levels[0].es


def test_a_backtests_day_is_the_risk_of_the_day_before():
    holdings = [holding for holding in mixed_holdings() if "price" not in holding]
    backtest = run(holdings, kind="backtest", models=["historical"], window=200, days=5)
    before = run(holdings, model="historical", window=200, end=FRAME.index[-4].date())
    assert backtest.models[0].levels[0].var[2] == pytest.approx(before.levels[0].var, rel=1e-7)


def test_cash_alone_has_a_var_of_nothing():
    result = run([{"type": "cash", "amount": 5}])
    assert (result.value, result.levels[0].var, "nothing_at_risk" in codes(result)) == (5, 0, True)


@pytest.mark.parametrize("model", ["recommended", "gaussian", "filtered_historical", "hac"])
def test_points_that_move_as_one_or_stand_still_near_zero_give_the_risk_of_their_own_history(model):
    rng = np.random.default_rng(2)
    level = 0.05 * rng.standard_normal(len(FRAME))
    points = {f"USD_{n}Y": 2 + np.cumsum(level + 0.005 * rng.standard_normal(len(FRAME))) for n in (2, 5, 10)}
    seldom = np.cumsum(0.01 * rng.choice([-1, 0, 1], len(FRAME), p=[0.05, 0.9, 0.05]))
    frame = pd.DataFrame(points | {"USD_3M": 0.0, "USD_1Y": np.abs(seldom)}, index=FRAME.index).round(3)
    ladder = [bond(maturity=f"{2024 + years}-06-14") for years in (1, 2, 5, 10)]
    result = run(ladder, frame, model=model, levels=[0.95])
    assert result.levels[0].es == pytest.approx(
        run(ladder, frame, model="historical", levels=[0.95]).levels[0].es, rel=0.2
    )
    assert "short_position_capped" not in codes(result)


def test_the_sample_books_put_lessens_its_risk():
    sample = SAMPLES["book"]
    request = {"kind": "risk", "portfolio": sample.portfolio, "market": sample.market, "simulations": 4000, "seed": 1}
    result = tailnest.run(request, sample.table())
    level = result.levels[-1]
    assert level.contributions["SP500 2400 put 2019-03-15"].es < 0 < level.factor_class_contributions["commodity"].es
    assert result.warnings == []
