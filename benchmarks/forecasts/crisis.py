"""Every model family through the crisis: 30 Dow stocks, window 1,158, 500 days, 10,000 simulations, level 0.99. Each
row gives exceedances (5 expected), exact p-values for Kupiec and independence, and the mean quantile loss against that
of raw filtered historical simulation. Models are refitted daily, but the vine every 25 days with 2,000 simulations.
"""

import tailnest
from benchmarks.harness import Row, crisis_returns
from benchmarks.speed.headline import MODELS as HEADLINE
from benchmarks.speed.headline import REQUEST

MODELS = {
    "filtered_historical": {"type": "filtered_historical"},
    "historical": {"type": "historical"},
    "independence": {"type": "independence"},
    "gaussian": {"type": "gaussian"},
    "student": {"type": "student"},
    "student, DCC": {"type": "student", "correlation": "dcc"},
    "student, DCC, GJR skewed t": {
        "type": "student",
        "correlation": "dcc",
        "margins": {"volatility": "gjr", "innovations": "skew_student"},
    },
    "archimedean": {"type": "archimedean"},
    "opac": {"type": "opac"},
    "hac": {"type": "hac"},
    "hopac": {"type": "hopac"},
    "lshac": {"type": "lshac"},
    "kendall": {"type": "kendall"},
    "kendall, Frank sectors": HEADLINE["kendall"][0],
}


def backtest(models: dict[str, dict], **fields: int) -> list:
    tracked = [model | {"name": name, "calibration": "tracked"} for name, model in models.items()]
    table = tailnest.read(crisis_returns(), values="log_returns")
    return tailnest.run(
        REQUEST | {"models": tracked, "levels": [0.99], "simulations": 10_000} | fields, table, workers=2
    ).models


def run() -> list[Row]:
    models = backtest(MODELS) + backtest({"vine": {"type": "vine"}}, refit_every=25, simulations=2000)
    baseline = models[0].levels[0].raw.quantile_loss

    def record(level) -> str:
        tests = [level.tests[name].exact_p_value for name in ("kupiec", "independence")]
        p_values = ", ".join("none" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}" for p in tests)
        return f"{level.exceedances}; p {p_values}; loss {level.quantile_loss / baseline - 1:+.0%}"

    levels = {model.name: model.levels[0] for model in models}
    return [
        Row(
            name,
            f"tracked: {record(level)}",
            f"raw: {record(level.raw)}",
            any(x.exceedances <= 10 and x.quantile_loss <= 0.9 * baseline for x in (level, level.raw)),
        )
        for name, level in levels.items()
    ]
