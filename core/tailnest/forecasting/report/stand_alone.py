"""Each holding's VaR and ES as a portfolio of its own."""

from collections.abc import Sequence

import numpy as np

from tailnest.forecasting.measures import Tails
from tailnest.forecasting.report.draws import Draws
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Linear

_MOST_VALUATIONS = 2**24
_FEWEST_SCENARIOS = 4000
_VALUES_AT_ONCE = 2**21


def stand_alone(draws: Draws, levels: Sequence[float]) -> Floats:
    """Levels by (VaR, ES) by holdings."""
    scenarios = draws.scenarios
    held = scenarios.accounts.portfolio.apart
    if isinstance(held, Linear) and (scenarios.horizon == 1 or held.rebalancing is None):
        return np.array([draws.asset_tails(level).stand_alone(held.exposures) for level in levels])
    count = len(held.holdings)
    wanted = min(sum(block.scenarios for block in draws.head), max(_MOST_VALUATIONS // count, _FEWEST_SCENARIOS))
    tails, seen = Tails(wanted, min(levels)), 0
    for block in draws.head:
        for piece in block.pieces(_VALUES_AT_ONCE // count):
            if seen < wanted:
                tails.add(-held.gains(piece.where(slice(wanted - seen))))
                seen += piece.scenarios
    each = tails.each()
    return np.array([[[tail.var(level) for tail in each], [tail.es(level) for tail in each]] for level in levels])
