"""The daily risk report: VaR and ES, where they come from, and the loss distribution."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailnest import progress
from tailnest.forecasting.measures import Tail, standard_errors
from tailnest.forecasting.report.bad_times import BadTime, BadTimeEstimate
from tailnest.forecasting.report.contributions import contributions
from tailnest.forecasting.report.single_assets import asset_tails
from tailnest.forecasting.scenarios import Replay, Scenarios, Simulation
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.portfolio import Moves
from tailnest.schema import Schema

_BINS = 100


class Amounts(Schema):
    var: float
    es: float


class Estimate(Amounts):
    var_standard_error: float
    es_standard_error: float


class Measures(Estimate):
    """VaR and ES at one level, with the Euler contributions that add up to them."""

    level: float
    contributions: dict[str, Estimate]
    sector_contributions: dict[str, Estimate]


class RiskLevel(Measures):
    """The risk at one level, in the portfolio's currency."""

    stand_alone: dict[str, Amounts]
    diversification_benefit: Amounts
    """The sum of the stand-alone figures, less the portfolio's."""
    bad_time: float | None
    """The chance that every asset falls below its own VaR at this level."""
    extreme_bad_time: float | None
    """The chance that every asset falls below its own ES."""
    bad_time_estimate: BadTimeEstimate
    extreme_bad_time_estimate: BadTimeEstimate
    multiplier: float | None = None
    """Under tracked calibration: the factor that all amounts at this level have been multiplied by."""
    raw: Amounts | None = None
    """Under tracked calibration: the model's own VaR and ES."""


class Histogram(Schema):
    """The simulated loss; the farthest 0.05% on either side is counted apart."""

    edges: list[float]
    counts: list[int]
    below: int
    above: int


Sectors = Mapping[str, Sequence[str]]
"""Groups of holdings whose contributions are also reported together."""


def measure(
    scenarios: Scenarios, blocks: Iterator[Moves], losses: Floats, levels: Sequence[float], sectors: Sectors
) -> list[Measures]:
    """Measure `losses`, given a second pass over the blocks that they came from."""
    holdings = scenarios.portfolio.holdings
    members = np.array([np.isin(holdings, sector) for sector in sectors.values()], float).reshape(-1, len(holdings))

    sector_gains = scenarios.portfolio.grouped(members)

    def gains_with_sectors(moves: Moves) -> Floats:
        return np.vstack([scenarios.portfolio.gains(moves), sector_gains(moves)])

    tail = Tail.of(losses, min(levels), margin=1.6)
    errors = {level: standard_errors(losses, tail, level, scenarios.dependent_block) for level in levels}
    var_errors = {level: var_error for level, (var_error, _) in errors.items()}
    shares = contributions(blocks, losses, tail, gains_with_sectors, len(holdings) + len(sectors), var_errors)
    measured = []
    for level in levels:
        columns = vars(shares[level])
        rows = [Estimate(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        measured.append(
            Measures(
                level=level,
                var=tail.var(level),
                es=tail.es(level),
                var_standard_error=errors[level][0],
                es_standard_error=errors[level][1],
                contributions=dict(zip(holdings, rows, strict=False)),
                sector_contributions=dict(zip(sectors, rows[len(holdings) :], strict=True)),
            )
        )
    return measured


@dataclass(frozen=True)
class Report:
    levels: list[RiskLevel]
    histogram: Histogram
    quantiles: Callable[[float], Floats]
    """Each asset's simple return at a probability."""


def daily_report(scenarios: Scenarios, settings: Simulation, sectors: Sectors, new_rng: Callable[[], Rng]) -> Report:
    """`new_rng` must give the same stream each time: a large simulation is drawn twice rather than kept."""
    replay = Replay(lambda: scenarios.blocks(new_rng()))
    with progress.span(0, 0.5):
        losses = scenarios.losses(iter(replay))
    tails = [asset_tails(scenarios, replay.kept, level, settings.price_cap) for level in settings.levels]
    bad_times = [
        (
            BadTime(own.low, None if own.extreme_chance is None else np.full(own.low.size, 1 - level)),
            BadTime(own.extreme, own.extreme_chance),
        )
        for level, own in zip(settings.levels, tails, strict=True)
    ]

    def counted() -> Iterator[Moves]:
        for block in replay:
            for bad, extreme in bad_times:
                bad.count(block)
                extreme.count(block)
            yield block

    with progress.span(0.5, 1):
        measured = measure(scenarios, counted(), losses, settings.levels, sectors)
    levels = []
    for measures, own, pair in zip(measured, tails, bad_times, strict=True):
        var, es = own.stand_alone(scenarios.portfolio.exposures)
        if np.count_nonzero(held := scenarios.portfolio.exposures != 0) == 1:
            # One holding is the portfolio; its exact figure would show Monte Carlo error as a benefit.
            var, es = held * measures.var, held * measures.es
        bad, extreme = (time.estimate(scenarios.forecast.copula, scenarios.horizon) for time in pair)
        levels.append(
            RiskLevel(
                **dict(measures),
                stand_alone={
                    name: Amounts(var=var[j], es=es[j]) for j, name in enumerate(scenarios.portfolio.holdings)
                },
                diversification_benefit=Amounts(var=var.sum() - measures.var, es=es.sum() - measures.es),
                bad_time=bad[0],
                extreme_bad_time=extreme[0],
                bad_time_estimate=bad[1],
                extreme_bad_time_estimate=extreme[1],
            )
        )

    def quantiles(chance: float) -> Floats:
        return asset_tails(scenarios, replay.kept, 1 - chance, settings.price_cap).low

    return Report(levels, _histogram(losses), quantiles)


def _histogram(losses: Floats) -> Histogram:
    low, high = np.quantile(losses[: 10**6], [0.0005, 0.9995])
    counts, edges = np.histogram(losses, _BINS, (low, high))
    below, above = np.count_nonzero(losses < edges[0]), np.count_nonzero(losses > edges[-1])
    return Histogram(edges=edges.tolist(), counts=counts.tolist(), below=below, above=above)


def scaled(level: RiskLevel, multiplier: float, var: float, es: float) -> RiskLevel:
    """A level under tracked calibration: its VaR and ES become those given, and their parts move in proportion."""
    ratios = {"var": var / level.var if level.var else multiplier, "es": es / level.es if level.es else multiplier}

    def scale(document: dict) -> dict:
        return {
            key: scale(value)
            if isinstance(value, dict)
            else value * ratios[key.partition("_")[0]]
            if key in Estimate.model_fields
            else value
            for key, value in document.items()
        }

    raw = Amounts(var=level.var, es=level.es)
    return RiskLevel(**scale(level.model_dump()) | {"var": var, "es": es, "multiplier": multiplier, "raw": raw})
