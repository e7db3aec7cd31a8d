import numpy as np
import pytest
from scipy import stats

from tailnest.numerics.random import branches, exponentials, normals, stream, uniforms
from tailnest.numerics.singles.products import lower_times
from tailnest.numerics.singles.random import single_exponentials, single_normals

SIZE = 1_000_001


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda rng, size: single_exponentials(rng, 1, size)[0], stats.expon),
        (uniforms, stats.uniform),
        (exponentials, stats.expon),
        (normals, stats.norm),
    ],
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


def test_single_precision_normals_are_the_box_muller_values_of_splitmix64_bits():
    pairs = 200_000
    bits = stream(4).bit_generator.random_raw() + np.arange(pairs, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    radius = np.sqrt(-2 * np.log(((bits >> np.uint64(24)) + 0.5) / 2**40))
    angle = 2 * np.pi * (((bits & np.uint64(2**24 - 1)) + 0.5) / 2**24 - 0.5)
    errors = np.abs(single_normals(stream(4), 2, pairs) - radius * np.array([np.sin(angle), np.cos(angle)]))
    assert errors[:, radius > 0.05].max() < 2e-6
    assert errors.max() < 4e-4


def test_a_branch_of_a_stream_is_numpys_jumped_one():
    ours = [branch.random() for branch in branches(stream(1), [3, 0, 900])]
    assert ours == [np.random.Generator(stream(1).bit_generator.jumped(jumps)).random() for jumps in (3, 0, 900)]


@pytest.mark.parametrize("shape", [(1, 64), (30, 640), (30, 50), (150, 128)])
def test_a_triangular_product_is_numpys(shape):
    lower, x = np.tril(single_normals(stream(1), shape[0], shape[0])), single_normals(stream(2), *shape)
    np.testing.assert_allclose(lower_times(lower, x.copy(), x[0]), lower.astype(float) @ x * x[0], atol=1e-4)
