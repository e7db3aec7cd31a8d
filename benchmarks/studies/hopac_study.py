"""The simulation studies of Górecki, Hofert and Okhrin (2021, Section 4) and of Zhu, Wang and Tan (2016, Section 3).

A random HOPAC takes its tree from average linkage on a random correlation matrix, with the forks' taus spread from
0.15 to 0.8 in the order of their heights. Going down, each fork under a parent without an outer power starts one with
probability 1/2. The four families that the power changes take turns. An error is the root mean square, over all pairs
and repetitions, of the fitted less the true Kendall's tau or upper tail dependence; the tree is estimated too.
`python -m benchmarks.hopac_study N` sets the repetitions.
"""

import sys

import numpy as np

from benchmarks.harness import Row
from tailnest import notices
from tailnest.copulas.archimedean import ArchimedeanCopula, Generator, HacModel, HopacModel, OpacModel
from tailnest.copulas.archimedean.trees import structure
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula

FAMILIES = ("amh", "clayton", "frank", "joe")
ESTIMATORS = {
    "OPAC": lambda family: OpacModel(family=family, method="pairwise"),
    "HAC": lambda family: HacModel(family=family),
    "HOPAC": lambda family: HopacModel(family=family),
    "HOPAC pooled": lambda family: HopacModel(family=family, method="pooled"),
}


def _fork(subordinator: str, a: float, b: float | None, *children: object) -> dict[str, object]:
    return {"subordinator": subordinator, "a": a, **({"b": b} if b else {}), "children": list(children)}


LSHAC = {
    "type": "lshac",
    "family": "gumbel",
    "theta": 1.3,
    "children": [
        _fork("gamma", 1.3, 10, _fork("inverse_gaussian", 0.08, 9, _fork("stable", 0.5, None, "1", "2"), "3"), "4"),
        _fork("inverse_gaussian", 0.3, 9, "5", "6"),
    ],
}
"""The simulation model of Zhu, Wang and Tan."""


def random_hopac(family: str, dimension: int, rng: np.random.Generator) -> ArchimedeanCopula:
    correlation = np.corrcoef(rng.normal(size=(dimension, dimension + 1)))
    tree = structure.clustered_tree(structure.linkage_of(correlation))
    heights = np.array([tree.between(correlation, fork).mean() for fork in range(len(tree))])
    taus = np.linspace(0.15, 0.8, len(tree))[heights.argsort().argsort()]
    parameters: list[tuple[float, float]] = []
    for tau, parent in zip(taus, tree.parents, strict=True):
        theta, beta = (Generator.from_tau(family, 0.0).theta, 1.0) if parent is None else parameters[parent]
        if beta == 1.0:
            # AMH's own tau ends at 1/3.
            most = min(tau, 0.3) if family == "amh" else tau
            own = most if rng.random() < 0.5 else rng.uniform(Generator(family, theta).kendall_tau, most + 1e-9)
            theta = max(theta, Generator.from_tau(family, own).theta)
        power = (1.0 - Generator(family, theta).kendall_tau) / (1.0 - tau)
        parameters.append((theta, power if power > 1.0 + 1e-6 else 1.0))
    return ArchimedeanCopula([f"x{j}" for j in range(dimension)], family, tree, parameters)


def errors(
    dimension: int, rows: int, repetitions: int, estimators: dict = ESTIMATORS
) -> dict[str, tuple[float, float]]:
    """Each estimator's error in tau and in upper tail dependence. The models are the same for any number of rows."""
    squares = {name: np.zeros(2) for name in estimators}
    pairs = np.triu_indices(dimension, 1)
    for repetition in range(repetitions):
        rng, family = np.random.default_rng([dimension, repetition]), FAMILIES[repetition % len(FAMILIES)]
        truth = random_hopac(family, dimension, rng)
        observations = Observations.from_ranks(truth.assets, truth.sample(rows, rng))
        for name, model in estimators.items():
            with notices.collecting():
                fitted = model(family).estimate(observations)
            gaps = fitted.kendall_tau() - truth.kendall_tau(), fitted.tail_dependence()[1] - truth.tail_dependence()[1]
            squares[name] += [np.mean(gap[pairs] ** 2) for gap in gaps]
    return {name: tuple(np.sqrt(total / repetitions)) for name, total in squares.items()}


def recovery(rows: int, repetitions: int) -> dict[str, float]:
    """For each linkage, the share of samples whose tau-Euclidean tree is the LSHAC's."""
    truth = load_copula(LSHAC)
    groups = {frozenset(columns) for columns in truth.tree.below}
    found = dict.fromkeys(("single", "average", "complete", "ward"), 0)
    for repetition in range(repetitions):
        observations = Observations.from_ranks(truth.assets, truth.sample(rows, repetition))
        for linkage in found:
            tree = structure.clustered_tree(structure.tau_euclidean_linkage(observations, (2.0, 3.0), linkage))
            found[linkage] += {frozenset(columns) for columns in tree.below} == groups
    return {linkage: count / repetitions for linkage, count in found.items()}


def run(repetitions: int = 24) -> list[Row]:
    table = []
    for dimension in (5, 10, 20):
        before = (np.inf, np.inf)
        for rows in (200, 500, 1000):
            found = errors(dimension, rows, repetitions)
            cells = "; ".join(f"{name} {tau:.3f} / {tail:.3f}" for name, (tau, tail) in found.items())
            met = all(np.less(found["HOPAC"], rival).all() for rival in (found["OPAC"], found["HAC"], before))
            measure = f"Error in tau / upper tail, {dimension} assets, {rows:,} rows"
            table.append(Row(measure, cells, "HOPAC's falls, and is below HAC's and OPAC's", met))
            before = found["HOPAC"]
    for rows in (100, 1000):
        shares = "; ".join(f"{linkage} {share:.1%}" for linkage, share in recovery(rows, 1000).items())
        table.append(Row(f"LSHAC trees recovered from {rows:,} rows", shares))
    return table


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(f"{row.measure}: {row.measured}" + ("" if row.met in (None, True) else " (missed)"))
