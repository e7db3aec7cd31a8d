"""The user is told when the assets of a comparison change the days on which the portfolio itself is measured."""

import numpy as np
import pytest

import tailnest
from tests.markets import as_prices, codes, garch_returns

PRICES = as_prices(garch_returns(400, 2))
COMPARISONS = {
    "benchmark": {"weights": {"B": 1}},
    "previous": {"weights": {"B": 1}},
    "what_if": [{"trades": [{"asset": "B", "amount": 1}]}],
    "stress": [{"shocks": {"B": -0.1}, "others": "predicted"}],
}


def without(asset, rows):
    prices = PRICES.copy()
    prices.loc[prices.index[rows], asset] = np.nan
    return prices


def risk(prices, field="benchmark", **fields):
    request = {"kind": "risk", "model": "historical", "portfolio": {"weights": {"A": 1}}, field: COMPARISONS[field]}
    return tailnest.run(request | fields, prices)


def told(result):
    return next(notice for notice in result.warnings if notice.code == "own_figures_moved")


@pytest.mark.parametrize("field", COMPARISONS)
def test_each_field_that_brings_another_calendar_is_named(field):
    notice = told(risk(without("B", slice(50, 250, 10)), field))
    assert f"own VaR and ES are not those that it has without `{field}`" in notice.message
    assert "with B, 20 of its last 380 days are left out" in notice.message
    assert notice.severity == "serious"


@pytest.mark.parametrize(
    ("prices", "fields", "words", "severity"),
    [
        (without("B", [50]), {}, "1 of its last 399 days", "caution"),
        (without("B", [-1]), {}, f"valued on {PRICES.index[-2].date()} and not on", "serious"),
        (without("B", slice(100)), {}, "100 of its last 400 days", "serious"),
        (without("A", [50, 60]), {"missing": "fill"}, "2 days on which it has no prices", "caution"),
    ],
)
def test_the_change_is_described_again_when_the_request_is_repeated(prices, fields, words, severity):
    result = risk(prices, **fields)
    assert words in told(result).message
    assert told(result).severity == severity
    assert told(tailnest.run(result.provenance.request, prices)) == told(result)


@pytest.mark.parametrize(("prices", "fields"), [(without("A", [50]), {}), (without("B", [50]), {"window": 300})])
def test_nothing_is_said_where_the_portfolio_keeps_its_days(prices, fields):
    assert "own_figures_moved" not in codes(risk(prices, **fields))
