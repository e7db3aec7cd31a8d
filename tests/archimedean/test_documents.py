import json

import numpy as np
import pytest

from tailnest.copulas.archimedean import ArchimedeanCopula
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError, LimitError
from tests.archimedean.plain import SECTION_3, nested, subordinated

HOPAC = nested("clayton", (0.5, 1), (1.2, 1.5), (1.2, 2))


@pytest.mark.parametrize("document", [HOPAC, SECTION_3])
def test_a_document_survives_a_round_trip_in_any_order_of_assets(document):
    copula = load_copula(document)
    assert json.loads(json.dumps(copula.document())) == document
    backwards = load_copula(document, copula.assets[::-1])
    assert backwards.document() == document
    points = copula.sample(5, seed=1)
    assert backwards.log_density(points[:, ::-1]) == pytest.approx(copula.log_density(points))


def test_forks_come_parents_first_with_their_assets_and_parameters():
    forks = load_copula(HOPAC).forks()
    assert [("".join(fork.assets), fork.parent) for fork in forks] == [
        ("ABCDE", None),
        ("ABC", 0),
        ("BC", 1),
        ("DE", 0),
    ]
    assert forks[2].parameters == {"theta": 1.2, "beta": 2}
    assert forks[2].lower_tail_dependence == pytest.approx(2 ** (-1 / 2.4))
    edge = load_copula(SECTION_3).forks()[1]
    assert (edge.family, edge.parameters) == ("gamma", {"a": 1.3, "b": 10})


def test_a_pair_has_the_tau_of_the_fork_where_it_first_meets():
    tau = load_copula(HOPAC, list("ABCDE")).kendall_tau()
    assert np.array_equal(tau, tau.T)
    assert [tau[0, 0], tau[0, 3], tau[0, 1], tau[1, 2]] == pytest.approx([1, 0.2, 1 - 0.625 / 1.5, 1 - 0.625 / 2])


@pytest.mark.parametrize(
    ("document", "count"),
    [
        (nested("clayton", (0.5, 1), (1, 1), (2, 1)), 4),
        (nested("clayton", (0.5, 1.1), (0.5, 1.5), (0.5, 2)), 5),
        (HOPAC, 6),
        (nested("gumbel", (1.5, 1.1), (1.5, 1.5), (1.5, 2)), 4),
        (SECTION_3, 5),
    ],
)
def test_only_free_and_identifiable_parameters_are_counted(document, count):
    assert load_copula(document).n_parameters == count


@pytest.mark.parametrize(
    "document",
    [
        nested("clayton", (0.5, 1), (2, 1), (1, 1)),
        nested("clayton", (0.5, 1), (0.5, 1.04), (2, 1)),
        nested("frank", (0.5, 1), (1, 1.2), (2, 1.5)),
        nested("joe", (1.5, 1), (2, 1.5), (2, 1.2)),
        nested("gumbel", (1.5, 1), (2, 2), (3, 1)),
    ],
)
def test_a_broken_nesting_condition_is_refused_naming_parent_and_child(document):
    with pytest.raises(InputError, match=r"parent, the fork of A, B, C \(.*child, the fork of B, C \("):
        load_copula(document)


def flat(**fields):
    return {"type": "archimedean", "family": "frank", "theta": 2, "children": ["A", "B", "C"], **fields}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (flat(theta=-2), "two assets only"),
        (flat(theta=-2, beta=2, children=["A", "B"]), "needs a positive theta"),
        (flat(theta=1e3), "fork of A, B, C: theta of frank lies"),
        (flat(theta=float("nan")), "copula.theta"),
        (flat(family="inverse_gaussian"), "copula.family"),
        (flat(children=["A"]), "at least two children"),
        (flat(children=["A", "A"]), "A appears more than once"),
        (flat(children=["A", 3]), "copula.children.1: a child is"),
        (flat(children=["A", {"children": ["B", "C"]}]), "copula.children.1.theta"),
        (flat(children=["A", {"theta": 3, "rho": 1, "children": ["B", "C"]}]), "children.1.rho: unknown field"),
        (subordinated("gumbel", 2, ("stable", 1.5)), "fork of A, B: the stable subordinator needs an a"),
        (subordinated("gumbel", 2, ("stable", 0.5, 1)), "has no b"),
        (subordinated("gumbel", 2, ("gamma", 1)), "needs a b"),
        (subordinated("gumbel", 2, ("gamma", 1, 0)), "needs a b"),
        (subordinated("gumbel", 2, ("poisson", 1)), "children.1.subordinator"),
        (subordinated("gumbel", 0.5, ("stable", 0.5)), "theta of gumbel"),
    ],
)
def test_a_bad_document_is_refused_with_the_place_and_the_cause(document, message):
    with pytest.raises(InputError, match=message):
        load_copula(document)


def chain(depth):
    children = ["x0", "x1"]
    for j in range(2, depth + 1):
        children = [f"x{j}", {"theta": 2, "children": children}]
    return flat(children=children)


def test_a_tree_may_be_100_forks_deep_and_no_deeper():
    assert len(load_copula(chain(100)).forks()) == 100
    for depth in (101, 5000):
        with pytest.raises(LimitError, match="100 forks deep"):
            load_copula(chain(depth))


def test_only_a_flat_copula_has_a_kendall_function():
    assert load_copula(HOPAC).kendall_cdf([0.5]) is None
    assert ArchimedeanCopula.flat(["A", "B"], "gumbel", 1).kendall_cdf([0.5]) == pytest.approx(0.5 - 0.5 * np.log(0.5))
