import numpy as np
import pytest
from scipy import integrate, special, stats

import tailnest
from tailnest import InputError, engine
from tests.markets import as_prices, as_table, codes, garch_returns
from tests.presentation.books import fund
from tests.stress.elliptical import EXPOSURES, MATRIX, NESTED, RETURNS, SIGMA, STUDENT, risk, scores_of

FUND = tailnest.read(fund.prices())
ON_FUND = {"kind": "risk", "model": "historical", "portfolio": fund.REQUEST["portfolio"]}


def predicted(**scores):
    shocks = {asset: np.expm1(score * SIGMA["ABC".index(asset)]) for asset, score in scores.items()}
    return {"shocks": shocks, "others": "predicted"}


def test_a_shock_is_a_plain_revaluation_that_the_anchor_does_not_scale():
    result = risk(model="recommended", stress={"shocks": {"A": -0.1, "B": 0.05}})
    (move,) = result.stress
    assert result.levels[0].multiplier != 1
    assert move.loss_by_holding == pytest.approx({"A": 70_000, "B": 15_000, "C": 0})
    assert (move.loss, move.moves) == (pytest.approx(85_000), {"A": -0.1, "B": 0.05, "C": 0})


def test_a_curve_shifts_whole_and_a_points_own_shock_stands_before_it():
    stress = [{"shocks": {"USD": 1e-4}}, {"shocks": {"USD_1Y": 0.0, "USD": 0.01, "DAX": -0.1, "EUR/USD": 0.2}}]
    result = tailnest.run(ON_FUND | {"stress": stress}, FUND)
    parallel, mixed = result.stress
    assert parallel.loss_by_holding["note"] == pytest.approx(result.holdings["note"].dv01, rel=1e-3)
    assert (mixed.moves["USD_1Y"], mixed.moves["USD_10Y"]) == (0, 0.01)
    assert mixed.loss_by_book["Fund/Equity"] == pytest.approx(4e7 * 1.1 * (0.9 * 1.2 - 1))
    assert mixed.loss_by_book["Fund"] + mixed.loss_by_book["Safe"] == pytest.approx(mixed.loss)


def test_a_shock_to_a_price_with_absolute_changes_is_still_a_return():
    prices = as_prices(garch_returns(100))
    fields = {"portfolio": {"positions": {"A": 3}}, "market": {"changes": {"A": "absolute"}}, "model": "historical"}
    (move,) = risk(table=tailnest.read(prices), **fields, stress={"shocks": {"A": -0.2}}).stress
    assert (move.loss, move.moves["A"]) == pytest.approx((0.6 * prices.A.iloc[-1], -0.2))


def test_gaussian_predictions_are_the_regression_however_far_the_shock():
    result = risk(stress=[predicted(A=-2), predicted(A=-50), predicted(A=-3, C=1)])
    near, far, two = result.stress
    assert scores_of(near) == pytest.approx(-2 * MATRIX[0], rel=1e-4)
    assert scores_of(far) == pytest.approx(-50 * MATRIX[0], rel=1e-4)
    assert scores_of(two) == pytest.approx(MATRIX[:, ::2] @ np.linalg.solve(MATRIX[::2, ::2], [-3, 1]), rel=1e-4)
    assert near.predicted == ["B", "C"]
    assert [notice.code for notice in result.warnings].count("shock_extrapolated") == 1
    rest = EXPOSURES * SIGMA
    spread = np.sqrt(rest @ (MATRIX - np.outer(MATRIX[0], MATRIX[0])) @ rest)
    assert near.loss_range == pytest.approx(near.loss + stats.norm.ppf([0.05, 0.95]) * spread, abs=0.1 * spread)


def test_student_predictions_are_the_conditional_means_of_the_closed_form():
    known = stats.t.ppf(special.ndtr(-3), 4)

    def mean_score(rho):
        law = stats.t(5, rho * known, np.sqrt((4 + known**2) * (1 - rho**2) / 5))
        x = np.linspace(-150, 150, 6001)
        return integrate.trapezoid(-np.sign(x) * special.ndtri(stats.t.cdf(-np.abs(x), 4)) * law.pdf(x), x)

    (move,) = risk(STUDENT, stress=predicted(A=-3)).stress
    assert scores_of(move)[1:] == pytest.approx([mean_score(0.6), mean_score(0.3)], abs=0.01)


def test_nested_predictions_are_those_of_brute_force():
    scores = special.ndtri(tailnest.load_copula(NESTED, list("ABC")).sample(2_000_000, 0))
    one, two = risk(NESTED, stress=[predicted(A=-2), predicted(A=-2, C=-1)]).stress
    near = np.abs(scores[:, 0] + 2) < 0.05
    assert scores_of(one) == pytest.approx(scores[near].mean(axis=0), abs=0.03)
    assert scores_of(two) == pytest.approx(scores[near & (np.abs(scores[:, 2] + 1) < 0.15)].mean(axis=0), abs=0.04)


def test_a_predicted_price_stops_at_the_cap_with_a_warning():
    result = risk(price_cap=1.2, stress={"shocks": {"A": 3.0}, "others": "predicted"})
    assert result.stress[0].moves == pytest.approx({"A": 3.0, "B": 0.2, "C": 0.2})
    assert "price_cap_binds" in codes(result)


def test_a_factor_that_is_not_held_moves_a_historical_model_by_regression():
    fields = {"model": "historical", "portfolio": {"amounts": {"B": 100}}}
    result = risk(**fields, stress=[predicted(A=-3), {"shocks": {"C": -0.1}}])
    slope, intercept = np.polyfit(RETURNS.A, RETURNS.B, 1)
    assert result.stress[0].loss == pytest.approx(-100 * np.expm1(intercept - 3 * SIGMA[0] * slope))
    assert result.levels[0].var == pytest.approx(risk(**fields).levels[0].var)
    assert (result.stress[1].loss, result.stress[1].moves["C"]) == (0, -0.1)
    assert "shock_not_held" in codes(result)


def test_a_request_with_a_factor_that_is_not_held_runs_again_from_its_provenance():
    table = as_table(garch_returns(300))
    first = risk(table=table, model="student", portfolio={}, assets=["B", "C"], stress=predicted(A=-3))
    assert first.exposures == {"B": 0.5, "C": 0.5, "A": 0}
    assert tailnest.run(first.provenance.request, table).stress == first.stress


@pytest.mark.parametrize(
    ("stress", "named"),
    [
        ({"shocks": {"INDEX": -20}}, "-0.2 is a fall of 20%"),
        ({"shocks": {"USD": 100}}, "0.01 is 100 basis points"),
        ({"shocks": {"INDEX": -1}, "others": "predicted"}, "out of range"),
        ({"shocks": {"INDX": -0.1}}, "did you mean INDEX"),
        ({"shocks": {"INDEX": -0.1}, "volatility_multiplier": 2}, "one kind"),
        ({"replay": "covid_2020", "others": "predicted"}, "goes with `shocks`"),
        ({"replay": "covid"}, "covid_2020"),
        ({"replay": "covid_2020"}, "no history covers 2020-02-19 to 2020-03-23"),
        ({"replay": {"from": "2024-06-03", "to": "2025-01-10"}}, "runs from 2023-11-08 to 2024-12-31"),
        ({"replay": {"from": "2024-06-03", "to": "2024-06-03"}}, "must be before"),
        ({"replay": {"worst": 1, "days": 300}}, "299 returns"),
        ({"replay": {"worst": 1, "day": 3}}, "day: unknown field"),
        ({"reverse": {"loss": -5}}, "greater than 0"),
        ({"name": "nothing"}, "give `shocks`"),
    ],
)
def test_a_bad_scenario_is_refused_before_any_fit(stress, named):
    with pytest.raises(InputError, match=named):
        engine.prepare(ON_FUND | {"stress": stress}, FUND)
