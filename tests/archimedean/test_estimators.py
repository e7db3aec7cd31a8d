import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from tailnest import notices, progress
from tailnest.copulas.archimedean import (
    FAMILIES,
    ArchimedeanCopula,
    ArchimedeanModel,
    Generator,
    HacModel,
    HopacModel,
    LshacModel,
    OpacModel,
    nested_models,
)
from tailnest.copulas.archimedean.estimators.lshac import LshacFit
from tailnest.copulas.archimedean.generators.families import OUTER_FAMILIES
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tests.archimedean.plain import SECTION_3, nested, subordinated

FLAT_METHODS = ["ml", "itau", "pairwise", "sn"]
TREE_METHODS = ["top_down", "pooled", "bottom_up", "ml"]
THETAS = {"clayton": 0.8, "gumbel": 1.5, "frank": 3.0, "joe": 1.7, "amh": 0.7}


def observe(copula, rows, seed=1):
    return Observations.from_ranks(copula.assets, copula.sample(rows, seed=seed))


def codes(model, data):
    with notices.collecting() as raised:
        copula = model.estimate(Observations.from_ranks([f"x{j}" for j in range(data.shape[1])], data))
    return copula, {notice.code for notice in raised}


def plain_maximum(family, u, start, bounds):
    """A flat copula's maximum likelihood, by SciPy on the public density."""

    def loss(x):
        return -ArchimedeanCopula.flat(list("ABCDE")[: u.shape[1]], family, *x).log_density(u).sum()

    return optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, options={"xatol": 1e-6, "fatol": 1e-9}).x


@pytest.mark.parametrize("method", FLAT_METHODS)
@pytest.mark.parametrize("family", FAMILIES)
def test_flat_estimators_recover_the_parameters(family, method):
    # Four standard errors of a mean tau at 2,000 rows, and as many of beta.
    for model, beta in [(ArchimedeanModel, 1.0), (OpacModel, 1.0 if family == "gumbel" else 1.5)]:
        truth = ArchimedeanCopula.flat(list("ABCD"), family, THETAS[family], beta)
        fitted = model(family=family, method=method).estimate(observe(truth, 2000)).generator
        assert fitted.kendall_tau == pytest.approx(truth.generator.kendall_tau, abs=0.035)
        assert fitted.tail_dependence[1] == pytest.approx(truth.generator.tail_dependence[1], abs=0.08)


@pytest.mark.parametrize("family", ["clayton", "frank", "amh"])
def test_flat_maximum_likelihood_finds_the_optimum_from_a_cold_and_a_far_start(family):
    observations = observe(ArchimedeanCopula.flat(list("ABCDE"), family, THETAS[family], 1.3), 400)
    best = plain_maximum(
        family, observations.values, [THETAS[family], 1.3], [(0.01, 0.999 * 5 ** (family != "amh")), (1, 3)]
    )
    model = OpacModel(family=family)
    assert model.estimate(observations).parameters[0] == pytest.approx(best, abs=2e-5)
    far = ArchimedeanCopula.flat(list("ABCDE"), family, 0.01, 1.0)
    assert model.reestimate(observations, far).parameters[0] == pytest.approx(best, abs=2e-3)


def test_inverting_tau_matches_the_mean_tau_exactly():
    observations = observe(ArchimedeanCopula.flat(list("ABC"), "clayton", 1.0, 1.4), 300)
    mean = observations.kendall_tau[np.triu_indices(3, 1)].mean()
    for model in (ArchimedeanModel, OpacModel):
        assert model(family="clayton", method="itau").estimate(observations).generator.kendall_tau == pytest.approx(
            mean
        )


def test_the_distance_estimator_minimises_s_n():
    observations = observe(ArchimedeanCopula.flat(list("ABC"), "frank", 4.0), 200)
    u = observations.values
    empirical = (u[None] <= u[:, None]).all(axis=2).mean(axis=1)
    best = optimize.minimize_scalar(
        lambda theta: ((ArchimedeanCopula.flat(list("ABC"), "frank", theta).cdf(u) - empirical) ** 2).sum(),
        bounds=(2, 6),
    )
    fitted = ArchimedeanModel(family="frank", method="sn").estimate(observations)
    assert fitted.generator.theta == pytest.approx(best.x, rel=1e-5)


def test_frank_estimates_of_two_dax_sectors_are_the_known_ones(market_data):
    uniforms = pd.read_csv(market_data / "dax15_uniforms.csv")
    for sector, theta in [(["EOAN", "RWE"], 6.9386), (["BMW", "DAI", "VOW3"], 3.8955)]:
        observations = Observations(tuple(sector), uniforms[[f"{name}.DE" for name in sector]].to_numpy())
        assert ArchimedeanModel(family="frank").estimate(observations).generator.theta == pytest.approx(theta, abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_auto_picks_the_true_family(family):
    truth = ArchimedeanCopula.flat(list("ABCD"), family, THETAS[family])
    assert ArchimedeanModel().estimate(observe(truth, 1500)).family == family


@pytest.mark.parametrize("method", FLAT_METHODS)
def test_frank_fits_a_negatively_dependent_pair_without_a_warning(method):
    truth, model = ArchimedeanCopula.flat(["A", "B"], "frank", -5.0), ArchimedeanModel(method=method)
    copula, raised = codes(model, truth.sample(2000, seed=1))
    assert (copula.family, raised) == ("frank", set())
    assert copula.generator.theta == pytest.approx(-5, abs=0.6)
    flipped = observe(ArchimedeanCopula.flat(copula.assets, "frank", 2.0), 2000)
    assert model.reestimate(flipped, copula).generator.theta == pytest.approx(2, abs=0.6)


@pytest.mark.parametrize("method", [*TREE_METHODS, "itau"])
@pytest.mark.parametrize(
    ("family", "thetas"),
    [("clayton", (0.5, 1.5, 4)), ("frank", (2, 5, 10)), ("joe", (1.3, 2, 4)), ("gumbel", (1.2, 2, 3))],
)
def test_tree_estimators_recover_a_hac(family, thetas, method):
    truth = load_copula(nested(family, *[(theta, 1) for theta in thetas]))
    fitted = HacModel(family=family, method=method).estimate(observe(truth, 2000))
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.045)
    assert fitted.n_parameters == 4


@pytest.mark.parametrize("method", ["top_down", "pooled", "ml"])
@pytest.mark.parametrize("root", [(0.4, 1), (1.0, 1.25)], ids=["R1 at the root", "R2 at the root"])
def test_tree_estimators_recover_a_hopac(root, method):
    truth = load_copula(nested("clayton", root, (1.0, 1.6), (1.0, 3)))
    fitted = HopacModel(family="clayton", method=method).estimate(observe(truth, 4000))
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.03)
    assert np.array(fitted.tail_dependence()) == pytest.approx(np.array(truth.tail_dependence()), abs=0.06)
    assert fitted.n_parameters == truth.n_parameters


def test_top_down_averages_the_pairs_own_maximum_likelihood_estimates():
    truth = load_copula(nested("clayton", (1.0, 1.3), (1.0, 2), (1.0, 3)), list("ABCDE"))
    observations = observe(truth, 500)
    estimates = [
        plain_maximum("clayton", observations.values[:, pair], [1, 1.3], [(0.1, 5), (1, 3)])
        for pair in itertools.product([0, 1, 2], [3, 4])
    ]
    fitted = HopacModel(family="clayton").estimate(observations)
    assert fitted.parameters[0] == pytest.approx(np.mean(estimates, axis=0), abs=5e-4)


def test_a_beta_within_the_threshold_is_stored_as_one_and_theta_is_fitted_again():
    document = {"type": "archimedean", "family": "clayton", "theta": 0.5, "beta": 1.08}
    truth = load_copula({**document, "children": ["A", {"theta": 0.5, "beta": 2, "children": ["B", "C"]}]})
    observations = observe(truth, 3000)
    kept = HopacModel(family="clayton", beta_threshold=1).estimate(observations).parameters[0]
    assert 1 < kept[1] < 1.2
    reset = HopacModel(family="clayton", beta_threshold=1.2).estimate(observations).parameters[0]
    assert reset == pytest.approx(HacModel(family="clayton").estimate(observations).parameters[0])
    assert reset[0] > kept[0]


def test_bottom_up_loses_the_roots_power_when_its_children_differ_as_in_the_paper():
    pairs = [{"theta": 1, "beta": 5, "children": children} for children in (["A", "B"], ["C", "D"])]
    truth = load_copula({"type": "archimedean", "family": "clayton", "theta": 1, "beta": 3, "children": pairs})
    root, *children = HopacModel(family="clayton", method="bottom_up").estimate(observe(truth, 1000)).parameters
    assert root == (min(theta for theta, _ in children), 1.0)


def test_full_likelihood_reaches_the_optimum_that_scipy_finds():
    observations = observe(load_copula(nested("frank", (2, 1), (5, 1), (9, 1))), 300)
    fitted = HacModel(family="frank", method="ml").estimate(observations)

    def loss(thetas):
        copula = ArchimedeanCopula(fitted.assets, "frank", fitted.tree, [(theta, 1) for theta in thetas])
        return -copula.log_density(observations.values).sum()

    start = HacModel(family="frank", method="pooled").estimate(observations)
    best = optimize.minimize(loss, [theta for theta, _ in start.parameters], method="BFGS")
    assert fitted._log_likelihood(observations) == pytest.approx(-best.fun, abs=0.01)


def test_lshac_recovers_the_generator_and_the_edges_of_zhu_wang_and_tans_model():
    truth = load_copula(SECTION_3)
    observations = Observations(truth.assets, truth.sample(1500, seed=1))
    fitted = LshacModel().estimate(observations)
    assert {(frozenset(fork.assets), fork.family) for fork in fitted.forks()} == {
        (frozenset(fork.assets), fork.family) for fork in truth.forks()
    }
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.03)
    assert fitted._log_likelihood(observations) >= truth._log_likelihood(observations)
    assert {edge.b for edge in fitted.edges} == {None, 1.0}


def test_giving_up_hopeless_candidates_does_not_change_the_exhaustive_choice():
    observations = observe(load_copula(nested("frank", (2, 1), (4, 1), (7, 1))), 300).columns([0, 1, 2, 3])
    chosen = LshacModel().estimate(observations)
    fit, names = LshacFit(observations, chosen.tree), [["stable"], ["gamma"], ["inverse_gaussian"]]
    every = itertools.product(OUTER_FAMILIES, itertools.product(names, repeat=2))
    best = max(fit.maximised(fit.pooled(family, choices), True).log_likelihood for family, choices in every)
    assert chosen._log_likelihood(observations) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("method", ["ml", "pooled"])
def test_the_greedy_search_finds_the_generator_and_the_taus_of_eight_assets(method):
    edges = [("stable", 0.8), ("inverse_gaussian", 1, 1), ("stable", 0.8)] * 2
    truth = load_copula(subordinated("clayton", 0.6, *edges))
    observations = Observations(truth.assets, truth.sample(1500, seed=1))
    fitted = LshacModel(method=method).estimate(observations)
    assert fitted.family == "clayton"
    assert fitted.kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.04)
    if method == "ml":
        assert fitted._log_likelihood(observations) > truth._log_likelihood(observations)


def test_subordinators_limit_the_choice_and_stable_edges_under_gumbel_are_a_gumbel_hac():
    observations = observe(load_copula(SECTION_3), 500)
    fitted = LshacModel(family="gumbel", subordinators="stable").estimate(observations)
    hac = HacModel(family="gumbel", method="ml").estimate(observations)
    assert {edge.subordinator for edge in fitted.edges} == {"stable"}
    assert fitted._log_likelihood(observations) == pytest.approx(hac._log_likelihood(observations), abs=0.02)


TREE_MODELS = [
    *[model(method=method) for model in (HacModel, HopacModel) for method in TREE_METHODS],
    LshacModel(),
    LshacModel(method="pooled"),
]


@pytest.mark.parametrize("model", TREE_MODELS, ids=lambda model: f"{model.type} {model.method}")
def test_a_warm_start_keeps_the_choices_and_ends_where_a_cold_one_does(model):
    truth = load_copula(nested("clayton", (0.5, 1), (1.2, 1.4), (1.2, 2.5)))
    data = truth.sample(605, seed=3)[:, :4]
    before, after = (Observations.from_ranks(truth.assets[:4], data[k : k + 600]) for k in (0, 5))
    seen = []
    with progress.listening(seen.append):
        previous = model.estimate(before)
    assert 0 <= min(seen) < max(seen) <= 1 + 1e-12
    assert np.diff(seen).min() > -1e-12
    warm, cold = model.reestimate(after, previous), model.estimate(after)
    assert warm.kendall_tau() == pytest.approx(cold.kendall_tau(), abs=2e-3)
    assert np.abs(warm.kendall_tau() - previous.kendall_tau()).max() > 1e-4

    shuffled = Observations.from_ranks(after.assets, data[:, ::-1])
    kept = model.reestimate(shuffled, previous)
    assert [(fork.assets, fork.family) for fork in kept.forks()] == [(f.assets, f.family) for f in previous.forks()]


def test_among_many_assets_the_family_is_chosen_on_some_and_fitted_to_all(monkeypatch):
    monkeypatch.setattr(nested_models, "MANY_ASSETS", 4)
    truth = load_copula(nested("frank", (2, 1), (5, 1), (9, 1)))
    observations = observe(truth, 800)
    assert HacModel().estimate(observations).document() == HacModel(family="frank").estimate(observations).document()


def test_clamped_and_negative_dependence_are_reported_and_ordinary_data_are_not():
    z = np.random.default_rng(1).normal(size=(500, 4))
    ordinary = z[:, :3] + z[:, 3:]
    for model in (ArchimedeanModel(family="clayton"), HopacModel(family="clayton"), LshacModel(family="gumbel")):
        assert codes(model, ordinary)[1] == set()
        assert codes(model, ordinary * [1, 1, -1])[1] == {"dependence_clamped", "negative_dependence"}
        assert codes(model, ordinary[:, [0, 0]])[1] == {"dependence_clamped"}
    copula, raised = codes(ArchimedeanModel(family="amh"), z[:, :3] + 3 * z[:, 3:])
    assert (raised, copula.generator.kendall_tau) == ({"dependence_clamped"}, pytest.approx(1 / 3, abs=1e-5))


COLUMNS = {
    "independent": lambda market, noise: noise,
    "dependent": lambda market, noise: market + noise,
    "opposed": lambda market, noise: noise / 3 - market,
    "mirrored": lambda market, noise: -market,
    "duplicate": lambda market, noise: market,
    "near duplicate": lambda market, noise: market + 1e-3 * noise,
    "tied": lambda market, noise: np.sign(market + noise),
    "constant": lambda market, noise: 0 * noise,
}
ESTIMATORS = [
    *[(model, method) for model in (ArchimedeanModel, OpacModel) for method in FLAT_METHODS],
    *[(model, method) for model in (HacModel, HopacModel) for method in TREE_METHODS],
    (HacModel, "itau"),
    (LshacModel, "ml"),
    (LshacModel, "pooled"),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("model", "method"), ESTIMATORS)
@settings(max_examples=20)
@given(
    kinds=st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=7),
    rows=st.sampled_from([3, 12, 150]),
    family=st.integers(0, 4),
    ranked=st.booleans(),
)
def test_every_estimator_returns_a_valid_copula_on_any_data(model, method, kinds, rows, family, ranked):
    rng = np.random.default_rng(rows)
    market = rng.normal(size=rows)
    data = np.column_stack([COLUMNS[kind](market, rng.normal(size=rows)) for kind in kinds])
    assets = tuple(f"x{j}" for j in range(len(kinds)))
    # Unranked uniforms reach far nearer to 0 and 1 than ranks do.
    stretched = np.clip(1 / (1 + np.exp(-15 * data)), 1e-16, 1 - 1e-16)
    observations = Observations.from_ranks(assets, data) if ranked else Observations(assets, stretched)
    spec = model(family=(OUTER_FAMILIES if model is LshacModel else FAMILIES)[family], method=method)
    cold = spec.estimate(observations)
    for fitted in (cold, spec.reestimate(observations, cold)):
        copula = load_copula(fitted.document(), assets)  # which checks the ranges and the nesting condition
        assert math.isfinite(copula._log_likelihood(observations))
        assert np.abs(copula.kendall_tau()).max() <= 1
        u = copula.sample(300, seed=1)
        assert ((u > 0) & (u < 1)).all()
        assert np.abs(u.mean(axis=0) - 0.5).max() < 0.09


def test_the_frailty_has_the_generator_for_its_laplace_transform():
    generator = Generator("joe", 2.0, 1.5)
    terms = np.exp(-0.3 * np.exp(generator.log_frailty(100_000, np.random.default_rng(1))))
    assert terms.mean() == pytest.approx(1 - (1 - math.exp(-(0.3 ** (1 / 1.5)))) ** 0.5, abs=0.005)
