import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tailnest import InputError
from tests.markets import as_table, codes, garch_returns

RETURNS = garch_returns(500)
TABLE = as_table(RETURNS)
NAMES = list("ABCDEF")
FIRST, SECOND = NAMES[:3], NAMES[3:]

TRUTHS = {
    "student": {
        "type": "student",
        "correlation": (0.2 + 0.8 * 0.6 ** abs(np.subtract.outer(range(6), range(6)))).tolist(),
        "df": 4,
        "children": NAMES,
    },
    "hopac": {
        "type": "archimedean",
        "family": "clayton",
        "theta": 0.5,
        "children": [{"theta": 1, "beta": 1.5, "children": FIRST}, {"theta": 0.7, "beta": 2, "children": SECOND}],
    },
    "lshac": {
        "type": "lshac",
        "family": "gumbel",
        "theta": 1.3,
        "children": [
            {"subordinator": "gamma", "a": 1.3, "b": 1, "children": FIRST},
            {"subordinator": "stable", "a": 0.6, "children": SECOND},
        ],
    },
    "kendall": {
        "type": "kendall",
        "nesting": {"type": "student", "correlation": [[1, 0.5], [0.5, 1]], "df": 5},
        "children": [
            {"type": "archimedean", "family": "frank", "theta": 7, "children": FIRST},
            {"type": "archimedean", "family": "clayton", "theta": 2, "children": SECOND},
        ],
    },
}


def fit(table=TABLE, **fields):
    return tailnest.run({"kind": "fit", "model": "student", "seed": 1} | fields, table)


def uniforms_of(document, rows=800):
    sample = tailnest.run({"kind": "sample", "copula": document, "size": rows, "seed": 2})
    return tailnest.read(pd.DataFrame(sample.samples, columns=sample.assets), values="uniforms")


def test_the_criteria_follow_from_the_density_of_the_document_that_comes_back():
    result = fit(model={"type": "student", "margins": "none"}, window=400)
    points = (stats.rankdata(RETURNS[-400:], axis=0) / 401).tolist()
    evaluated = tailnest.run({"kind": "evaluate", "copula": result.copula, "assets": result.assets, "points": points})
    total = sum(evaluated.log_density)
    assert (result.log_likelihood, result.aic, result.bic) == pytest.approx(
        (total, 8 - 2 * total, 4 * np.log(400) - 2 * total)
    )
    assert evaluated.cdf is None and "closed form" in evaluated.reason
    fixed = fit(model={"type": "fixed", "copula": result.copula, "margins": "none"}, window=400)
    assert (fixed.copula, fixed.log_likelihood) == (result.copula, result.log_likelihood)


def test_uniforms_are_used_as_they_are():
    u = np.random.default_rng(0).uniform(0.01, 0.5, (50, 2))
    clayton = {"type": "archimedean", "family": "clayton", "theta": 1, "children": ["A", "B"]}
    result = fit(
        tailnest.read(pd.DataFrame(u, columns=["A", "B"]), values="uniforms"),
        model={"type": "fixed", "copula": clayton},
    )
    assert result.log_likelihood == pytest.approx(np.log(2 * u.prod(1) / (u.sum(1) - u.prod(1)) ** 3).sum())


def test_an_asset_that_moves_against_the_rest_is_reflected_against_them_and_named():
    result = fit(as_table(RETURNS * [1, -1, 1]), model="archimedean")
    assert result.copula["reflected"] in (["B"], ["A", "C"])
    assert result.kendall_tau[0][1] < -0.2 < 0.2 < result.kendall_tau[0][2]
    assert "negative_dependence" in codes(result)


@pytest.mark.parametrize(("reflect", "reflected"), [("none", None), ("all", list("ABC")), (["C"], ["C"])])
def test_a_stated_reflection_is_used_as_given(reflect, reflected):
    assert fit(model={"type": "archimedean", "reflect": reflect}).copula.get("reflected") == reflected


def test_a_survival_copulas_tails_are_swapped():
    gumbel = {"type": "archimedean", "family": "gumbel", "theta": 2, "children": ["A", "B"], "reflected": ["A", "B"]}
    result = tailnest.run({"kind": "evaluate", "copula": gumbel, "points": [[0.3, 0.4], [0.3, 1], [0, 0.5]]})
    assert (result.tail_dependence.lower[0][1], result.tail_dependence.upper[0][1]) == pytest.approx((2 - 2**0.5, 0))
    assert result.forks[0].lower_tail_dependence == pytest.approx(2 - 2**0.5)
    assert result.cdf == pytest.approx([0.3 + 0.4 - 1 + np.exp(-np.hypot(np.log(0.7), np.log(0.6))), 0.3, 0])
    assert result.log_density[1:] == [None, None]


def test_a_null_density_comes_with_its_reason_and_its_points():
    clayton = {"type": "archimedean", "family": "clayton", "theta": 2, "children": ["A", "B"]}
    result = tailnest.run({"kind": "evaluate", "copula": clayton, "points": [[1, 1], [0.3, 0.4], [0, 0.5]]})
    assert result.reason == "The density is not defined where a value is 0 or 1: points 1, 3."
    assert [(warning.code, warning.message) for warning in result.warnings] == [("no_density", result.reason)]


@pytest.mark.parametrize("truth", TRUTHS)
def test_auto_picks_the_model_that_made_the_data_or_one_within_ten_of_its_bic(truth):
    result = fit(uniforms_of(TRUTHS[truth]), model="auto")
    table = {row.name: row for row in result.candidates}
    assert table[truth].bic - result.bic < 10
    assert result.bic == min(row.bic for row in result.candidates if row.bic is not None)
    assert table["plackett"].bic is None and "6" in table["plackett"].reason
    assert table["vine"].seconds > 0


def test_the_moving_window_gives_each_candidates_bic_on_each_window():
    model = {"type": "auto", "candidates": ["gaussian", "student"], "margins": "none"}
    history = fit(model=model, moving_window={"length": 200, "step": 140}).bic_over_time
    assert history.dates == [RETURNS.index[row].date() for row in (219, 359, 499)]
    alone = fit(as_table(RETURNS[160:360]), model={"type": "gaussian", "margins": "none"})
    assert history.bic["gaussian"][1] == pytest.approx(alone.bic)


def test_a_bootstrap_standard_error_matches_the_asymptotic_one():
    table = uniforms_of({"type": "gaussian", "correlation": [[1, 0.6], [0.6, 1]], "children": ["A", "B"]}, 1000)
    result = fit(table, model={"type": "gaussian", "method": "ml"}, standard_errors=True)
    # With known margins the Fisher information is (1 + rho^2) / (1 - rho^2)^2.
    expected = (1 - 0.6**2) / np.sqrt(1000 * (1 + 0.6**2))
    assert result.standard_errors["correlation[0][1]"].standard_error == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("truth", ["hopac", "lshac", "kendall"])
def test_trees_get_a_standard_error_for_every_parameter(truth):
    result = fit(uniforms_of(TRUTHS[truth], 300), model=truth, standard_errors=True, bootstrap=10)
    errors = [parameter.standard_error for parameter in result.standard_errors.values()]
    assert len(errors) >= result.n_parameters
    assert None not in errors and min(errors) > 0


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"assets": ["A"]}, "at least 2 assets"),
        ({"window": 8}, "Too few rows"),
        ({"model": {"type": "auto", "candidates": ["plackett"]}}, "No candidate suits"),
        ({"model": "historical"}, "historical"),
        ({"moving_window": {"length": 900}}, "0 windows"),
        ({"model": {"type": "auto", "candidates": [{"type": "student", "margins": "none"}]}}, "share"),
        ({"model": {"type": "fixed", "copula": {"type": "independence", "children": ["A", "B"]}}}, "lacks C"),
    ],
)
def test_a_bad_request_is_refused(fields, named):
    with pytest.raises(InputError, match=named):
        fit(**fields)
