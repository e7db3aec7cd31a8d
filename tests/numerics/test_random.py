import numpy as np
import pytest
from scipy import stats

from tailnest.numerics.random import exponentials, normals, stream, uniforms

SIZE = 1_000_001


@pytest.mark.parametrize(
    ("draw", "law"), [(uniforms, stats.uniform), (exponentials, stats.expon), (normals, stats.norm)]
)
def test_draws_have_their_law_in_the_body_and_in_both_tails(draw, law):
    draws = draw(stream(1, 2), SIZE)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    for count in ((draws < law.ppf(1e-4)).sum(), (draws > law.isf(1e-4)).sum()):
        assert abs(count - 100) < 4 * 10


def test_rows_of_normals_are_independent_in_size_as_well_as_in_sign():
    draws = normals(stream(3), 8, 200_000)
    for values in (draws, draws**2):
        neighbours = np.corrcoef(np.vstack([values[:, 1:], values[:, :-1]])) - np.eye(16)
        assert np.abs(neighbours).max() < 4.5 / np.sqrt(200_000)


def test_a_stream_depends_on_its_seed_and_key_alone():
    first = uniforms(stream(1, 5), 10)
    np.testing.assert_array_equal(first, uniforms(stream(1, 5), 10))
    assert not np.isin(first, [uniforms(stream(1, 6), 10), uniforms(stream(2, 5), 10)]).any()
