"""What `fit` and `backtest` show beside a copula."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.cluster import hierarchy

import tailnest
from tailnest import InputError, load_copula
from tailnest.copulas import trees_over_time

CLAYTON = {"type": "archimedean", "family": "clayton", "theta": 1}
TREE = CLAYTON | {"children": ["A", {"theta": 2, "children": ["B", {"theta": 5, "children": ["C", "D"]}]}]}
U = load_copula(TREE).sample(1000, seed=1)
HAC = {"type": "hac", "family": "clayton", "reflect": "none", "margins": "none"}


def table(u):
    frame = pd.DataFrame(0.01 * stats.norm.ppf(u), pd.bdate_range("2020-01-01", periods=len(u)), list("ABCD"))
    return tailnest.read(frame, values="log_returns")


def fit(u=U, **fields):
    return tailnest.run({"kind": "fit", "model": HAC, "seed": 1} | fields, table(u))


def test_empirical_tail_dependence_counts_shared_extremes_beside_the_models_at_that_depth():
    result = fit(tail=0.1, model={"type": "fixed", "copula": TREE, "margins": "none"})
    tails, order = result.empirical_tail_dependence, U.argsort(axis=0)
    assert tails.rows == 100
    assert tails.lower[1][2] == len(set(order[:100, 1]) & set(order[:100, 2])) / 100
    assert tails.upper[0][3] == len(set(order[-100:, 0]) & set(order[-100:, 3])) / 100
    assert tails.model_lower[1][2] == pytest.approx((2 * 0.1**-2 - 1) ** -0.5 / 0.1, abs=0.05)
    assert tails.model_upper[0][3] == pytest.approx((1 / (2 / 0.9 - 1) - 0.8) / 0.1, abs=0.05)


@pytest.mark.parametrize("model", ["hac", "kendall"])
def test_the_dendrogram_is_scipys_for_the_models_distance(model):
    frame = pd.DataFrame(U)
    distances = 1 - frame.corr("kendall") if model == "hac" else np.sqrt(1 - frame.corr("spearman"))
    expected = hierarchy.linkage(distances.to_numpy()[np.triu_indices(4, 1)], "average")
    merges = fit(model={"type": model, "reflect": "none", "margins": "none"}).dendrogram
    assert [merge.children for merge in merges] == [("C", "D"), ("B", 0), ("A", 1)]
    assert [merge.distance for merge in merges] == pytest.approx(expected[:, 2])
    assert fit(model=HAC | {"structure": ["A", "B", ["C", "D"]]}).dendrogram is None


def test_longer_blocks_widen_the_errors_of_rows_that_come_in_runs():
    runs = np.repeat(U[:125], 8, axis=0) * (1 - 1e-6 * U)
    short, long = (
        fit(runs, model=HAC | {"method": "itau"}, standard_errors=True, bootstrap=50, block_length=length)
        for length in (1, 40)
    )
    ratio = (
        long.standard_errors["forks[0].theta"].standard_error / short.standard_errors["forks[0].theta"].standard_error
    )
    assert ratio == pytest.approx(np.sqrt(8), rel=0.35)
    with pytest.raises(InputError, match=r"block_length.*250 at most"):
        fit(standard_errors=True, block_length=300)


def test_moving_windows_count_each_tree_and_each_fork():
    changed = np.vstack([U[:250, [1, 0, 2, 3]], U[250:]])
    found = fit(changed, moving_window={"length": 250, "step": 250}).trees_over_time
    assert [(tree.structure, tree.share, tree.fitted) for tree in found.trees] == [
        (["A", ["B", ["C", "D"]]], 0.75, True),
        ([["A", ["C", "D"]], "B"], 0.25, False),
    ]
    assert (found.by_window, found.fork_shares) == ([1, 0, 0, 0], [1, 0.75, 1])
    assert trees_over_time([], [[], [list("AB")]], list("AB")) is None


def test_a_backtest_gives_each_days_chance_of_a_bad_time_and_the_days_that_were():
    fixed = {"type": "fixed", "copula": TREE, "margins": {"volatility": "constant", "innovations": "normal"}}
    request = {"kind": "backtest", "models": [fixed, "historical"], "window": 800, "levels": [0.8], "seed": 1}
    result = tailnest.run(request | {"simulations": 500, "refit_every": 50, "bad_times": True}, table(U))
    model, historical = result.bad_times
    inner = (2 * 0.2**-5 - 1) ** -0.2
    chance = 1 / ((inner**-2 + 0.2**-2 - 1) ** 0.5 + 1 / 0.2 - 1)
    assert model.bad_time.probabilities == pytest.approx([chance] * 200)
    assert model.bad_time.waiting_months == pytest.approx(1 / (21 * chance))
    assert historical.bad_time.mean == pytest.approx(chance, abs=0.025)
    assert model.bad_time.simulation_error == 0
    assert historical.bad_time.simulation_error == pytest.approx(np.sqrt(chance * (1 - chance) / 800), rel=0.2)
    assert 0 < model.extreme_bad_time.mean < chance
    highest = U[800:].max(axis=1)
    assert set(np.flatnonzero(highest < 0.16)) <= set(model.bad_time.days) <= set(np.flatnonzero(highest < 0.24))
    assert model.bad_time.days


def test_a_years_weibull_test_is_that_of_the_year_alone():
    days = pd.bdate_range("2021-01-01", "2022-12-31")
    losses = np.random.default_rng(1).normal(size=days.size)
    first = days.year == 2021

    def validated(chosen):
        series = {"losses": losses[chosen].tolist(), "var": [1.64] * chosen.sum(), "dates": list(days[chosen].date)}
        return tailnest.run({"kind": "validate", "level": 0.95, "seed": 1} | series)

    yearly, alone = validated(first | ~first).years[0].tests["weibull"], validated(first).tests["weibull"]
    assert yearly.statistic == pytest.approx(alone.statistic)
    assert yearly.exact_p_value == pytest.approx(alone.exact_p_value, abs=0.03)
