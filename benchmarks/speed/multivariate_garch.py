"""Against multiarch, on the same work: GARCH-t margins and a t copula with DCC, fitted to the last 1,158 crisis days,
and ten days of daily refits with their VaR (multiarch's is analytic; ours draws 10,000 scenarios a day).
"""

import numpy as np

import tailnest
from benchmarks.harness import Row, Unavailable, cpu_seconds, crisis_returns


def run() -> list[Row]:
    try:
        import multiarch
    except ImportError:
        raise Unavailable("multiarch is not installed") from None

    def compared(name, ours, theirs):
        own, other = cpu_seconds(ours, 3), cpu_seconds(theirs, 1)
        return Row(name, f"{other / own:.0f} times faster ({own:.2f} s)", f"multiarch: {other:.1f} s", own < other)

    margins = {"transform": "parametric"}
    model = {"type": "student", "correlation": "dcc", "dcc_likelihood": "full", "margins": margins}
    window, history = crisis_returns()[-1158:], crisis_returns().iloc[-1168:, :10]
    fit, backtest = {"kind": "fit", "model": model}, {"kind": "backtest", "models": [model], "window": 1158}
    tables = [tailnest.read(frame, values="log_returns") for frame in (window, history)]
    return [
        compared(
            "DCC fit, 30 assets",
            lambda: tailnest.run(fit, tables[0]),
            lambda: multiarch.DCC(window, dist="t", copula="t").fit(se=None),
        ),
        compared(
            "Rolling DCC VaR, 10 assets",
            lambda: tailnest.run(backtest, tables[1]),
            lambda: multiarch.rolling_forecast(history, 1158, refit_every=1, dist="t").value_at_risk(np.full(10, 0.1)),
        ),
    ]
