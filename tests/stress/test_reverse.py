import numpy as np
import pytest
from scipy import optimize, special, stats

import tailnest
from tailnest import InputError
from tests.markets import as_table, codes, garch_returns
from tests.presentation.books import fund
from tests.stress.elliptical import COVARIANCE, EXPOSURES, NESTED, RETURNS, SIGMA, SPREAD, risk, scores_of

FUND = tailnest.read(fund.prices())


def reverse(*losses):
    return [{"reverse": {"loss": loss}} for loss in losses]


def test_under_a_normal_law_the_move_and_its_chance_are_the_closed_forms():
    sizes = [2, 4.5, 6]
    for size, move in zip(sizes, risk(stress=reverse(*(size * SPREAD for size in sizes))).stress, strict=True):
        assert move.loss == pytest.approx(size * SPREAD, rel=1e-9)
        assert scores_of(move) * SIGMA == pytest.approx(-size * COVARIANCE @ EXPOSURES / SPREAD, rel=2e-3)
        assert move.probability == pytest.approx(special.ndtr(-size), abs=4 * move.probability_standard_error)
        assert move.probability_standard_error < 0.06 * move.probability


def test_a_historical_model_takes_the_least_mahalanobis_distance_and_counts_its_days():
    covariance, mean = RETURNS.cov().to_numpy(), RETURNS.mean().to_numpy()
    result = risk(model="historical", stress=reverse(2 * SPREAD, 40 * SPREAD))
    near, far = result.stress
    expected = mean - (2 * SPREAD + EXPOSURES @ mean) * covariance @ EXPOSURES / (EXPOSURES @ covariance @ EXPOSURES)
    assert scores_of(near) * SIGMA == pytest.approx(expected, rel=1e-3)
    assert near.probability == pytest.approx(np.mean(-RETURNS.to_numpy() @ EXPOSURES > 2 * SPREAD), abs=1 / 600)
    assert (far.loss, far.probability) == (pytest.approx(40 * SPREAD), None)
    assert "None of 600" in far.reason


def test_under_a_nested_copula_the_move_is_the_mode_that_a_general_solver_finds():
    copula, sizes = tailnest.load_copula(NESTED, list("ABC")), EXPOSURES * SIGMA / SPREAD
    found = optimize.minimize(
        lambda z: z @ z / 2 - copula.log_density(special.ndtr(z))[0],
        np.full(3, -2.0),
        constraints={"type": "eq", "fun": lambda z: sizes @ z + 2.5},
        tol=1e-12,
    )
    assert scores_of(risk(NESTED, stress=reverse(2.5 * SPREAD)).stress[0]) == pytest.approx(found.x, abs=2e-3)


@pytest.mark.parametrize("fields", [{}, {"draws": "importance"}, {"horizon": 3}], ids=str)
def test_under_the_anchor_losing_the_var_has_the_chance_of_its_level(fields):
    fields = fields | {"table": as_table(garch_returns(400)), "model": "recommended", "simulations": 5000}
    level = risk(**fields).levels[1]
    (move,) = risk(**fields, stress=reverse(level.var)).stress
    assert abs(level.multiplier - 1) > 0.005
    assert (move.loss, move.probability) == pytest.approx((level.var, 0.01))
    assert risk(**fields, stress={"shocks": move.moves}).stress[0].loss == pytest.approx(level.var)


def options(*legs):
    terms = {"type": "option", "asset": "INDEX", "expiry": "2025-01-31", "volatility": 0.16, "rate": 0.0}
    holdings = [terms | {"right": right, "strike": strike, "quantity": quantity} for right, strike, quantity in legs]
    return {"table": FUND, "model": "historical", "portfolio": {"holdings": holdings}}


def test_a_book_without_delta_is_moved_to_one_side_and_both_count_towards_the_chance():
    def value(spot):
        width = 0.16 * np.sqrt(31 / 365)
        d = np.log(spot / 100) / width + width / 2
        return spot * (2 * stats.norm.cdf(d) - 1) - 100 * (2 * stats.norm.cdf(d - width) - 1)

    (move,) = risk(**options(("put", 100, -1), ("call", 100, -1)), stress=reverse(0.2)).stress
    spots = 100 * (fund.prices().INDEX.pct_change().dropna() + 1)
    assert value(100 * (1 + move.moves["INDEX"])) - value(100) == pytest.approx(0.2)
    assert move.probability == pytest.approx(np.mean(value(spots) - value(100) > 0.2), abs=1 / 299)


def test_a_loss_that_cannot_happen_is_refused_or_has_a_reason():
    with pytest.raises(InputError, match="not below the 1 at stake"):
        risk(portfolio={}, stress=reverse(1e6))
    spread = options(("call", 100, -1), ("call", 110, 1))
    result = risk(**spread, stress=reverse(10))
    assert result.stress[0].loss is None
    assert "stress_refused" in codes(result)
