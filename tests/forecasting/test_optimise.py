import numpy as np
import pytest
from scipy import optimize, stats

import tailnest
from tailnest import InputError
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(400, 5) * [0.6, 1, 1.4, 1, 2]
TABLE = as_table(RETURNS)
SIMPLE = np.expm1(RETURNS.to_numpy())
EXPECTED = dict(zip("ABCDE", (1e-4, 2e-4, 3e-4, 2e-4, 6e-4), strict=True))

# With volatility this small, exp(r) - 1 = r and the loss is normal.
CALM = as_table(RETURNS[list("ABC")] / 1000)
MATRIX = np.array([[1, 0.3, 0.2], [0.3, 1, 0.6], [0.2, 0.6, 1]])
GAUSSIAN = {
    "type": "fixed",
    "copula": {"type": "gaussian", "correlation": MATRIX.tolist(), "children": list("ABC")},
    "margins": {"mean": "zero", "volatility": "constant", "innovations": "normal"},
}
SIGMA = np.sqrt((CALM.values**2).mean(axis=0))
COVARIANCE = MATRIX * np.outer(SIGMA, SIGMA)


def solved(table=TABLE, **fields):
    return tailnest.run({"kind": "optimise", "model": "historical", "seed": 1} | fields, table)


def primal(bounds, rows=(), limits=(), start=None, turnover=None, budget=1):
    """Rockafellar and Uryasev's programme as printed, over weights, trades, the VaR and each day's excess."""
    days, n = SIMPLE.shape
    blank = np.zeros
    unequal = [np.hstack([-SIMPLE, blank((days, n)), -np.ones((days, 1)), -np.eye(days)])]
    unequal += [np.append(row, blank(n + 1 + days))[None] for row in rows]
    limits = [*blank(days), *limits]
    if turnover is not None:
        for sign in (1, -1):
            unequal.append(np.hstack([sign * np.eye(n), -np.eye(n), blank((n, 1 + days))]))
            limits += list(sign * start)
        unequal.append(np.concatenate([blank(n), np.ones(n), blank(1 + days)])[None])
        limits.append(turnover)
    cost = np.concatenate([blank(2 * n), [1], np.full(days, 1 / (0.025 * days))])
    every = [bounds] * n + [(0, None)] * n + [(None, None)] + [(0, None)] * days
    found = optimize.linprog(
        cost, np.vstack(unequal), limits, [np.append(np.ones(n), blank(n + 1 + days))], [budget], every
    )
    return found.fun, found.x[:n]


@pytest.mark.parametrize(
    ("constraints", "plain"),
    [
        ({}, {"bounds": (0, None)}),
        ({"min_weight": None, "budget": 2}, {"bounds": (None, None), "budget": 2}),
        ({"min_weight": -0.1, "max_weight": 0.4}, {"bounds": (-0.1, 0.4)}),
        (
            {"groups": [{"assets": ["C", "E"], "min_weight": 0.3}]},
            {"bounds": (0, None), "rows": [[0, 0, -1, 0, -1]], "limits": [-0.3]},
        ),
        (
            {"min_return": 3e-4, "expected_returns": EXPECTED},
            {"bounds": (0, None), "rows": [[-1, -2, -3, -2, -6]], "limits": [-3]},
        ),
        ({"turnover": 0.5}, {"bounds": (0, None), "start": np.full(5, 0.2), "turnover": 0.5}),
    ],
)
def test_the_least_es_is_that_of_the_plain_programme(constraints, plain):
    result = solved(constraints=constraints, portfolio={"value": 1e6})
    es, weights = primal(**plain)
    assert result.es == pytest.approx(1e6 * es, rel=1e-8)
    assert list(result.weights.values()) == pytest.approx(weights, abs=1e-6)
    assert sum(result.contributions.values()) == pytest.approx(result.es)
    assert result.before.es == pytest.approx(1e6 * np.sort(-SIMPLE.mean(axis=1))[-10:].mean())
    assert tailnest.run(result.provenance.request, TABLE) == result


def test_a_bound_binds_when_any_weight_sits_on_it():
    result = solved(constraints={"max_weight": 0.4, "min_weight": -5, "turnover": 9}, portfolio={"value": 1})
    assert result.binding == ["`max_weight` 0.4", "`budget` 1"]


def test_the_least_es_of_the_sector_funds_is_that_of_highs_and_skfolio(market_data):
    result = solved(tailnest.read(market_data / "etf_sectors.csv"), window=2000, end="2025-12-31")
    assert result.es == pytest.approx(0.029065455229973794, rel=1e-9)
    assert result.weights["XLP"] == pytest.approx(0.80470233, abs=1e-6)
    assert result.out_of_sample.method == "cross_validation" and result.out_of_sample.es > result.es


def test_under_a_normal_law_the_least_es_is_the_least_variance():
    result = solved(CALM, model=GAUSSIAN, constraints={"min_weight": None}, simulations=100_000)
    weights = np.linalg.solve(COVARIANCE, np.ones(3))
    weights /= weights.sum()
    es = np.sqrt(weights @ COVARIANCE @ weights) * stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
    assert list(result.weights.values()) == pytest.approx(weights, abs=0.03)
    assert result.out_of_sample.es == pytest.approx(es, abs=4 * result.out_of_sample.es_standard_error)
    assert result.out_of_sample.es != result.es


@pytest.mark.parametrize("budget", [None, {"A": 3, "B": 1, "C": 1}])
def test_under_a_normal_law_es_parity_is_parity_of_variance(budget):
    result = solved(CALM, model=GAUSSIAN, objective="risk_parity", risk_budget=budget)
    weights, wanted = np.array(list(result.weights.values())), [0.6, 0.2, 0.2] if budget else [1 / 3] * 3
    assert weights.sum() == pytest.approx(1)
    assert weights * (COVARIANCE @ weights) / (weights @ COVARIANCE @ weights) == pytest.approx(wanted, abs=0.02)
    assert np.array(list(result.contributions.values())) / result.es == pytest.approx(wanted, abs=2e-3)


def test_under_a_normal_law_the_best_hedge_is_the_regression_and_what_if_confirms_it():
    fields = {"model": GAUSSIAN, "portfolio": {"amounts": {"C": 1e9}}, "assets": list("ABC"), "simulations": 100_000}
    result = solved(CALM, objective="hedge", hedges=["A", {"asset": "B", "amount": 1e3}], **fields)
    slopes = -1e9 * np.linalg.solve(COVARIANCE[:2, :2], COVARIANCE[:2, 2])
    assert [trade.amount for trade in result.trades] == pytest.approx(slopes, abs=6e7)
    assert result.sizes["B"] == pytest.approx(result.trades[1].amount / 1e3)
    trades = result.model_dump(mode="json")["trades"]
    check = tailnest.run({"kind": "risk", "levels": [0.975], "what_if": [{"trades": trades}], "seed": 1} | fields, CALM)
    assert check.what_if[0].levels[0].es == pytest.approx(result.es)
    assert check.levels[0].es == pytest.approx(result.before.es)


def test_a_future_hedges_its_own_underlying_whole_unless_bounded():
    future = {"type": "future", "asset": "A", "quantity": 1, "multiplier": 10}
    fields = {"objective": "hedge", "portfolio": {"positions": {"A": 250}}, "hedges": [future]}
    result = solved(as_prices(RETURNS), **fields)
    assert (result.trades[0].quantity, result.es) == pytest.approx((-25, 0), abs=1e-6)
    bounded = solved(as_prices(RETURNS), constraints={"min_weight": -10}, **fields)
    assert bounded.es == pytest.approx(0.6 * bounded.before.es)
    assert bounded.binding == ["`min_weight` -10"]


def test_the_default_models_solution_has_the_risk_that_risk_gives_it():
    result = solved(model="recommended", constraints={"max_weight": 0.5}, simulations=20_000)
    request = {"kind": "risk", "portfolio": {"weights": result.weights}, "levels": [0.975], "simulations": 20_000}
    assert tailnest.run(request | {"seed": 1}, TABLE).levels[0].es == pytest.approx(result.es, rel=1e-6)
    assert result.es == pytest.approx(result.multiplier * result.raw.es)


def test_holdings_are_reweighted_around_what_takes_no_weight():
    future = {"type": "future", "asset": "B", "quantity": -1000 / as_prices(RETURNS).B.iloc[-1]}
    holdings = [{"asset": "A", "amount": 700}, {"asset": "B", "amount": 300}, future]
    result = solved(as_prices(RETURNS), portfolio={"holdings": holdings})
    assert result.weights == pytest.approx({"A": 0, "B": 1}, abs=1e-9)
    assert (result.turnover, result.es) == pytest.approx((1.4, 0), abs=1e-9)
    assert "holdings_kept" in codes(result)


def test_many_assets_on_few_days_are_warned_of_as_overfitted():
    result = solved(as_table(garch_returns(200, 25)), constraints={"min_weight": -0.3})
    assert {"optimum_overfitted", "few_days_to_optimise"} <= codes(result)


@pytest.mark.parametrize(
    ("fields", "named", "innocent"),
    [
        (
            {"constraints": {"max_weight": 0.1, "groups": [{"assets": ["A"], "max_weight": 0.5}]}},
            "`max_weight` 0.1, `budget` 1",
            "group",
        ),
        (
            {
                "constraints": {
                    "max_weight": {"A": 0.1, "B": 0.9},
                    "groups": [{"name": "g", "assets": ["A"], "min_weight": 0.2}],
                }
            },
            "0.1 of A, at least 0.2 in group g",
            "of B",
        ),
        (
            {"constraints": {"min_return": 1e-3, "expected_returns": EXPECTED, "max_weight": 5}},
            "`min_weight` 0, `budget` 1, `min_return`",
            "max_weight",
        ),
        (
            {"constraints": {"turnover": 0.1, "max_weight": 0.5}, "portfolio": {"weights": {"A": 0.9, "B": 0.1}}},
            "`max_weight` 0.5, `turnover`",
            "min_weight",
        ),
    ],
)
def test_constraints_that_conflict_are_named_and_no_others(fields, named, innocent):
    with pytest.raises(InputError, match=named) as refusal:
        solved(**fields)
    assert innocent not in str(refusal.value)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"objective": "hedge"}, "takes `hedges`"),
        ({"constraints": {"turnover": 0.1}}, "measured from `portfolio`"),
        ({"constraints": {"min_return": 0.1}}, "expected_returns"),
        ({"constraints": {"max_weight": {"Z": 0.1}}}, "Z is not among"),
        ({"objective": "risk_parity", "constraints": {"max_weight": 0.5}}, "not max_weight"),
        ({"objective": "risk_parity", "risk_budget": {"A": 1}}, "see B"),
        ({"portfolio": {"amounts": {"A": 5, "B": -5}}}, "worth 0"),
    ],
)
def test_a_bad_request_is_refused(fields, named):
    with pytest.raises(InputError, match=named):
        solved(**fields)


def test_a_position_that_never_loses_is_refused_rather_than_taken_without_limit():
    with pytest.raises(InputError, match="no least value"):
        solved(as_table(RETURNS.assign(F=RETURNS.A + 0.001)), constraints={"min_weight": None})
