import numpy as np
import pytest
from pydantic import ValidationError

from tailnest import notices
from tailnest.copulas.archimedean import HacModel, LshacModel
from tailnest.copulas.archimedean.trees.structure import clustered_tree, collapsed, given_tree, linkage_of, pruned
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tests.archimedean.plain import SECTION_3


def groups(copula):
    return {frozenset(fork.assets) for fork in copula.forks()}


def observe(copula, rows=1000):
    return Observations.from_ranks(copula.assets, copula.sample(rows, seed=4))


def depth(tree):
    depths = []
    for parent in tree.parents:
        depths.append(1 if parent is None else depths[parent] + 1)
    return max(depths)


@pytest.mark.parametrize("linkage", ["single", "average", "complete", "ward"])
@pytest.mark.parametrize("metric", ["tau", "tau_euclidean"])
def test_every_metric_and_linkage_recovers_the_tree_of_zhu_wang_and_tan(metric, linkage):
    truth = load_copula(SECTION_3)
    model = HacModel(family="gumbel", method="pooled", metric=metric, linkage=linkage)
    assert groups(model.estimate(observe(truth))) == groups(truth)


def test_average_linkage_joins_the_groups_with_the_highest_mean_tau():
    # After A and B, the single highest tau is C's with A, but its mean with both is below its tau with D.
    tau = np.array([[1, 0.8, 0.7, 0.1], [0.8, 1, 0.1, 0.1], [0.7, 0.1, 1, 0.5], [0.1, 0.1, 0.5, 1]])
    assert sorted(map(sorted, clustered_tree(linkage_of(tau)).below)) == [[0, 1], [0, 1, 2, 3], [2, 3]]
    assert sorted(map(sorted, clustered_tree(linkage_of(tau, "single")).below)) == [[0, 1], [0, 1, 2], [0, 1, 2, 3]]


def test_the_exponents_weigh_distance_against_tau():
    # B moves exactly with A but lies far from it; C lies beside A and moves with it loosely.
    rng = np.random.default_rng(1)
    a = rng.uniform(0.1, 0.3, 300)
    observations = Observations(("A", "B", "C"), np.column_stack([a, a + 0.6, a + rng.uniform(-0.05, 0.05, 300)]))
    for exponents, closest in [((0, 1), "AB"), ((1, 0), "AC")]:
        model = HacModel(family="gumbel", metric="tau_euclidean", exponents=exponents)
        assert frozenset(closest) in groups(model.estimate(observations))


def test_collapsing_recovers_forks_of_more_than_two_children():
    sectors = [{"theta": 2.5, "children": list("ABCD")}, {"theta": 1.9, "children": list("EFG")}]
    truth = load_copula({"type": "archimedean", "family": "gumbel", "theta": 1.3, "children": [*sectors, "H"]})
    observations = observe(truth)
    assert len(HacModel(family="gumbel").estimate(observations).forks()) == 7
    assert groups(HacModel(family="gumbel", collapse=0.06).estimate(observations)) == groups(truth)
    assert HacModel(family="gumbel", collapse=1).estimate(observations).is_flat


def test_an_estimated_tree_past_the_depth_limit_is_collapsed_just_enough_and_warns():
    loadings = np.linspace(0.3, 0.9, 500)
    tau = np.minimum.outer(loadings, loadings)
    chain = clustered_tree(linkage_of(tau))
    with notices.collecting() as raised:
        tree = collapsed(chain, tau, 0.0)
    assert (depth(chain), depth(tree), len(tree)) == (499, 100, 100)
    assert sorted(tree.below[0]) == list(range(500))
    assert [notice.code for notice in raised] == ["tree_collapsed"]


def test_a_pruned_tree_keeps_the_groups_of_its_assets():
    tree = given_tree([["A", ["B", "C"]], ["D", "E"], "F"], list("ABCDEF"))
    assert pruned(tree, [0, 2, 3]) == given_tree([["A", "C"], "D"], list("ACD"))


@pytest.mark.parametrize(
    "structure", [[["1", "5"], ["2", "3", "4"], ["6"]], {"x": ["1", "5"], "y": ["2", "3", "4"], "z": ["6"]}]
)
def test_a_given_structure_is_kept_and_a_group_that_the_data_contradict_is_named(structure):
    with notices.collecting() as raised:
        copula = HacModel(family="gumbel", structure=structure).estimate(observe(load_copula(SECTION_3)))
    assert groups(copula) == {frozenset("123456"), frozenset("15"), frozenset("234")}
    assert [notice.code for notice in raised] == ["structure_conflict"]
    assert "1, 5" in raised[0].message


@pytest.mark.parametrize(
    ("structure", "message"),
    [(["A", ["B", "Z"]], "Z is not among"), (["A", "B"], "lacks C"), (["A", ["B", "C", "A"]], "A appears more")],
)
def test_a_structure_that_does_not_hold_each_asset_once_is_refused_before_fitting(structure, message):
    with pytest.raises(InputError, match=message):
        LshacModel(structure=structure).check(list("ABC"), 100)


def test_a_malformed_or_too_deep_structure_is_refused():
    deep = ["A", "B"]
    for _ in range(5000):
        deep = ["C", deep]
    for structure, message in [(["A", []], "empty"), (["A", 3], "names and lists"), (deep, "100 forks deep")]:
        with pytest.raises(ValidationError, match=message):
            HacModel(structure=structure)


def test_full_likelihood_on_too_many_forks_is_refused_before_fitting():
    assets = [f"x{j}" for j in range(200)]
    with pytest.raises(InputError, match="up to 150 forks"):
        HacModel(method="ml").check(assets, 1000)
    HacModel(method="ml", structure=[assets[:100], assets[100:]]).check(assets, 1000)
