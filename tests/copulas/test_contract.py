"""What must hold for every registered copula."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter
from scipy import stats

import tailnest
from tailnest.copulas import registry
from tailnest.copulas.fitting import fit_copula
from tailnest.copulas.observations import Observations
from tailnest.models import AnyCopulaModel

MATRIX = [[1, 0.6, 0.3], [0.6, 1, 0.2], [0.3, 0.2, 1]]
ABC, AB = ["A", "B", "C"], ["A", "B"]
FRANK = {"type": "archimedean", "family": "frank", "theta": 6, "children": AB}

# Each case is a document and a model that can fit it.
CASES = {
    "independence": ({"type": "independence", "children": ABC}, {"type": "independence"}),
    "gaussian": ({"type": "gaussian", "correlation": MATRIX, "children": ABC}, {"type": "gaussian"}),
    "student": ({"type": "student", "correlation": MATRIX, "df": 4, "children": ABC}, {"type": "student"}),
    "factor": (
        {"type": "student", "loadings": [[0.9], [0.7], [-0.4]], "df": 4, "children": ABC},
        {"type": "student", "correlation": "factor"},
    ),
    "archimedean": ({"type": "archimedean", "family": "joe", "theta": 2, "children": ABC}, {"type": "archimedean"}),
    "survival": (
        {"type": "archimedean", "family": "gumbel", "theta": 2, "children": ABC, "reflected": ABC},
        {"type": "archimedean", "family": "gumbel"},
    ),
    "opposed": (
        {"type": "archimedean", "family": "clayton", "theta": 1, "beta": 1.3, "children": ABC, "reflected": ["B"]},
        {"type": "opac", "family": "clayton"},
    ),
    "hopac": (
        {
            "type": "archimedean",
            "family": "clayton",
            "theta": 0.6,
            "children": ["C", {"theta": 1, "beta": 1.6, "children": AB}],
        },
        {"type": "hopac", "family": "clayton"},
    ),
    "mixed": (
        {
            "type": "archimedean",
            "family": "amh",
            "theta": 0.6,
            "children": ["C", {"family": "clayton", "theta": 2.5, "children": AB}],
        },
        {"type": "hac", "mixed": True},
    ),
    "mixed tails": (
        {
            "type": "archimedean",
            "family": "clayton",
            "theta": 0.5,
            "children": ["C", {"family": "nelsen12", "theta": 1.8, "children": AB}],
        },
        {"type": "hac", "family": "clayton", "mixed": True},
    ),
    "lshac": (
        {
            "type": "lshac",
            "family": "gumbel",
            "theta": 1.3,
            "children": ["C", {"subordinator": "gamma", "a": 1.3, "b": 1, "children": AB}],
        },
        {"type": "lshac", "family": "gumbel"},
    ),
    "kendall": (
        {
            "type": "kendall",
            "nesting": {"type": "gaussian", "correlation": [[1, 0.5], [0.5, 1]]},
            "children": ["C", FRANK],
        },
        {"type": "kendall", "structure": ["C", AB], "cluster_family": "frank", "nesting_family": "gaussian"},
    ),
    "plackett": ({"type": "plackett", "odds_ratio": 8, "children": AB}, {"type": "plackett"}),
    "archimax": (
        {
            "type": "archimax",
            "family": "clayton",
            "theta": 1,
            "pickands": {"family": "galambos", "theta": 1},
            "children": AB,
        },
        {"type": "archimax"},
    ),
    "vine": (None, {"type": "vine"}),
}
SIZE = 20_000


@pytest.fixture(scope="module", params=CASES)
def case(request):
    document, model = CASES[request.param]
    model = TypeAdapter(AnyCopulaModel).validate_python(model)
    if document is None:
        data = stats.multivariate_t(shape=MATRIX, df=4, seed=0).rvs(1000)
        document = fit_copula(model, Observations.from_ranks(ABC, data)).document()
    copula = tailnest.load_copula(document)
    return copula, copula.sample(SIZE, 1), model


def test_every_registered_type_is_under_contract():
    assert {document["type"] if document else "vine" for document, _ in CASES.values()} == set(registry.FAMILIES)


def test_samples_have_uniform_margins_strictly_inside_the_unit_interval(case):
    _, sample, _ = case
    assert ((sample > 0) & (sample < 1)).all()
    assert min(stats.kstest(column, "uniform").pvalue for column in sample.T) > 1e-4


def test_sampled_tau_is_the_models(case):
    copula, sample, _ = case
    sampled = [[stats.kendalltau(a, b).statistic for a in sample.T] for b in sample.T]
    np.testing.assert_allclose(sampled, copula.kendall_tau(), atol=5 * np.sqrt(4 / (9 * SIZE)))


def test_the_draws_for_losses_have_the_law_of_the_exact_ones_into_both_tails(case):
    copula, size = case[0], 100_000
    sampler = copula._sampler().for_losses()
    draws = sampler.draw(size, np.random.default_rng(2)).astype(float)
    quick, exact = (draws if sampler.law is None else sampler.law.cdf(draws)).T, copula.sample(size, 3)
    assert min(stats.kstest(column, "uniform").pvalue for column in quick.T) > 1e-4
    for edge, corner in itertools.product([0.003, 0.05, 0.5], itertools.product([0, 1], repeat=quick.shape[1])):
        ours, theirs = ((np.abs(u - corner) < edge).all(axis=1).sum() for u in (quick, exact))
        assert abs(ours - theirs) <= 4.5 * np.sqrt(ours + theirs)


def test_the_density_gives_a_box_the_mass_that_samples_and_the_cdf_give_it(case):
    copula, sample, _ = case
    dimension, (nodes, weights) = sample.shape[1], np.polynomial.legendre.leggauss(24)
    low, high = np.array([0.1, 0.25, 0.2])[:dimension], np.array([0.6, 0.7, 0.9])[:dimension]
    points = low + (high - low) * (np.array(list(itertools.product(nodes, repeat=dimension))) + 1) / 2
    volumes = np.prod(list(itertools.product(weights, repeat=dimension)), axis=1) * np.prod((high - low) / 2)
    mass = np.exp(copula.log_density(points)) @ volumes
    assert ((sample > low) & (sample < high)).all(axis=1).mean() == pytest.approx(mass, abs=4 * np.sqrt(mass / SIZE))
    corners = np.array(list(itertools.product([False, True], repeat=dimension)))
    if (values := copula.cdf(np.where(corners, low, high))) is not None:
        assert values @ (-1.0) ** corners.sum(axis=1) == pytest.approx(mass, rel=1e-7)


def test_the_document_round_trips_through_json_in_any_order_of_assets(case):
    copula, sample, _ = case
    document = json.loads(json.dumps(copula.document(), allow_nan=False))
    assert tailnest.load_copula(document, copula.assets).document() == document
    rolled = tailnest.load_copula(document, np.roll(copula.assets, 1).tolist())
    np.testing.assert_allclose(
        rolled.log_density(np.roll(sample[:20], 1, axis=1)), copula.log_density(sample[:20]), atol=1e-9
    )


def test_points_that_name_their_assets_are_read_by_name():
    copula = tailnest.load_copula({"type": "gaussian", "correlation": MATRIX, "children": ABC})
    frame = pd.DataFrame({"C": [0.9, 0.2], "A": [0.1, 0.7], "B": [0.3, 0.6]})
    scores = stats.norm.ppf(frame[ABC])
    expected = stats.multivariate_normal(cov=MATRIX).logpdf(scores) - stats.norm.logpdf(scores).sum(axis=1)
    np.testing.assert_allclose(copula.log_density(frame), expected)
    np.testing.assert_allclose(copula.log_density(frame.iloc[0]), expected[:1])
    np.testing.assert_allclose(copula.log_density(pd.DataFrame(frame[ABC].to_numpy())), expected)


def test_a_refit_recovers_the_copula_and_its_reflection(case):
    copula, sample, model = case
    observations = Observations.from_ranks(copula.assets, sample[:3000])
    fitted = fit_copula(model, observations)
    for refit in (fitted, fit_copula(model, observations, fitted, reselect=False)):
        np.testing.assert_allclose(refit.kendall_tau(), copula.kendall_tau(), atol=0.04)
        # The Kullback-Leibler divergence from the truth, on fresh draws.
        assert np.mean(copula.log_density(sample[3000:]) - refit.log_density(sample[3000:])) < 0.01
