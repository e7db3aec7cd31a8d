import numba
import numpy as np
import pytest

from tailnest.numerics import elementary

RNG = np.random.default_rng(0)
SMALL_AND_LARGE = RNG.normal(size=2000) * np.exp(RNG.uniform(-40, 3, 2000))
EDGES = [0.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, 1e308, -800.0, 800.0]


def applied(function, points):
    """Only a kernel can call these functions."""
    compiled = numba.njit(lambda x: function(x))
    return [compiled(x) for x in points]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exp", RNG.uniform(-700, 700, 2000)),
        ("expm1", SMALL_AND_LARGE),
        ("log", np.exp(np.append(RNG.uniform(-740, 700, 2000), SMALL_AND_LARGE))),
        ("log1p", np.expm1(SMALL_AND_LARGE)),
    ],
)
def test_functions_agree_with_the_c_library_to_a_few_last_places_and_at_the_edges(name, points):
    points = np.append(points, EDGES)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(points)
    np.testing.assert_allclose(applied(getattr(elementary, name), points), expected, rtol=1e-15, atol=1e-323)


def test_the_sine_is_accurate_over_a_half_turn():
    points = np.linspace(-0.5, 0.5, 1001)
    np.testing.assert_allclose(applied(elementary.sin_half_turn, points), np.sin(np.pi * points), rtol=1e-15)
