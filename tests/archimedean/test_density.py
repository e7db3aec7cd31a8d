import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

from tailnest.copulas.archimedean import ArchimedeanCopula
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tests.archimedean import plain
from tests.archimedean.plain import nested, subordinated


def reference(name):
    """Values from mpmath (flat) and ball arithmetic (nested)."""
    cases = json.loads((Path(__file__).parents[1] / "fixtures" / name).read_text())
    ours = [case for case in cases if case["copula"]["type"] in ("archimedean", "lshac")]
    return pytest.mark.parametrize("case", ours, ids=[case["name"] for case in ours])


@reference("flat_copulas.json")
def test_flat_copulas_match_the_reference(case):
    copula = load_copula(case["copula"], case["assets"])
    assert copula.log_density(case["points"]) == pytest.approx(case["log_density"], rel=1e-9, abs=1e-9)
    assert copula.cdf(case["points"]) == pytest.approx(case["cdf"], rel=1e-9, abs=0)
    assert copula.kendall_cdf(case["kendall_at"]) == pytest.approx(case["kendall_cdf"], rel=1e-9, abs=0)


@reference("nested_densities.json")
def test_nested_copulas_match_the_reference_in_the_tails_too(case):
    copula = load_copula(case["copula"], case["assets"])
    assert copula.log_density(case["points"]) == pytest.approx(case["log_density"], rel=1e-9, abs=1e-9)
    if "cdf" in case:
        assert copula.cdf(case["points"]) == pytest.approx(case["cdf"], rel=1e-9, abs=0)


OTHERS = {
    "clayton weak": nested("clayton", (1e-6, 1), (0.01, 1), (0.02, 1.001)),
    "clayton strong": nested("clayton", (5, 1), (12, 1.5), (12, 3)),
    "gumbel with powers": nested("gumbel", (1.0, 1.5), (3, 1), (2, 10)),
    "frank weak": nested("frank", (1e-6, 1), (0.01, 1), (0.1, 1)),
    "frank strong": nested("frank", (20, 1), (50, 1), (120, 1.2)),
    "frank powers": nested("frank", (2, 1), (4, 1.3), (4, 2)),
    "frank equal": nested("frank", (3, 1), (3, 1), (7, 1)),
    "joe from independence": nested("joe", (1, 1), (1.5, 1), (1.5000001, 1)),
    "joe strong": nested("joe", (4, 1), (9, 1), (25, 1.1)),
    "amh": nested("amh", (0, 1), (0.5, 1), (0.999999, 2)),
    "two gamma edges": subordinated("gumbel", 1.2, ("gamma", 4, 2), ("gamma", 30, 0.1)),
    "every edge": subordinated("nelsen14", 1.4, ("stable", 0.7), ("inverse_gaussian", 0.2, 30), ("gamma", 5e4, 1)),
    "inverse gaussian": subordinated("inverse_gaussian", 50, ("inverse_gaussian", 3, 0.01), ("stable", 0.999)),
    "frank negative": {"type": "archimedean", "family": "frank", "theta": -7.5, "children": ["A", "B"]},
    "frank very negative": {"type": "archimedean", "family": "frank", "theta": -200, "children": ["A", "B"]},
}


@pytest.mark.parametrize("document", OTHERS.values(), ids=OTHERS)
def test_density_is_the_mixed_derivative_of_the_printed_cdf(document):
    copula = load_copula(document)
    spread = np.random.default_rng(5).uniform(0.5, 1, len(copula.assets))
    lower = 0.05 if document["type"] == "lshac" else 1e-9
    for u in (0.6 * spread, lower * spread, 1 - 1e-9 * spread):
        point = dict(zip(copula.assets, u, strict=True))
        assert copula.log_density(u)[0] == pytest.approx(plain.log_density(document, point), rel=1e-9, abs=1e-9)
        with mp.workdps(200):
            assert copula.cdf(u)[0] == pytest.approx(float(plain.cdf(document, point)), rel=1e-10, abs=0)


@pytest.mark.parametrize(("family", "theta", "beta"), [("clayton", 0.7, 1), ("joe", 1.6, 1), ("frank", 3.0, 1.2)])
def test_a_deep_tree_of_500_nearly_equal_forks_has_the_flat_density(family, theta, beta):
    assets = [f"x{j}" for j in range(500)]
    children = assets[:5]
    for depth in range(99, 0, -1):
        # Each edge is a hair from the identity, so none is skipped.
        nudge = 1 + 1e-14 * depth
        parameters = {"theta": theta * nudge} if beta == 1 else {"theta": theta, "beta": beta * nudge}
        children = [{**parameters, "children": children}, *assets[5 * (100 - depth) : 5 * (101 - depth)]]
    tree = load_copula({"type": "archimedean", "family": family, "theta": theta, "beta": beta, "children": children})
    flat = ArchimedeanCopula.flat(tree.assets, family, theta, beta)
    points = flat.sample(4, seed=1)
    assert tree.log_density(points) == pytest.approx(flat.log_density(points), rel=1e-8, abs=1e-7)


def test_flat_clayton_of_500_assets_has_its_closed_form_far_into_the_tails():
    theta, d = 2.0, 500
    u = np.random.default_rng(1).uniform(0.5, 1, d) * np.array([[1e-100], [1e-5], [1.0]])
    expected = (
        np.log1p(theta * np.arange(d)).sum()
        - (1 + theta) * np.log(u).sum(axis=1)
        - (d + 1 / theta) * np.log((u**-theta - 1).sum(axis=1) + 1)
    )
    copula = ArchimedeanCopula.flat([f"x{j}" for j in range(d)], "clayton", theta)
    assert copula.log_density(u) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("tied", [False, True])
def test_the_short_cut_for_ranks_gives_the_same_likelihood(tied):
    copula = load_copula(OTHERS["frank powers"])
    data = copula.sample(5000, seed=2)
    observations = Observations.from_ranks(copula.assets, data.round(2) if tied else data)
    assert copula._log_likelihood(observations) == pytest.approx(copula.log_density(observations.values).sum(), 1e-12)


@pytest.mark.parametrize("document", OTHERS.values(), ids=OTHERS)
def test_the_cdf_has_uniform_margins_and_the_density_is_finite_at_the_extremes(document):
    copula = load_copula(document)
    size = len(copula.assets)
    for u in (1e-300, 1e-9, 0.3, 1 - 1e-9, 1.0):
        assert copula.cdf(np.where(np.eye(size), u, 1.0)) == pytest.approx(np.full(size, u), rel=1e-9, abs=0)
    corners = np.random.default_rng(3).choice([1e-300, 1e-16, 0.5, 1 - 1e-16], (100, size))
    assert np.isfinite(copula.log_density(corners)).all()


def test_under_many_gamma_edges_the_cdf_stays_right_where_even_logarithms_overflow():
    copula = load_copula(subordinated("clayton", 2.0, *[("gamma", 0.5, 1)] * 7))
    point = np.array([1.0] * 7 + [1e-4, 2e-4])
    assert copula.cdf(point)[0] == pytest.approx(1e-4, rel=1e-9)
    assert np.isfinite(copula.log_density(np.where(point < 1, point, 0.5)))
