"""Draws given some assets, against those of the ordinary sampler that happen to fall there."""

import numpy as np
import pytest
from scipy import special

import tailnest
from tailnest.copulas import conditioner_of, draws_given, fit_copula
from tailnest.copulas.observations import Observations
from tailnest.copulas.vine import VineModel

AB, ASSETS = ["A", "B"], list("ABCD")
MATRIX = [[1, 0.6, 0.3, -0.2], [0.6, 1, 0.2, 0.1], [0.3, 0.2, 1, 0.4], [-0.2, 0.1, 0.4, 1]]
STUDENT = {"type": "student", "correlation": MATRIX, "df": 4, "children": ASSETS}


def tree(family, root, middle, inner, beta=1.0):
    pair = {"theta": inner, "beta": beta, "children": AB}
    children = ["D", {"theta": middle, "children": ["C", pair]}]
    return {"type": "archimedean", "family": family, "theta": root, "children": children}


def subordinated(family, theta, middle, inner):
    children = ["D", middle | {"children": ["C", inner | {"children": AB}]}]
    return {"type": "lshac", "family": family, "theta": theta, "children": children}


GAMMA = {"subordinator": "gamma", "a": 1.3, "b": 1}
NELSEN = {"family": "nelsen19", "theta": 0.5, "children": AB}
CASES = {
    "student": STUDENT | {"reflected": ["B"]},
    "independence": {"type": "independence", "children": ASSETS},
    "clayton": tree("clayton", 0.5, 1, 1.5, beta=1.4),
    "survival gumbel": tree("gumbel", 1.2, 1.6, 2.5) | {"reflected": ASSETS},
    "frank": tree("frank", 2, 4, 7, beta=1.3),
    "joe": tree("joe", 1.3, 1.8, 2.5),
    "amh": tree("amh", 0.3, 0.6, 0.9),
    "mixed": tree("amh", 0.5, 0.5, 0.5)
    | {"children": ["D", {"family": "clayton", "theta": 1, "children": ["C", NELSEN]}]},
    "gamma edges": subordinated("clayton", 1, GAMMA, GAMMA),
    "inverse gaussian": subordinated("nelsen12", 1.1, GAMMA | {"subordinator": "inverse_gaussian"}, GAMMA),
    "kendall": {
        "type": "kendall",
        "nesting": {"type": "student", "correlation": [[1, 0.6], [0.6, 1]], "df": 5},
        "children": [
            {"type": "archimedean", "family": "frank", "theta": 6, "children": ["D", "B"]},
            {"type": "plackett", "odds_ratio": 8, "children": ["A", "C"]},
        ],
    },
    "vine": None,
}


def copula_of(name):
    if name != "vine":
        return tailnest.load_copula(CASES[name], ASSETS)
    points = copula_of("clayton").sample(300, 0)
    return fit_copula(VineModel(truncation=2), Observations.from_ranks(tuple(ASSETS), points))


def assert_same_moments(drawn, brute):
    """Of the normal scores and their products."""
    first, second = np.triu_indices(len(drawn))
    moments = [np.vstack([z, z[first] * z[second]]) for z in map(special.ndtri, (drawn, brute))]
    errors = np.sqrt(sum(each.var(axis=1) / each.shape[1] for each in moments))
    assert np.abs((moments[0].mean(axis=1) - moments[1].mean(axis=1)) / errors).max() < 4.5


@pytest.mark.parametrize("name", CASES)
def test_draws_given_one_asset_in_either_tail_are_those_that_rejection_keeps(name):
    copula, rng = copula_of(name), np.random.default_rng(1)
    brute, conditioner = copula.sample(60_000 if name == "vine" else 200_000, 2).T, conditioner_of(copula)
    columns = np.arange(24_000) % 4
    for low in (0.0, 0.97):
        draws = conditioner.draw(columns, low + 0.03 * rng.random(columns.size), rng)
        draws = draws if conditioner.law is None else conditioner.law.cdf(draws)
        for column in range(4):
            kept = (brute[column] > low) & (brute[column] < low + 0.03)
            assert_same_moments(draws[:, columns == column], brute[:, kept])


@pytest.mark.parametrize("name", CASES)
def test_draws_stay_inside_the_cube_given_an_asset_far_in_a_tail(name):
    conditioner, columns = conditioner_of(copula_of(name)), np.arange(400) % 4
    draws = conditioner.draw(columns, np.repeat([1e-12, 1 - 1e-12], 200), np.random.default_rng(0))
    assert np.isfinite(draws).all() and (conditioner.law is not None or ((draws > 0) & (draws < 1)).all())


@pytest.mark.parametrize("name", ["student", "clayton", "survival gumbel", "kendall"])
def test_draws_given_two_assets_have_the_means_that_the_density_gives(name):
    copula, known = copula_of(name), np.array([0.001, 0.2])
    grid = np.linspace(-7, 7, 141)
    b, c = (axis.ravel() for axis in np.meshgrid(grid, grid))
    points = np.column_stack([np.full(b.size, known[0]), special.ndtr(b), special.ndtr(c), np.full(b.size, known[1])])
    weights = np.exp(copula.log_density(points) - (b * b + c * c) / 2)
    given = draws_given(copula, np.array([0, 3]), known, np.random.default_rng(3))
    scores = special.ndtri(given.draws if given.law is None else given.law.cdf(given.draws))
    assert given.settled
    assert scores[1:3].mean(axis=1) == pytest.approx(np.array([b, c]) @ weights / weights.sum(), abs=0.05)
