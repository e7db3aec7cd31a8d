"""Table 1 of Brechmann (2013): how near each sampler of a hierarchical Kendall copula comes to the exact law.

The copula joins a Clayton and a Joe pair, each of tau 0.7, by a Gaussian copula of tau 0.5. A row holds six mean
squared differences from an exact sample of a million, times 1000: of the pairs' taus, their taus in the lower and in
the upper 20% tail, the empirical copula on a grid of 25^4 points, the mean log-density, and the three fitted taus. The
paper has 1,000 repetitions; this has 50, or 10 for the two slowest methods.

Exact and rejection sampling meet the target if every figure is within four standard errors of the printed one, taken
for exact sampling from the column of the smallest epsilon. Reordering and resampling differ from the printed
algorithms on purpose, so they have no target.
"""

import itertools
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import Row
from tailnest.copulas.base import Sampling
from tailnest.copulas.kendall import KendallCopula, KendallModel
from tailnest.copulas.kendall.samplers import approximate
from tailnest.copulas.kendall.samplers.top_down import top_down
from tailnest.copulas.observations import Observations
from tailnest.notices import collecting
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream

COPULA = KendallCopula(
    {
        "type": "kendall",
        "nesting": {"type": "gaussian", "correlation": [[1, 0.5**0.5], [0.5**0.5, 1]]},
        "children": [
            {"type": "archimedean", "family": "clayton", "theta": 14 / 3, "children": ["A", "B"]},
            {"type": "archimedean", "family": "joe", "theta": 5.4638, "children": ["C", "D"]},
        ],
    }
)
PRINTED = {
    "rejection 1e-2": ([0.433, 7.728, 7.335, 0.219, 7.137, 0.162], [0.214, 3.722, 3.678, 0.101, 3.764, 0.081]),
    "rejection 1e-3": ([0.435, 7.839, 7.478, 0.220, 7.038, 0.159], [0.211, 3.663, 3.611, 0.103, 3.638, 0.077]),
    "rejection 1e-4": ([0.446, 7.792, 7.397, 0.220, 7.081, 0.160], [0.215, 3.658, 3.609, 0.103, 3.532, 0.078]),
    "reordering": ([0.410, 7.483, 7.573, 0.173, 42.874, 0.896], [0.227, 3.754, 3.693, 0.083, 14.238, 0.348]),
    "resampling 100": ([5.165, 20.606, 24.404, 0.694, 177.134, 0.574], [4.870, 14.754, 17.016, 0.574, 171.918, 0.345]),
    "resampling 1000": ([0.907, 11.178, 12.906, 0.245, 31.608, 0.196], [0.694, 6.290, 7.993, 0.155, 30.154, 0.112]),
}
PAIRS = list(itertools.combinations(range(4), 2))


def _tail_taus(u: Floats, inside: np.ndarray) -> Floats:
    return np.array([stats.kendalltau(*u[inside[:, a] & inside[:, b]][:, [a, b]].T).statistic for a, b in PAIRS])


def _statistics(u: Floats) -> list[Floats]:
    cells = np.ravel_multi_index(tuple(np.ceil(24 * u).astype(int).T), (25,) * 4)
    empirical = np.bincount(cells, minlength=25**4).reshape((25,) * 4) / len(u)
    for axis in range(4):
        empirical = empirical.cumsum(axis)
    taus = [_tail_taus(u, inside) for inside in (u > 0, u < 0.2, u > 0.8)]
    return [*taus, empirical, COPULA.log_density(u).mean()]


def _fitted_taus(u: Floats) -> Floats:
    fitted = KendallModel(method="joint").reestimate(Observations(COPULA.assets, u), COPULA)
    return np.array([node.component.copula.kendall_tau()[0, 1] for node in fitted._nodes])


def _errors(u: Floats, reference: list[Floats]) -> list[float]:
    found = [*_statistics(u), _fitted_taus(u)]
    return [1000 * float(np.mean((a - b) ** 2)) for a, b in zip(found, reference, strict=True)]


def run() -> list[Row]:
    reference = [*_statistics(COPULA.sample(10**6, seed=0)), np.array([0.5, 0.7, 0.7])]
    # `sample` pools at least 1,000 draws for the last two methods; the paper's pool is the sample itself.
    reordering = top_down(COPULA._root, COPULA.assets, lambda node: approximate.reordering(node.component))
    draws = {"exact": COPULA._sampler().draw}
    with collecting():
        for epsilon in ("1e-2", "1e-3", "1e-4"):
            sampling = Sampling(method="rejection", epsilon=float(epsilon))
            draws[f"rejection {epsilon}"] = COPULA._chosen_sampler(sampling).draw
    draws["reordering"] = reordering.draw
    for oversample in (100, 1000):
        draws[f"resampling {oversample}"] = partial(approximate.resampled, COPULA, oversample)
    rows = []
    for (column, size), (index, (name, draw)) in itertools.product(enumerate((500, 1000)), enumerate(draws.items())):
        repeats = 10 if name in ("rejection 1e-4", "resampling 1000") else 50
        rng = stream(1, size, index)
        with collecting():
            errors = np.array([_errors(draw(size, rng).T, reference) for _ in range(repeats)])
        means, printed = errors.mean(axis=0), np.array(PRINTED.get(name, PRINTED["rejection 1e-4"])[column])
        # A mean of squared normal errors has a standard deviation of at most sqrt(2) times its expectation.
        met = bool((np.abs(means - printed) < 4 * printed * np.sqrt(2 / repeats)).all())
        measured, target = (" ".join(f"{value:.3f}" for value in values) for values in (means, printed))
        judged = name == "exact" or name.startswith("rejection")
        rows.append(Row(f"N = {size}, {name}", measured, f"printed: {target}", met if judged else None))
    return rows
