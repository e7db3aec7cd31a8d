import numpy as np
import pytest
from scipy.stats import kendalltau

from tailnest.market.samples import SAMPLES
from tailnest.market.selection import Selection, select
from tailnest.notices import collecting


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_is_complete_and_its_sectors_cover_its_assets(name):
    sample = SAMPLES[name]
    with collecting() as notices:
        returns = select(sample.table(), Selection(missing="reject"))
    assert notices == []
    assert [asset for members in sample.sectors.values() for asset in members] == list(returns.assets)
    assert sample.simulated == ("Simulated" in sample.description)


def test_the_demo_has_the_real_close_of_the_day_that_lehman_failed():
    assert SAMPLES["demo"].table().to_frame().loc["2008-09-15", "SP500"] == pytest.approx(1192.70, abs=0.005)


def test_the_simulated_sectors_are_nested_and_crash_together():
    returns = select(SAMPLES["sectors"].table(), Selection()).values
    within = [kendalltau(returns[:, first], returns[:, first + 1]).statistic for first in (0, 3, 6, 9)]
    between = [kendalltau(returns[:, 0], returns[:, other]).statistic for other in (3, 6, 9)]
    assert min(within) > max(between) + 0.1 > 0.3
    low, high = np.quantile(returns[:, [0, 3]], [0.05, 0.95], axis=0)
    assert (returns[:, [0, 3]] < low).all(axis=1).sum() > 2 * (returns[:, [0, 3]] > high).all(axis=1).sum()
