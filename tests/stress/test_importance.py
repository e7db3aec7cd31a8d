import numpy as np
import pytest
from scipy import special, stats

import tailnest
from tailnest.forecasting.scenarios import Replay
from tests.markets import codes
from tests.stress.elliptical import COVARIANCE, EXPOSURES, GAUSSIAN, NESTED, NORMAL, SIGMA, SPREAD, TABLE, risk

FAR = 0.9999


def normal_figures(level):
    return np.array([stats.norm.ppf(level), stats.norm.pdf(stats.norm.ppf(level)) / (1 - level)])


def errors_of(estimate):
    return np.array([estimate.var_standard_error, estimate.es_standard_error])


def assert_within_error(estimate, expected):
    assert (np.abs([estimate.var, estimate.es] - expected) < 4 * errors_of(estimate)).all()


def test_far_tails_and_their_contributions_match_the_closed_forms():
    result = risk(draws="importance", levels=[0.95, FAR])
    for level in result.levels:
        assert_within_error(level, SPREAD * normal_figures(level.level))
        for share, part in zip(
            EXPOSURES * (COVARIANCE @ EXPOSURES) / SPREAD, level.contributions.values(), strict=True
        ):
            assert_within_error(part, share * normal_figures(level.level))
        assert sum(part.es for part in level.contributions.values()) == pytest.approx(level.es)
        assert sum(part.var for part in level.contributions.values()) == pytest.approx(level.var)
    assert errors_of(result.levels[1]).max() < 0.003 * result.levels[1].var
    assert result.cross_check.model == result.levels[0].es
    assert result.histogram == risk().histogram


def test_books_and_comparisons_have_far_tails_of_their_own():
    holdings = [{"asset": asset, "amount": size, "book": asset} for asset, size in zip("ABC", EXPOSURES, strict=True)]
    portfolio = {"holdings": holdings}
    result = risk(draws="importance", levels=[FAR], portfolio=portfolio, previous={"amounts": {"B": 1e6}})
    for book, spread in zip(result.books.values(), np.abs(EXPOSURES) * SIGMA, strict=True):
        assert [book.levels[0].var, book.levels[0].es] == pytest.approx(spread * normal_figures(FAR), rel=0.015)
    assert_within_error(result.previous.levels[0], 1e6 * SIGMA[1] * normal_figures(FAR))


def test_weights_multiply_along_a_path():
    fields = {"portfolio": {"amounts": dict(zip("ABC", EXPOSURES, strict=True))}, "levels": [0.999], "horizon": 3}
    tilted, ordinary = (risk(**fields, draws=draws).levels[0] for draws in ("importance", "random"))
    assert_within_error(tilted, np.sqrt(3) * SPREAD * normal_figures(0.999))
    assert tilted.es_standard_error < ordinary.es_standard_error / 2


@pytest.mark.parametrize("calibration", ["none", "anchored"])
def test_the_stated_errors_are_the_spread_over_seeds(calibration):
    model = {"type": "fixed", "copula": NESTED, "margins": NORMAL, "calibration": calibration}
    fields = {"model": model, "draws": "importance", "levels": [0.999], "simulations": 3000}
    if calibration == "none":
        fields["stress"] = {"below_quantile": {"A": 1e-3, "C": 1e-3}}
    results = [risk(**fields, seed=seed) for seed in range(40)]
    series = [[result.levels[0] for result in results]]
    if calibration == "none":
        series += [[each.contributions["A"] for each in series[0]], [result.stress[0].levels[0] for result in results]]
    for estimates in series:
        spread = np.std([[each.var, each.es] for each in estimates], axis=0, ddof=1)
        assert np.mean([errors_of(each) for each in estimates], axis=0) == pytest.approx(spread, rel=0.4)


def test_a_condition_of_one_in_ten_thousand_needs_no_option():
    rng, slopes = np.random.default_rng(0), COVARIANCE[0] / SIGMA[0]
    scores = special.ndtri(1e-4 * rng.random(1_000_000))
    losses = -(EXPOSURES @ slopes) * scores + np.sqrt(SPREAD**2 - (EXPOSURES @ slopes) ** 2) * rng.normal(size=10**6)
    (stress,) = risk(stress={"below_quantile": {"A": 1e-4}}, simulations=100_000).stress
    assert stress.probability == pytest.approx(1e-4, abs=4 * stress.probability_standard_error)
    assert stress.mean_loss == pytest.approx(losses.mean(), rel=0.005)
    for level in stress.levels:
        var = np.quantile(losses, level.level)
        assert_within_error(level, np.array([var, losses[losses > var].mean()]))
        assert errors_of(level).max() < 0.01 * var


def test_a_rare_joint_condition_has_the_chance_that_the_copula_gives(monkeypatch):
    stress = {"below_quantile": {"A": 1e-3, "B": 1e-2, "C": 2e-4}}
    (found,) = risk(NESTED, stress=stress).stress
    exact = tailnest.load_copula(NESTED, list("ABC")).cdf([1e-3, 1e-2, 2e-4])[0]
    assert found.probability == pytest.approx(exact, abs=4 * found.probability_standard_error)
    monkeypatch.setattr(Replay, "_KEPT_VALUES", 100)
    assert risk(NESTED, stress=stress).stress == [found]


def test_a_rare_joint_condition_under_a_normal_law_has_its_exact_chance():
    (found,) = risk(stress={"below_quantile": dict.fromkeys("ABC", 0.005)}).stress
    law = stats.multivariate_normal(cov=GAUSSIAN["correlation"], abseps=1e-8, seed=0)
    exact = law.cdf(np.full(3, special.ndtri(0.005)))
    assert found.probability == pytest.approx(exact, abs=4 * found.probability_standard_error)
    assert errors_of(found.levels[1]).max() < 0.01 * found.levels[1].var


def test_a_rare_condition_on_independent_assets_is_given_more_draws():
    copula = {"type": "independence", "children": list("ABC")}
    (found,) = risk(copula, simulations=10_000, stress={"below_quantile": dict.fromkeys("ABC", 0.05)}).stress
    assert found.probability == pytest.approx(0.05**3, abs=4 * found.probability_standard_error)
    assert found.mean_loss == pytest.approx(EXPOSURES @ SIGMA * normal_figures(0.95)[1], rel=0.02)
    assert found.effective_sample_size > 1000


def test_a_rare_fall_over_several_days_is_reached_too():
    threshold = 2 * SIGMA[0] * special.ndtri(1e-4)
    (found,) = risk(horizon=4, simulations=5000, stress={"below_return": {"A": threshold}}).stress
    assert found.probability == pytest.approx(1e-4, abs=4 * found.probability_standard_error)
    assert found.levels[0].var is not None


def test_a_rare_quantile_over_several_days_says_that_it_is_rough():
    assert "stress_quantile_rough" in codes(risk(horizon=2, simulations=1000, stress={"below_quantile": {"A": 1e-5}}))


def test_where_importance_does_not_apply_the_ordinary_figures_come_with_a_warning():
    result = risk(model="historical", draws="importance")
    assert result.levels == risk(model="historical").levels
    request = {"kind": "backtest", "models": ["gaussian"], "window": 595, "simulations": 500, "draws": "importance"}
    assert "importance_unused" in codes(result) & codes(tailnest.run(request, TABLE))
