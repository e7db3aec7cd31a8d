"""Sections 3.2.2 and 3.3.1 of Brechmann (2014), and the computing times of Brechmann (2013).

Both studies join two pairs and take the margins as known. The paper draws its results and prints no figures, so its
findings stand beside ours. The estimators' study has a Clayton and a Gumbel pair and 8 repetitions of each of the
five nesting copulas (the paper has 100); it gives the nesting tau's mean squared error, times 1,000. The
misspecification study has 3 samples of 1,000 rows for each truth, and measures the Kullback-Leibler divergence of
the sequential fits on 4,000 fresh draws. The times are CPU seconds for 1,000 draws, set-up included; the paper's are
from R on a 2.6 GHz Opteron.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, cpu_seconds
from benchmarks.studies.kendall_samplers import COPULA
from tailnest.copulas import Copula, KendallCopula, KendallModel, Observations, StudentModel, load_copula
from tailnest.copulas.archimedean import Generator
from tailnest.notices import collecting

NESTINGS = ("gaussian", "student", "clayton", "gumbel", "frank")
CLUSTERS = ("clayton", "gumbel", "frank")
PAIRS = [["A", "B"], ["C", "D"]]
TIMES = [
    ({}, None),
    ({"method": "rejection", "epsilon": 1e-2}, 4.042),
    ({"method": "rejection", "epsilon": 1e-3}, 15.227),
    ({"method": "rejection", "epsilon": 1e-4}, 128.706),
    ({"method": "reordering"}, 0.025),
    ({"method": "resampling", "oversample": 100}, 1.623),
    ({"method": "resampling", "oversample": 1000}, 25.079),
]


def flat(family: str, tau: float) -> dict:
    if family in CLUSTERS:
        return {"type": "archimedean", "family": family, "theta": Generator.from_tau(family, tau).theta}
    rho = math.sin(math.pi * tau / 2)
    return {"type": family, "correlation": [[1, rho], [rho, 1]]} | ({"df": 10} if family == "student" else {})


def kendall(nesting: dict, *clusters: dict) -> KendallCopula:
    children = [cluster | {"children": pair} for cluster, pair in zip(clusters, PAIRS, strict=True)]
    return KendallCopula({"type": "kendall", "nesting": nesting, "children": children})


def estimator_errors(rows: int, tau: float, repetitions: int) -> np.ndarray:
    """Of the sequential estimate, and of the joint one from it."""
    squares = []
    for number, nesting in enumerate(NESTINGS):
        truth = kendall(flat(nesting, tau), flat("clayton", 0.4), flat("gumbel", 0.7))
        draws = truth.sample(rows * repetitions, seed=rows + number)
        for sample in np.split(draws, repetitions):
            fits = (
                KendallModel(method=m).reestimate(Observations(truth.assets, sample), truth)
                for m in ("sequential", "joint")
            )
            squares.append([(fit._root.component.copula.kendall_tau()[0, 1] - tau) ** 2 for fit in fits])
    return 1000 * np.mean(squares, axis=0)


def truths() -> Iterator[tuple[str, Copula]]:
    """Tau is 0.7 within the pairs and 0.4 between them."""
    for family in CLUSTERS:
        yield f"Kendall, {family} pairs, Student t nesting", kendall(flat("student", 0.4), *[flat(family, 0.7)] * 2)
    for family in CLUSTERS:
        forks = [{"theta": flat(family, 0.7)["theta"], "children": pair} for pair in PAIRS]
        yield f"Nested {family}", load_copula(flat(family, 0.4) | {"children": forks})
    taus = np.where(np.eye(4), 1, np.kron([[0.7, 0.4], [0.4, 0.7]], np.ones((2, 2))))
    matrix = np.sin(np.pi / 2 * taus).tolist()
    yield "Student t", load_copula({"type": "student", "df": 10, "correlation": matrix, "children": list("ABCD")})


def divergences(truth: Copula, repetitions: int) -> dict[str, float]:
    """Each cluster family with the nesting copula that AIC takes, and with Frank's; and a Student t copula."""
    fresh = truth.sample(4000, seed=0)
    own, found = truth.log_density(fresh).mean(), []
    for sample in np.split(truth.sample(1000 * repetitions, seed=1), repetitions):
        observations = Observations(truth.assets, sample)
        models = {"Student t": StudentModel()}
        for family in CLUSTERS:
            model = partial(KendallModel, structure=PAIRS, cluster_family=family)
            models |= {
                family: model(nesting_family=list(NESTINGS)),
                f"{family} under Frank": model(nesting_family="frank"),
            }
        found.append([own - model.estimate(observations).log_density(fresh).mean() for model in models.values()])
    return dict(zip(models, np.mean(found, axis=0), strict=True))


def run() -> list[Row]:
    table = []
    with collecting():
        for rows in (250, 500, 1000):
            (low, low_joint), (high, high_joint) = (estimator_errors(rows, tau, 8) for tau in (0.4, 0.7))
            measured = f"tau 0.4: {low:.3f}, {low_joint:.3f}; tau 0.7: {high:.3f}, {high_joint:.3f}"
            met = high < low and all(0.75 < ratio < 1.33 for ratio in (low / low_joint, high / high_joint))
            table.append(Row(f"Sequential and joint, {rows:,} rows", measured, "hardly differ; less at 0.7", met))
        for name, truth in truths():
            found = divergences(truth, 3)
            measured = "; ".join(f"{model} {value:.3f}" for model, value in found.items())
            right = [family for family in CLUSTERS if family in name] or ["gumbel", "frank"]
            met = min(CLUSTERS, key=found.__getitem__) in right
            table.append(Row(f"Divergence from {name}", measured, f"least with {' or '.join(right)} pairs", met))
        for options, printed in TIMES:
            seconds = cpu_seconds(partial(COPULA.sample, 1000, 1, **options), 1)
            name = " ".join(map(str, options.values())) or "exact"
            table.append(Row(f"Seconds, {name}", f"{seconds:.3f}", f"printed: {printed}" if printed else ""))
    return table
