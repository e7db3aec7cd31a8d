import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailnest.copulas.observations import Observations


@given(rows=st.integers(3, 700), distinct=st.sampled_from([2, 5, 50, 10**9]), seed=st.integers(0, 10**6))
def test_ranks_and_tau_agree_with_scipy_whatever_the_ties(rows, distinct, seed):
    data = np.random.default_rng(seed).integers(distinct, size=(rows, 3)).astype(float)
    data[:, 1] += data[:, 0]
    data[:2] = [[-1, -1, -1], [-2, -3, -2]]
    observations = Observations.from_ranks("ABC", data)
    np.testing.assert_allclose(observations.values, stats.rankdata(data, axis=0) / (rows + 1))
    expected = [[stats.kendalltau(a, b).statistic for a in data.T] for b in data.T]
    np.testing.assert_allclose(observations.kendall_tau, expected, atol=1e-14)


@pytest.mark.parametrize("rows", [50, 20_001])
def test_a_series_that_never_moves_has_tau_zero(rows):
    data = np.column_stack([np.arange(rows), np.ones(rows), -np.arange(rows)]).astype(float)
    np.testing.assert_allclose(Observations.from_ranks("ABC", data).kendall_tau, [[1, 0, -1], [0, 1, 0], [-1, 0, 1]])


def test_reflecting_and_subsetting_carry_tau_along():
    data = np.random.default_rng(0).normal(size=(80, 3)).cumsum(axis=1)
    observations = Observations.from_ranks("ABC", data)
    assert observations.kendall_tau[0, 1] > 0
    derived = observations.reflected(np.array([False, True, False])).columns([1, 0])
    assert derived.kendall_tau[0, 1] == pytest.approx(stats.kendalltau(-data[:, 1], data[:, 0]).statistic)
    np.testing.assert_array_equal(derived.doubled_ranks[0], 2 * stats.rankdata(-data[:, 1]))
