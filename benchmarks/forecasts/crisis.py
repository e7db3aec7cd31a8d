"""Every model family but the vine through the crisis: 30 Dow stocks, window 1,158, 500 days, a refit every ten, 10,000
simulations, level 0.99. Each row gives exceedances (5 expected), the exact p-value of Kupiec's test, and the mean
quantile loss against that of raw filtered historical simulation.
"""

import tailnest
from benchmarks.harness import Row, crisis_returns
from benchmarks.speed.headline import REQUEST

FAMILIES = ("filtered_historical", "historical", "independence", "gaussian", "student", "archimedean", "opac")
TREES = ("hac", "hopac", "lshac", "kendall")
MODELS = [
    *({"type": name, "name": name, "calibration": "anchored"} for name in FAMILIES + TREES),
    {"type": "student", "name": "student, DCC", "correlation": "dcc", "calibration": "anchored"},
    {"type": "recommended"},
    {"type": "filtered_historical", "name": "filtered_historical, tracked", "calibration": "tracked"},
]


def run() -> list[Row]:
    request = REQUEST | {"models": MODELS, "levels": [0.99], "simulations": 10_000, "refit_every": 10}
    models = tailnest.run(request, tailnest.read(crisis_returns(), values="log_returns")).models
    baseline = models[0].levels[0].raw.quantile_loss

    def record(level) -> str:
        p_value = level.tests["kupiec"].exact_p_value
        shown = "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
        return f"{level.exceedances}; p {shown}; loss {level.quantile_loss / baseline - 1:+.0%}"

    return [Row(model.name, record(model.levels[0]), f"raw: {record(model.levels[0].raw)}") for model in models]
