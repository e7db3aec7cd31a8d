import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailnest.forecasting.measures import Tail


@given(size=st.integers(20, 3000), level=st.floats(0.51, 0.999), seed=st.integers(0, 1000))
def test_var_is_numpys_quantile_and_es_is_the_rockafellar_uryasev_minimum(size, level, seed):
    losses = np.random.default_rng(seed).standard_t(3, size).round(1)
    tail = Tail.of(losses, level)
    assert tail.var(level) == pytest.approx(np.quantile(losses, level), abs=1e-9)
    minimum = min(c + np.maximum(losses - c, 0).mean() / (1 - level) for c in np.unique(losses))
    assert tail.es(level) == pytest.approx(minimum, abs=1e-8)


def test_the_worst_one_percent_of_a_thousand_is_exactly_ten_losses():
    assert Tail.of(np.arange(1000.0), 0.99).es(0.99) == 994.5


def test_a_tail_found_in_chunks_is_that_of_the_whole():
    losses = np.random.default_rng(0).normal(size=2_500_000)
    assert Tail.of(losses, 0.55).var(0.55) == pytest.approx(np.quantile(losses, 0.55), rel=1e-12)
