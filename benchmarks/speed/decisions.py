"""Minimum ES at 97.5% on 50,000 Student t scenarios of 30 assets, long only, against skfolio if it is installed; and a
`risk` job of the 30 crisis stocks with twenty what-if trades against the same job without. CPU time.
"""

import time
from importlib.util import find_spec

import numpy as np

import tailnest
from benchmarks.harness import Row, cpu_seconds, crisis_returns
from tailnest.forecasting import Constraints, least_shortfall, weight_rules

SCENARIOS, ASSETS, LEVEL = 50_000, 30, 0.975


def _shortfall(losses: np.ndarray) -> float:
    return float(np.sort(losses)[-round(SCENARIOS * (1 - LEVEL)) :].mean())


def _least_es_rows() -> list[Row]:
    rng, covariance = np.random.default_rng(1), np.cov(crisis_returns().to_numpy().T)
    returns = rng.multivariate_normal(np.zeros(ASSETS), covariance, SCENARIOS) / np.sqrt(
        rng.chisquare(6, (SCENARIOS, 1)) / 4
    )
    rules, units = weight_rules([str(j) for j in range(ASSETS)], Constraints(), None), np.ascontiguousarray(-returns.T)

    def solve() -> np.ndarray:
        return least_shortfall(np.zeros(SCENARIOS), units, LEVEL, rules)

    seconds, ours = cpu_seconds(solve, 3), _shortfall(solve() @ units)
    if find_spec("skfolio") is None:
        return [Row("Minimum ES", f"{seconds:.2f} s", "skfolio is not installed")]
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    began = time.process_time()
    theirs = _shortfall(MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL).fit(returns).weights_ @ units)
    peer = time.process_time() - began
    return [
        Row(
            "Minimum ES",
            f"{peer / seconds:.0f} times faster ({seconds:.2f} against {peer:.1f} s)",
            "30",
            peer > 30 * seconds,
        ),
        Row("Its ES", f"{ours:.10f}", f"skfolio: {theirs:.10f}", ours <= theirs * (1 + 1e-7)),
    ]


def run() -> list[Row]:
    table, request = tailnest.read(crisis_returns(), values="log_returns"), {"kind": "risk", "seed": 1}
    trades = [{"trades": [{"asset": asset, "amount": 0.05}]} for asset in table.assets[:20]]
    alone = cpu_seconds(lambda: tailnest.run(request, table))
    ratio = cpu_seconds(lambda: tailnest.run(request | {"what_if": trades}, table)) / alone
    return [*_least_es_rows(), Row("Twenty what-ifs", f"{ratio:.2f} times {alone:.2f} s", "at most 2", ratio <= 2)]
