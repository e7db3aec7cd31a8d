"""The long weights whose contributions to ES are in given proportions."""

import math

import numpy as np
from scipy import optimize

from tailnest import progress
from tailnest.errors import InputError
from tailnest.forecasting.measures import tail_size
from tailnest.numerics.compiled import Floats

_WIDEST_LOG_RATIO = 25.0


def marginal_shortfalls(losses: Floats, units: Floats, level: float) -> Floats:
    """Each unit's mean loss over the scenarios that make up the ES of `losses`, which is the ES's slope in its size."""
    beyond = tail_size(losses.size, level)
    count = math.ceil(beyond)
    worst = np.argpartition(-losses, count - 1)[:count]
    return (units[:, worst].sum(axis=1) - (count - beyond) * units[:, worst[-1]]) / beyond


def parity_weights(units: Floats, shares: Floats, level: float) -> Floats:
    """Weights that add up to 1. They minimise ES(y) - sum(share log y), where each y ES'(y) is its share."""
    alone = np.array([marginal_shortfalls(row, row[None], level)[0] for row in units])
    unit = np.where(alone > 0, alone, 1.0)

    def cost(logs: Floats) -> tuple[float, Floats]:
        progress.advance(0)
        sizes = np.exp(logs) / unit
        contributions = sizes * marginal_shortfalls(sizes @ units, units, level)
        return contributions.sum() - shares @ logs, contributions - shares

    bounds = [(-_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)] * len(shares)
    options = {"ftol": 1e-13, "gtol": 1e-5 * shares.min(), "maxiter": 500}
    logs = optimize.minimize(cost, np.log(shares), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    if logs.max() > _WIDEST_LOG_RATIO / 2:
        raise InputError(
            "objective: risk parity has no answer here, because some long mix of the assets loses nothing in its "
            "worst scenarios. Leave out cash and assets that hedge each other exactly."
        )
    weights = np.exp(logs) / unit
    return weights / weights.sum()
