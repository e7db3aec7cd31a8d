"""Size and power of the three goodness-of-fit tests at d = 30, with a Gumbel null, tau 0.3 and n = 200.

Each repetition runs the whole bootstrap with 19 replications, so it rejects at 5% when its statistic is the largest of
20. Power has a quarter of the repetitions. `python -m benchmarks.gof_dimension N` sets their number.
"""

import math
import sys
from typing import get_args

import numpy as np

from benchmarks.harness import Row
from benchmarks.studies.gof_tables import observed_and_replicated, source
from tailnest.copulas.archimedean import ArchimedeanModel
from tailnest.copulas.observations import Observations
from tailnest.validation.gof.bootstrap import TestName

TESTS = get_args(TestName)


def rejection_rates(data: str, repetitions: int) -> np.ndarray:
    copula, model = source(data, 30), ArchimedeanModel(family="gumbel", reflect="none")
    rejections = np.zeros(len(TESTS))
    for seed in range(repetitions):
        observations = Observations.from_ranks(copula.assets, copula.sample(200, seed))
        statistics = observed_and_replicated(model, observations, TESTS, 19, seed)
        rejections += statistics[:, 0] > statistics[:, 1:].max(axis=1)
    return rejections / repetitions


def run(repetitions: int = 400) -> list[Row]:
    error = math.sqrt(0.05 * 0.95 / repetitions)
    sizes, powers = rejection_rates("gumbel", repetitions), rejection_rates("clayton", repetitions // 4)
    return [
        *(
            Row(f"Size of {test}", f"{size:.3f}", f"0.05 ± {3 * error:.3f}", abs(size - 0.05) <= 3 * error)
            for test, size in zip(TESTS, sizes, strict=True)
        ),
        *(
            Row(f"Power of {test} on Clayton data", f"{power:.3f}", "over 0.5", power > 0.5)
            for test, power in zip(TESTS, powers, strict=True)
        ),
    ]


if __name__ == "__main__":
    for row in run(int(sys.argv[1])):
        print(f"| {row.measure} | {row.measured} | {row.target} | {row.met} |")
