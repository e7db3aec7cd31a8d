"""Importance sampling on the headline portfolio's last day, with 100,000 simulations.

A gain is that in 1 / (variance x CPU time) over random draws, at 99.9%. The time is that of the whole report after the
fit, and a variance is the square of the stated error; that of importance sampling is checked against its spread over
seeds. The conditions are on each stock's own quantile.
"""

import time

import numpy as np

import tailnest
from benchmarks.harness import Row, crisis_returns
from tailnest.analyses.fit_summary import fitted_forecast
from tailnest.analyses.risk import RiskRequest
from tailnest.forecasting import Comparisons, Stress, Today
from tailnest.forecasting.stress.conditions import conditioned
from tailnest.notices import collecting
from tailnest.portfolio import open_ledgers

_GAINS = {"student": 20, "hopac": 5, "kendall": 5}
_CONDITIONS = {
    "one stock": {"JPM": 1e-4},
    "three stocks": {"JPM": 2e-3, "XOM": 2e-3, "KO": 2e-3},
}
_SEEDS = 12


def _model_rows(name: str, target: float) -> list[Row]:
    request = RiskRequest.model_validate({"kind": "risk", "model": name, "levels": [0.999]})
    table = tailnest.read(crisis_returns(), values="log_returns")
    (ledger,) = open_ledgers(table, request, [request.portfolio], 1158)
    with collecting():
        forecast, _ = fitted_forecast(request.model, ledger.returns, range(1158), "summary")

    def today(seed: int, **fields: object) -> Today:
        settings = request.model_copy(update=fields)
        return Today(forecast, ledger.returns, settings, Comparisons(ledger.latest()), {}, seed, anchored=False)

    errors, seconds = {}, {}
    for draws in ("random", "importance"):
        levels, times = [], []
        for seed in range(_SEEDS):
            began = time.process_time()
            levels.append(today(seed, draws=draws).report().levels[0])
            times.append(time.process_time() - began)
        figures = np.array([[level.var, level.es] for level in levels])
        stated = np.array([[level.var_standard_error, level.es_standard_error] for level in levels])
        errors[draws], seconds[draws] = np.sqrt((stated**2).mean(axis=0)) / figures.mean(axis=0), np.median(times)
    spreads = figures.std(axis=0, ddof=1) / figures.mean(axis=0)
    gains = (errors["random"] / errors["importance"]) ** 2 * seconds["random"] / seconds["importance"]
    rows = [Row(f"{name}: CPU time", f"{seconds['importance']:.2f} s", f"random: {seconds['random']:.2f} s")]
    for k, measure in enumerate(("VaR", "ES")):
        measured = f"{errors['importance'][k]:.2%} (spread {spreads[k]:.2%}), a gain of {gains[k]:.0f}"
        rows.append(Row(f"{name}: {measure}", measured, f"gain {target}", gains[k] >= target))
    for label, quantiles in _CONDITIONS.items():
        found = conditioned(Stress(below_quantile=quantiles), today(0, levels=[0.99]))
        (level,) = found.levels
        var, es = level.var_standard_error / level.var, level.es_standard_error / level.es
        measure = f"{name}: 99% VaR and ES given {label}, a chance of {found.probability:.1e}"
        rows.append(Row(measure, f"{var:.2%}, {es:.2%}", "2%", max(var, es) < 0.02))
    return rows


def run() -> list[Row]:
    return [row for name, target in _GAINS.items() for row in _model_rows(name, target)]
