"""The `tail` criterion, and the warnings of a fit whose tails the data reject."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

import tailnest
from tailnest import load_copula
from tailnest.copulas import HopacModel, KendallModel, Observations, fit_copula, model_names
from tailnest.copulas.choosing.tails import BroadPortfolio
from tailnest.models import AnyCopulaModel, all_written_out
from tailnest.notices import collecting

ASSETS = [f"x{j}" for j in range(12)]


def fit(observations, **model):
    with collecting() as notices:
        copula = fit_copula(TypeAdapter(AnyCopulaModel).validate_python(model), observations)
    return copula, {notice.code: notice.severity for notice in notices}


def equicorrelated(rho, assets=ASSETS, **fields):
    matrix = rho + (1 - rho) * np.eye(len(assets))
    return load_copula({"type": "gaussian", "correlation": matrix.tolist(), "children": assets} | fields)


def observe(copula, rows, seed=1):
    return Observations.from_ranks(copula.assets, copula.sample(rows, seed=seed))


def value_at_risk(copula):
    return -np.quantile(stats.t.ppf(copula.sample(20_000, seed=2), 6).mean(axis=1), 0.01)


def test_the_profiles_of_gaussian_copulas_compare_as_their_closed_forms_do():
    portfolio = BroadPortfolio(observe(equicorrelated(0.3), 20_000), np.zeros(12, dtype=bool))
    model, data = ((1 + 11 * rho) / 12 for rho in (0.6, 0.3))
    expected = [np.sqrt(model / data)] * 3 + [np.sqrt((1 - model) / (1 - data))]
    assert portfolio.compare(equicorrelated(0.6)).ratios == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    "truth",
    [
        {"family": "clayton", "theta": 0.9},
        {"family": "gumbel", "theta": 1.45},
        {"family": "gumbel", "theta": 1.45, "reflected": ASSETS},
        {"family": "frank", "theta": 3.0},
    ],
    ids=["clayton", "gumbel", "survival gumbel", "frank"],
)
@pytest.mark.parametrize("model", ["archimedean", "hopac", "lshac"])
def test_the_tail_criterion_finds_the_true_value_at_risk_whichever_tail_is_heavy(truth, model):
    copula = load_copula({"type": "archimedean", "children": ASSETS} | truth)
    method = {"method": "pooled"} if model == "hopac" else {}
    fitted, _ = fit(observe(copula, 2000), type=model, criterion="tail", **method)
    # The four truths have one tau, and yet VaRs that are half apart.
    assert value_at_risk(fitted) == pytest.approx(value_at_risk(copula), rel=0.13)


def test_a_family_that_cannot_reach_the_datas_tau_is_passed_over():
    fitted, codes = fit(observe(equicorrelated(0.9, ASSETS[:3]), 600), type="lshac", criterion="tail")
    assert fitted.kendall_tau().min() == pytest.approx(2 / np.pi * np.arcsin(0.9), abs=0.06)
    assert "dependence_clamped" not in codes


def test_hedges_are_reflected_and_then_count_as_part_of_the_portfolio():
    truth = equicorrelated(0.5, reflected=ASSETS[:3])
    fitted, codes = fit(observe(truth, 1000), type="hopac", method="pooled", criterion="tail")
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.09)
    assert not {"dependence_understated", "dependence_overstated"} & set(codes)


def test_a_fit_says_which_tail_the_data_reject_and_which_way():
    observations = observe(equicorrelated(0.4), 2000)
    gumbel = {"type": "hac", "family": "gumbel", "method": "pooled"}
    light, heavy = (fit(observations, **gumbel, reflect=reflect)[1] for reflect in ("none", "all"))
    assert light == {"dependence_understated": "serious", "upper_tail_misfit": "info"}
    assert heavy == {"dependence_overstated": "caution", "upper_tail_misfit": "caution"}


@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_the_right_family_is_seldom_warned_about(family):
    truth = load_copula({"type": "archimedean", "family": family, "theta": 1.5, "children": ASSETS[:5]})
    model = {"type": "archimedean", "family": family, "reflect": "none"}
    assert sum(bool(fit(observe(truth, 500, seed), **model)[1]) for seed in range(20)) <= 1


def test_kendall_clusters_are_cut_finer_until_the_tail_holds():
    rng = np.random.default_rng(3)
    sectors = np.repeat(rng.normal(size=(150, 6)), 12, axis=1)
    data = rng.normal(size=(150, 1)) + 0.7 * sectors + rng.normal(size=(150, 72))
    observations = Observations.from_ranks([f"x{j}" for j in range(72)], data)
    model = {"type": "kendall", "cluster_family": "frank", "reflect": "none"}
    coarse, coarse_codes = fit(observations, **model, clusters=6)
    fine, fine_codes = fit(observations, **model, criterion="tail")
    truth = equicorrelated((1 + 0.49 * 11 / 71) / 2.49, list(observations.assets))
    assert "dependence_understated" in coarse_codes.keys() - fine_codes.keys()
    assert value_at_risk(coarse) < 0.85 * value_at_risk(truth) < value_at_risk(fine)


def raw_var(table, model, **fields):
    request = {"kind": "risk", "model": model, "seed": 1, "levels": [0.99], "simulations": 40_000} | fields
    result = tailnest.run(request, table)
    return result.levels[0].var, result


def test_on_the_dow_hopac_stays_beside_student_where_bic_jumps(market_data):
    table = tailnest.read(market_data / "dow30_prices.csv")
    student = {window: raw_var(table, "student", window=window)[0] for window in (600, 700)}
    for model, window in [("hopac", 600), ("hopac", 700), ("kendall", 700), ("lshac", 700)]:
        var, result = raw_var(table, model, window=window)
        assert var == pytest.approx(student[window], rel=0.1)
        assert result.model_dump()["provenance"]["request"]["model"]["criterion"] == "tail"
    var, result = raw_var(table, {"type": "hopac", "criterion": "bic"}, window=600)
    assert var < 0.85 * student[600]
    assert "dependence_understated" in [warning.code for warning in result.warnings]


def test_fit_keeps_bic_and_a_written_out_criterion_does_not_rename_models():
    models = [HopacModel(family="clayton"), HopacModel(), KendallModel(criterion="bic"), KendallModel()]
    assert model_names(all_written_out(models, 3)) == ["hopac (clayton)", "hopac", "kendall (bic)", "kendall (tail)"]
    assert HopacModel().written_out(forecasting=False).criterion == "bic"


def test_auto_passes_over_the_best_bic_if_the_data_reject_its_tail():
    observations = observe(equicorrelated(0.4), 2000)
    likely = {"type": "opac", "family": "gumbel", "reflect": "all"}
    sound = {"type": "fixed", "copula": equicorrelated(0.3, type="student", df=2).document()}
    auto = {"type": "auto", "candidates": [likely, sound]}
    chosen = [fit(observations, **auto, criterion=criterion)[0].document()["type"] for criterion in ("bic", "tail")]
    assert chosen == ["archimedean", "student"]
