"""Names that would be markup, a template or a formula if anything forgot to treat them as text."""

import numpy as np

from tailnest.market.samples import SAMPLES

ASSETS = ["=1+2", "<b>A&amp;B</b>", 'O\'N "%{x}" $y$', "__proto__"]
TITLE = '=</title></script><!--<img src=x onerror=alert(1)> "it\'s"'
MODEL = "<a href='#'>m</a>"
ROWS = 261


def prices():
    """Two pairs of simulated stocks, so that a fitted tree has forks."""
    frame = SAMPLES["sectors"].table().to_frame()[["BANK1", "BANK2", "OIL1", "OIL2"]].iloc[-ROWS:]
    return frame.set_axis(ASSETS, axis=1)


_COPULA = {
    "type": "archimedean",
    "family": "clayton",
    "theta": 1,
    "children": [ASSETS[0], {"theta": 2, "children": ASSETS[1:3]}],
}
_PORTFOLIO = {
    "weights": dict(zip(ASSETS, [0.5, 0.3, -0.1, 0.3], strict=True)),
    "value": 2_000_000,
    "sectors": {TITLE: ASSETS[:2]},
}
_PLAIN = {"type": "gaussian", "margins": "none", "name": MODEL}

REQUESTS = {
    "backtest": {"models": [_PLAIN, "historical"], "window": 200, "simulations": 1000, "refit_every": 30},
    "risk": {
        "model": _PLAIN,
        "portfolio": _PORTFOLIO,
        "simulations": 5000,
        "stress": [{"name": TITLE, "below_quantile": {ASSETS[1]: 0.2}}, {"below_return": {ASSETS[0]: -0.9}}],
    },
    "fit": {"model": {"type": "fixed", "copula": _COPULA, "margins": "none"}, "assets": ASSETS[:3]},
    "gof": {
        "model": {"type": "archimedean", "family": "clayton", "method": "itau", "margins": "none", "reflect": "none"},
        "tests": ["savu_trede", "kendall_process"],
        "bootstrap": 19,
    },
    "optimise": {"model": _PLAIN, "simulations": 2000, "constraints": {"max_weight": 0.4}},
    "degarch": {},
    "validate": {"level": 0.9, "losses": np.sin(np.arange(120.0)).tolist(), "var": [0.9] * 120},
    "evaluate": {"copula": _COPULA, "points": [[0.2, 0.4, 0.6], [0, 0.5, 0.5]], "kendall_at": [0.3]},
    "sample": {"copula": _COPULA, "size": 30},
}
