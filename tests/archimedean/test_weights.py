"""Rows that count unequally: condensed pairs, and a half-life."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from tailnest.copulas.archimedean import FAMILIES, ArchimedeanCopula, HacModel, HopacModel, LshacModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tests.archimedean.plain import nested


@pytest.mark.parametrize("half_life", [None, 150])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_condensed_fork_has_the_maximum_of_its_pairs_summed_likelihood(family, half_life):
    truth = load_copula(nested("clayton", (0.4, 1.6), (0.4, 2.2), (0.4, 3)), list("ABCDE"))
    # Rounding makes ties.
    observations = Observations.from_ranks(truth.assets, truth.sample(500, seed=1).round(3))
    u = np.vstack([observations.values[:, pair] for pair in itertools.product([0, 1, 2], [3, 4])])
    weights = np.tile(0.5 ** (np.arange(499, -1, -1) / (half_life or np.inf)), 6)
    model = HopacModel(family=family, method="pooled", half_life=half_life, beta_threshold=1)
    ours = model.estimate(observations).parameters[0]

    def loss(x):
        return -ArchimedeanCopula.flat("AB", family, *x).log_density(u) @ weights / 6

    thetas = {"amh": (0, 0.999999), "gumbel": (1, 9), "joe": (1, 9)}.get(family, (1e-6, 9))
    assert loss(ours) < optimize.minimize(loss, ours, bounds=[thetas, (1, 9)]).fun + 1e-3


@pytest.mark.parametrize(
    ("model", "method"),
    [(HacModel, "top_down"), (HacModel, "bottom_up"), (HopacModel, "pooled"), (HopacModel, "ml"), (LshacModel, "ml")],
)
def test_a_half_life_follows_a_change_that_equal_weights_average_away(model, method):
    calm, tense = (ArchimedeanCopula.flat(list("ABCD"), "clayton", theta) for theta in (0.5, 3.0))
    observations = Observations.from_ranks(calm.assets, np.vstack([calm.sample(900, 1), tense.sample(600, 2)]))
    recent, even = (model(family="clayton", method=method, half_life=days) for days in (100, None))
    fitted = recent.estimate(observations)
    for copula in (fitted, recent.reestimate(observations, fitted)):
        assert copula.kendall_tau().min() == pytest.approx(3 / 5, abs=0.08)
    assert even.estimate(observations).kendall_tau().min() < 0.42


def test_a_half_life_is_refused_where_no_likelihood_could_take_it():
    with pytest.raises(InputError, match=r"half_life.*pooled"):
        HacModel(method="itau", half_life=100).check(list("ABC"), 500)
