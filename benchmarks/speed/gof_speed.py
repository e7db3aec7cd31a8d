"""A whole `gof` request of 1,000 replications for a Gumbel copula at n = 500 and d = 5, in CPU time.

The peer is rcopula's parametric bootstrap of Sn on the same data, timed on 50 replications and scaled to 1,000.
"""

import importlib.util
from functools import partial

import pandas as pd

import tailnest
from benchmarks.harness import Row, arch_unit, cpu_seconds
from benchmarks.studies.gof_tables import source

_PEER_REPLICATIONS = 50


def run() -> list[Row]:
    copula = source("gumbel", 5)
    sample = copula.sample(500, seed=1)
    table = tailnest.read(pd.DataFrame(sample - 0.5, columns=copula.assets) / 10, values="log_returns")
    model = {"type": "archimedean", "family": "gumbel", "margins": "none"}
    rows, seconds = [], {}
    for test in ("savu_trede", "cramer_von_mises", "kendall_process"):
        request = {"kind": "gof", "model": model, "tests": [test], "seed": 1}
        seconds[test] = cpu_seconds(partial(tailnest.run, request, table), 3)
        fits = seconds[test] / arch_unit()
        target = ("at most 100", fits <= 100) if test == "savu_trede" else ()
        rows.append(Row(f"{test}, in cold arch fits", f"{fits:.0f} ({seconds[test]:.2f} s)", *target))
    if importlib.util.find_spec("rcopula") is None:
        return [*rows, Row("rcopula", "not installed")]
    import rcopula

    peer = partial(rcopula.gof_test, rcopula.GumbelCopula(dim=5), sample, n_rep=_PEER_REPLICATIONS, random_state=1)
    slower = cpu_seconds(peer, 1) * 1000 / _PEER_REPLICATIONS / seconds["cramer_von_mises"]
    result = tailnest.run({"kind": "gof", "model": model, "tests": ["cramer_von_mises"], "bootstrap": 19}, table)
    ours, theirs = result.tests["cramer_von_mises"].statistic, peer(n_rep=1).statistic
    return [
        *rows,
        Row("rcopula's time for Sn over ours", f"{slower:.1f}"),
        Row("Sn", f"{ours:.6f}", f"rcopula: {theirs:.6f}", abs(ours / theirs - 1) < 1e-3),
    ]
