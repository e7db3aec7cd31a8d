"""Each asset's own tail, apart from the others: exact from its law for one day, else read from the scenarios."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest.forecasting.measures import Tail
from tailnest.forecasting.scenarios import Scenarios
from tailnest.margins import FittedMargins
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves, moves_of

_NODES, _WEIGHTS = special.roots_legendre(400)
_SCORE_RANGE = 9.0


@dataclass(frozen=True)
class AssetTails:
    """One level's quantiles and tail means, per asset."""

    low: Floats
    """The simple return that the asset falls below with probability 1 - level."""
    mean_low: Floats
    high: Floats
    mean_high: Floats
    extreme: Floats
    """The simple return at the mean log return below `low`."""
    extreme_chance: Floats | None
    """The chance of falling below `extreme`, where it is known exactly."""

    def stand_alone(self, exposures: Floats) -> tuple[Floats, Floats]:
        """Each holding's VaR and ES as a portfolio of its own."""
        long = exposures >= 0
        return -exposures * np.where(long, self.low, self.high), -exposures * np.where(
            long, self.mean_low, self.mean_high
        )


def asset_tails(scenarios: Scenarios, head: Callable[[], Iterable[Moves]], level: float) -> AssetTails:
    """`head` gives the first blocks of the scenarios, and is called only if they are needed."""
    forecast = scenarios.forecast
    if forecast.copula is not None and forecast.margins is not None and scenarios.horizon == 1:
        return _from_laws(forecast.margins, forecast.absolute, level, scenarios.settings.price_cap)
    rows, blocks = [], list(head())
    for j in range(forecast.window.shape[1]):
        returns = np.concatenate([block.total[j] for block in blocks])
        falls, rises = Tail.of(-returns, level), Tail.of(returns, level)
        log_falls = falls
        if j not in forecast.absolute:
            log_falls = Tail(-np.log1p(-np.minimum(falls.worst, 1 - 1e-16)), falls.total)
        rows.append((-falls.var(level), -falls.es(level), rises.var(level), rises.es(level), -log_falls.es(level)))
    low, mean_low, high, mean_high, extreme = np.array(rows).T
    return AssetTails(low, mean_low, high, mean_high, moves_of(extreme, forecast.absolute), None)


def _from_laws(margins: FittedMargins, absolute: Sequence[int], level: float, price_cap: float) -> AssetTails:
    """Tail means by Gauss-Legendre quadrature over normal scores, where even a heavy tail decays fast."""
    edge = special.ndtri(1 - level)
    scores = edge - _SCORE_RANGE * (_NODES + 1) / 2
    weights = _WEIGHTS * np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    innovations = margins.innovations_at(np.concatenate([[edge], scores, [-edge], -scores]))
    changes = margins.next_mean[:, None] + margins.next_volatility[:, None] * innovations
    falls, rises = np.split(moves_of(changes, absolute, price_cap), 2, axis=1)
    shortfall = innovations[:, 1 : scores.size + 1] @ weights
    return AssetTails(
        low=falls[:, 0],
        mean_low=falls[:, 1:] @ weights,
        high=rises[:, 0],
        mean_high=rises[:, 1:] @ weights,
        extreme=moves_of(margins.next_mean + margins.next_volatility * shortfall, absolute),
        extreme_chance=np.array([law.cdf(np.array([x]))[0] for law, x in zip(margins.laws, shortfall, strict=True)]),
    )
