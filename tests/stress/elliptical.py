"""Three assets whose law under a fixed model is known: jointly normal, or with a Student t copula."""

import numpy as np

import tailnest
from tests.markets import as_table, garch_returns

# With volatility this small, exp(r) - 1 = r and the loss is linear in the changes.
RETURNS = garch_returns(600) / 1000
TABLE = as_table(RETURNS)
MATRIX = np.array([[1, 0.6, 0.3], [0.6, 1, 0.2], [0.3, 0.2, 1]])
WEIGHTS = {"A": 0.7, "B": -0.3, "C": 0.5}
NORMAL = {"mean": "zero", "volatility": "constant", "innovations": "normal"}
SIGMA = np.sqrt((RETURNS.to_numpy() ** 2).mean(axis=0))
EXPOSURES = 1e6 * np.array(list(WEIGHTS.values()))
COVARIANCE = MATRIX * np.outer(SIGMA, SIGMA)
SPREAD = np.sqrt(EXPOSURES @ COVARIANCE @ EXPOSURES)

GAUSSIAN = {"type": "gaussian", "correlation": MATRIX.tolist(), "children": list("ABC")}
STUDENT = GAUSSIAN | {"type": "student", "df": 4}
NESTED = {
    "type": "archimedean",
    "family": "clayton",
    "theta": 0.6,
    "children": ["C", {"theta": 1, "beta": 1.6, "children": ["A", "B"]}],
}


def risk(copula=GAUSSIAN, table=TABLE, **fields):
    request = {
        "kind": "risk",
        "model": {"type": "fixed", "copula": copula, "margins": NORMAL},
        "portfolio": {"weights": WEIGHTS, "value": 1e6},
        "seed": 1,
        "simulations": 20_000,
    }
    return tailnest.run(request | fields, table)


def scores_of(move):
    """Each asset's change in standard deviations."""
    return np.log1p([move.moves[asset] for asset in "ABC"]) / SIGMA
