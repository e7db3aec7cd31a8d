import numpy as np
from scipy import special

from tailnest.numerics.tables import Grid, Tables

RNG = np.random.default_rng(0)


def test_a_cubic_is_reproduced_exactly_on_both_sides_of_the_centre():
    grid, x = Grid.of_reals(100), np.append(RNG.uniform(-100, 100, 5000), [0.0, -0.0, 4.0, -4.0])[None]
    values, missed = Tables(grid, (grid.nodes**3 - grid.nodes)[None])(x)
    assert not missed
    np.testing.assert_allclose(values, x**3 - x, rtol=1e-11, atol=1e-11)


def test_a_quantile_function_is_good_to_a_millionth_far_into_both_tails():
    grid, u = Grid.of_uniforms(), special.expit(RNG.uniform(-14, 14, (1, 20_000)))
    values, missed = Tables(grid, special.ndtri(grid.nodes)[None])(u)
    assert not missed
    np.testing.assert_allclose(values, special.ndtri(u), atol=1e-6)


def test_values_beyond_the_grid_come_back_as_nan_and_are_reported():
    for grid, x in (
        (Grid.of_uniforms(), [1e-300, 0.3, 1 - 1e-15, 0, 1]),
        (Grid.of_reals(5), [-1e300, 0.3, 9, np.inf, -9]),
    ):
        values, missed = Tables(grid, grid.nodes[None])(np.array([x]))
        assert missed
        np.testing.assert_allclose(values[0], [np.nan, 0.3, np.nan, np.nan, np.nan])
