"""A small fund with every part that a risk result can have: books, tags, rates, an option, a benchmark and trades."""

import numpy as np
import pandas as pd

HOLDINGS = [
    {"asset": "INDEX", "quantity": 900_000, "id": "index", "book": "Fund/Equity", "tags": {"region": "US"}},
    {"asset": "DAX", "currency": "EUR", "amount": -4e7, "id": "dax", "book": "Fund/Equity", "tags": {"region": "EU"}},
    {
        **{"type": "option", "asset": "INDEX", "right": "put", "strike": 95, "expiry": "2025-09-19"},
        **{"quantity": 2000, "multiplier": 100, "volatility": "VOL", "id": "put", "book": "Fund/Overlay"},
    },
    {
        "type": "bond",
        "face": 5e7,
        "coupon": 0.04,
        "frequency": 2,
        "maturity": "2031-02-15",
        "id": "note",
        "book": "Safe",
    },
    {"type": "cash", "amount": 3e6, "id": "cash"},
]
REQUEST = {
    "kind": "risk",
    "model": {"type": "gaussian", "margins": "none", "calibration": "anchored"},
    "portfolio": {"currency": "USD", "holdings": HOLDINGS},
    "benchmark": {"weights": {"INDEX": 1}},
    "what_if": [{"name": "Sell some", "trades": [{"asset": "INDEX", "quantity": -300_000}]}],
    "without_each": True,
    "simulations": 5000,
    "seed": 1,
}


def prices():
    steps = np.random.default_rng(7).standard_normal((300, 6)).cumsum(axis=0)
    walks = steps - steps[-1]
    levels = np.column_stack(
        [[100, 16_000, 1.1, 20] * np.exp(walks[:, :4] * [0.01, 0.012, 0.004, 0.03]), [4.2, 4.5] + 0.04 * walks[:, 4:]]
    )
    days = pd.bdate_range(end="2024-12-31", periods=len(levels), name="date")
    return pd.DataFrame(levels, days, ["INDEX", "DAX", "EURUSD", "VOL", "USD_1Y", "USD_10Y"])
