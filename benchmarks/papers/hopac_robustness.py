"""Two more studies of Górecki, Hofert and Okhrin (2021, Section 4), on the random HOPACs of `hopac_study`.

The first is the share of 100 samples whose clustered tree is the true one. The second fits the wrong family, as they
do (Clayton for AMH, Frank for Clayton, Joe for Frank, AMH for Joe), to 8 samples of 1,000 rows, and gives the root
mean square error in Kendall's tau and in upper tail dependence. The paper draws its results, from 500 repetitions.
"""

import numpy as np

from benchmarks.harness import Row
from benchmarks.studies.hopac_study import ESTIMATORS, FAMILIES, errors, random_hopac
from tailnest.copulas import HopacModel, Observations
from tailnest.copulas.archimedean.trees import structure

WRONG = dict(zip(FAMILIES, (*FAMILIES[1:], FAMILIES[0]), strict=True))
RIVALS = {
    "HOPAC": ESTIMATORS["HOPAC"],
    "wrong family": lambda family: HopacModel(family=WRONG[family]),
    "HAC": ESTIMATORS["HAC"],
    "OPAC": ESTIMATORS["OPAC"],
}


def recovered(dimension: int, sizes: tuple[int, ...], repetitions: int) -> np.ndarray:
    found = np.zeros(len(sizes))
    for repetition in range(repetitions):
        rng = np.random.default_rng([dimension, repetition])
        truth = random_hopac(FAMILIES[repetition % len(FAMILIES)], dimension, rng)
        draws, groups = truth.sample(max(sizes), rng), set(map(frozenset, truth.tree.below))
        for column, rows in enumerate(sizes):
            tau = Observations.from_ranks(truth.assets, draws[:rows]).kendall_tau
            found[column] += set(map(frozenset, structure.clustered_tree(structure.linkage_of(tau)).below)) == groups
    return found / repetitions


def run() -> list[Row]:
    table = []
    for dimension in (5, 10, 20):
        shares = recovered(dimension, (200, 600, 1000), 100)
        measured, met = ", ".join(f"{share:.1%}" for share in shares), bool((np.diff(shares) >= 0).all())
        table.append(Row(f"True trees from 200, 600, 1,000 rows, {dimension} assets", measured, "rises", met))
    for dimension in (5, 10, 20):
        found = errors(dimension, 1000, 8, RIVALS)
        measured = "; ".join(f"{name} {tau:.3f} / {tail:.3f}" for name, (tau, tail) in found.items())
        met = all(np.less(found["wrong family"], found[rival]).all() for rival in ("HAC", "OPAC"))
        table.append(
            Row(f"Error in tau / upper tail, {dimension} assets", measured, "the wrong family beats HAC and OPAC", met)
        )
    return table
