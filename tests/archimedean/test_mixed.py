"""Trees of several families."""

import itertools

import numpy as np
import pytest

from tailnest.copulas.archimedean import Generator, HacModel, HopacModel
from tailnest.copulas.archimedean.condition import edge_between
from tailnest.copulas.archimedean.estimators.ranges import Ranges
from tailnest.copulas.archimedean.generators.families import BY_NAME, MIXED_FAMILIES
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tailnest.notices import collecting
from tests.archimedean import plain


def chain(*forks):
    """Each fork is (family, theta) or (family, theta, beta), from the root down, and adds one asset."""
    node = "A"
    for name, fork in zip("BCD", reversed(forks), strict=False):
        node = dict(zip(("family", "theta", "beta"), (*fork, 1.0), strict=False)) | {"children": [name, node]}
    return {"type": "archimedean", **node}


TREES = [
    chain(("amh", 0.5), ("clayton", 1.5), ("nelsen20", 1.6)),
    chain(("amh", 0.8), ("clayton", 1.0, 1.3), ("nelsen12", 2.0)),
    chain(("amh", 0.3), ("amh", 0.6), ("nelsen19", 0.4, 1.2)),
    chain(("clayton", 0.4), ("nelsen19", 0.3), ("nelsen19", 1.0)),
    chain(("clayton", 0.3), ("clayton", 0.5), ("nelsen14", 1.8)),
    chain(("clayton", 0.3), ("nelsen20", 0.5), ("nelsen20", 0.5, 1.5)),
    chain(("gumbel", 1.0), ("frank", 2.0), ("frank", 4.0, 1.4)),
]
NAMES = [" ".join(fork.family for fork in load_copula(tree).forks()) for tree in TREES]


@pytest.mark.parametrize("document", TREES, ids=NAMES)
def test_the_density_is_the_derivative_of_the_nested_formula(document):
    copula = load_copula(document, list("ABCD"))
    assert load_copula(copula.document()).forks() == load_copula(document).forks()
    for point in ([0.5, 0.55, 0.6, 0.3], [0.2, 0.21, 0.19, 0.9], [0.97, 0.99, 0.8, 0.999]):
        expected = plain.log_density(document, dict(zip("ABCD", point, strict=True)), digits=150)
        assert copula.log_density([point])[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("document", TREES, ids=NAMES)
def test_draws_follow_the_nested_formula(document):
    draws = load_copula(document, list("ABCD")).sample(100_000, seed=1)
    for point in ([0.5, 0.6, 0.4, 0.7], [0.05, 0.05, 1, 1], [1, 0.1, 0.1, 1], [0.1, 1, 1, 0.1], [0.02, 1, 1, 1]):
        chance = float(plain.cdf(document, dict(zip("ABCD", point, strict=True))))
        assert (draws <= point).all(axis=1).mean() == pytest.approx(chance, abs=4 * np.sqrt(chance / 100_000))


@pytest.mark.parametrize(
    "forks",
    [
        [("amh", 0.5), ("clayton", 0.9)],
        [("amh", 0.5, 1.1), ("clayton", 2)],
        [("clayton", 1.1), ("nelsen12", 2)],
        [("clayton", 0.6), ("nelsen14", 2)],
        [("clayton", 0.6), ("nelsen20", 0.5)],
        [("clayton", 0.5), ("gumbel", 3)],
        [("gumbel", 1.1), ("clayton", 3)],
        [("nelsen14", 1.5), ("nelsen14", 2)],
    ],
)
def test_families_that_are_not_known_to_nest_are_refused(forks):
    with pytest.raises(InputError, match=r"nesting condition fails between the parent, the fork of C, B, A"):
        load_copula(chain(*forks))


def test_whatever_an_estimator_may_search_meets_the_condition():
    parents = [Generator(*p) for p in [("gumbel", 1), ("amh", 0.4), ("clayton", 0.3), ("clayton", 1), ("clayton", 3)]]
    searched = 0
    for parent, family in itertools.product(parents, MIXED_FAMILIES):
        if family != parent.family and (ranges := Ranges.whole(BY_NAME[family], True).under(parent)):
            assert all(edge_between(parent, Generator(family, theta, 1.5)) for theta in ranges.theta)
            searched += 1
    assert searched == 8 + 4 + 4 + 3 + 1


@pytest.mark.parametrize(("model", "document"), [(HopacModel, TREES[0]), (HacModel, TREES[4])])
def test_a_mixed_fit_finds_each_forks_family_and_a_refit_keeps_it(model, document):
    truth = load_copula(document)
    observations = Observations(truth.assets, truth.sample(2000, seed=1))
    with collecting():
        fitted = model(mixed=True, method="pooled").estimate(observations)
        refitted = model(mixed=True, method="pooled").reestimate(observations, fitted)
        one_family = model(method="pooled").estimate(observations)
    assert fitted.families == refitted.families == truth.families
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.03)
    assert fitted._log_likelihood(observations) > one_family._log_likelihood(observations) + 50


def test_a_family_that_nothing_stronger_nests_under_is_kept_for_the_lowest_forks():
    truth = load_copula(chain(("clayton", 0.3), ("nelsen14", 1.5), ("nelsen14", 1.5, 2.5)))
    observations = Observations(truth.assets, truth.sample(1000, seed=1))
    fitted = HacModel(family="clayton", mixed=True, method="pooled").estimate(observations)
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.06)


def test_mixed_needs_a_method_that_goes_down_the_tree():
    with pytest.raises(InputError, match=r"mixed.*pooled"):
        HacModel(mixed=True, method="ml").check(list("ABC"), 100)
