import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.studies import gof_dimension, gof_tables
from tailnest.copulas.archimedean import ArchimedeanCopula
from tailnest.copulas.elliptical import GaussianCopula, StudentModel
from tailnest.copulas.independence import IndependenceCopula
from tailnest.copulas.observations import Observations
from tailnest.copulas.reflection import reflect
from tailnest.copulas.registry import load_copula
from tailnest.validation.gof.draws import Histories, Imitation, are_ranks
from tailnest.validation.gof.empirical import Confrontation, count_below
from tailnest.validation.gof.savu_trede import Bins, groups_of


def clayton(dimension, theta=1.0):
    return ArchimedeanCopula.flat([f"A{j}" for j in range(dimension)], "clayton", theta)


def ranked_sample(copula, rows, seed=1):
    return Observations.from_ranks(copula.assets, copula.sample(rows, seed))


def confront(observations, copula, histories=10):
    return Confrontation(observations, copula, histories, np.random.default_rng(0))


def clayton_kendall(z, dimension):
    """K at theta = 1, where psi(t) = 1 / (1 + t) makes its series geometric."""
    return 1 - (1 - z) ** dimension


@given(st.integers(1, 1100), st.integers(1, 4))
def test_bit_sets_count_the_days_below_each_point(rows, dimension):
    ranks, points = np.random.default_rng(rows).integers(1, rows + 1, (2, dimension, rows))
    points = points[:, :40]
    assert (count_below(ranks, points) == (ranks[:, :, None] <= points[:, None, :]).all(axis=0).sum(axis=0)).all()


@pytest.mark.parametrize("binning", ["equal_width", "equal_probability"])
def test_savu_trede_is_pearsons_statistic_on_the_kendall_transform(binning):
    copula = clayton(4)
    u = ranked_sample(copula, 300).values
    steps = np.linspace(0, 1, 11)
    edges = steps if binning == "equal_width" else 1 - (1 - steps) ** (1 / 4)
    observed = np.histogram(1 / (1 + (1 / u - 1).sum(axis=1)), edges)[0]
    expected = 300 * np.diff(clayton_kendall(edges, 4))
    bins, (group,) = Bins(10, binning), groups_of(copula)
    histogram = bins.histogram(group, u)
    assert bins.statistic(group, u) == pytest.approx(stats.chisquare(observed, expected).statistic)
    assert histogram.observed == observed.tolist()
    assert histogram.expected == pytest.approx(expected)
    assert histogram.edges == pytest.approx(edges)


def test_expected_counts_keep_their_digits_at_thirty_assets():
    copula = clayton(30)
    histogram = Bins(20, "equal_width").histogram(groups_of(copula)[0], copula.sample(100, 1))
    with mpmath.workdps(80):
        cumulative = [clayton_kendall(mpmath.mpf(k) / 20, 30) for k in range(21)]
        expected = [float(100 * difference) for difference in np.diff(cumulative)]
    assert histogram.expected == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("dimension", "binning"), [(9, "equal_width"), (10, "equal_probability")])
def test_auto_binning_changes_at_ten_assets(dimension, binning):
    copula = clayton(dimension)
    assert Bins(20, "auto").histogram(groups_of(copula)[0], copula.sample(50, 1)).binning == binning


def test_sn_is_the_distance_to_the_empirical_copula_at_the_upper_ranks():
    copula = clayton(3)
    data = copula.sample(200, 1).round(1)
    u = stats.rankdata(data, "max", axis=0) / 201
    empirical = (data[:, None] >= data[None]).all(axis=2).mean(axis=1)
    expected = ((empirical - 1 / (1 + (1 / u - 1).sum(axis=1))) ** 2).sum()
    assert confront(Observations.from_ranks(copula.assets, data), copula).cramer_von_mises() == pytest.approx(expected)


def test_simulation_stands_in_for_a_closed_form():
    closed = IndependenceCopula(("A0", "A1", "A2"))
    observations = ranked_sample(clayton(3), 600)
    exact, simulated = (
        confront(observations, closed),
        confront(observations, GaussianCopula(closed.assets, np.eye(3)), 200),
    )
    assert simulated.cramer_von_mises() == pytest.approx(exact.cramer_von_mises(), rel=0.05)
    assert simulated.kendall_process() == pytest.approx(exact.kendall_process(), rel=0.05)


def test_the_kendall_curve_is_the_law_of_the_days_below_at_this_sample_size():
    copula, rows = clayton(30), 100
    observations = ranked_sample(copula, rows)
    curve = confront(observations, copula).kendall_curve()
    counts = np.round(np.array(curve.levels) * (rows - 1))
    below = (observations.values[:, None] > observations.values[None]).all(axis=2).sum(axis=1)
    assert curve.empirical == pytest.approx((below[:, None] <= counts).mean(axis=0))
    # V is Beta(1, d) at theta = 1, so the number of days below is beta-binomial.
    assert curve.model == pytest.approx(stats.betabinom.cdf(counts, rows - 1, 1, 30), abs=3e-4)


@pytest.mark.parametrize("make", [Observations.from_ranks, Observations])
def test_replications_have_the_datas_ties_and_the_reflection(make):
    copula = reflect(clayton(2, 3.0), ["A0"])
    data = copula.sample(400, 1)
    data[(data[:, 0] > 0.3) & (data[:, 0] < 0.6), 0] = 0.45
    observations = make(copula.assets, data)
    replication = Imitation(copula, observations).draw(np.random.default_rng(2))
    assert (np.sort(replication.doubled_ranks) == np.sort(observations.doubled_ranks)).all()
    assert replication.kendall_tau[0, 1] == pytest.approx(-0.6, abs=0.08)
    same_values = (np.sort(replication.values, axis=0) == np.sort(observations.values, axis=0)).all()
    assert same_values == observations.ranked


@pytest.mark.parametrize("rows", [50, 5000])
def test_ranks_are_told_from_a_free_sample(rows):
    sample = clayton(2).sample(rows, 1)
    ranks = stats.rankdata(sample, axis=0)
    for values in (ranks / (rows + 1), (ranks - 0.5) / rows, (ranks / (rows + 1)).round(4)):
        assert are_ranks(Observations(("A", "B"), values))
    assert not are_ranks(Observations(("A", "B"), sample))


def test_a_dcc_history_gives_its_dynamics_back():
    matrix = [[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]]
    dynamics = {"alpha": 0.06, "beta": 0.9, "long_run": matrix}
    copula = load_copula({"type": "student", "children": list("ABC"), "correlation": matrix, "df": 6, "dcc": dynamics})
    u = Histories(copula).uniforms(6000, np.random.default_rng(1)).T
    assert stats.kstest(u[:, 2], "uniform").pvalue > 0.01
    fitted = StudentModel(correlation="dcc").estimate(Observations.from_ranks(copula.assets, u)).document()
    assert fitted["dcc"]["alpha"] == pytest.approx(0.06, abs=0.015)
    assert fitted["dcc"]["beta"] == pytest.approx(0.9, abs=0.03)
    assert fitted["df"] == pytest.approx(6, abs=1.5)


@pytest.mark.parametrize(
    ("data", "null", "dimension"),
    [("frank", "frank", 2), ("frank", "clayton", 3), ("clayton", "gumbel", 5), ("t2", "frank", 3)],
)
def test_cells_of_savu_and_tredes_tables_reproduce(data, null, dimension):
    rate, error = gof_tables.rejection_rate(data, null, dimension, 200, 300)
    assert gof_tables.agrees(rate, error, gof_tables.target(data, null, dimension, 200), data == null)
    assert error < 0.1


def test_at_thirty_assets_a_gumbel_null_is_kept_for_gumbel_data_and_rejected_for_clayton_data():
    assert gof_dimension.rejection_rates("gumbel", 40).max() <= 0.05 + 3 * math.sqrt(0.05 * 0.95 / 40)
    assert gof_dimension.rejection_rates("clayton", 10).min() >= 0.7
