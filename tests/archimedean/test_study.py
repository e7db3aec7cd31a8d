import numpy as np
import pytest

from benchmarks.studies.hopac_study import errors, recovery


@pytest.mark.parametrize("dimension", [5, 10, 20])
def test_on_random_hopacs_errors_shrink_with_the_sample_and_hopac_beats_hac_and_opac(dimension):
    small, large = errors(dimension, 100, 4), errors(dimension, 1000, 4)
    for name in ("HOPAC", "HOPAC pooled"):
        for rival in (small[name], large["HAC"], large["OPAC"]):
            assert np.less(large[name], rival).all()


def test_on_short_samples_complete_linkage_finds_the_lshacs_tree_more_often_than_single():
    shares = recovery(100, 150)
    assert shares["single"] < shares["average"] < shares["complete"]
    assert shares["complete"] > 0.85
