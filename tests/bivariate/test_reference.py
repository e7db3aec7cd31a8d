import json
from pathlib import Path

import numpy as np
import pytest

from tailnest.copulas.registry import load_copula

FLAT = json.loads((Path(__file__).parents[1] / "fixtures" / "flat_copulas.json").read_text())
CASES = [case for case in FLAT if case["copula"]["type"] in ("plackett", "archimax")]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_density_distribution_function_and_tau_match_r(case):
    copula = load_copula(case["copula"], case["assets"])
    np.testing.assert_allclose(copula.log_density(case["points"]), case["log_density"], atol=1e-10)
    np.testing.assert_allclose(copula.cdf(case["points"]), case["cdf"], rtol=1e-11)
    assert copula.kendall_tau()[0, 1] == pytest.approx(case["tau"], abs=1e-8)
    assert copula.document() == case["copula"]
