"""Sorting legs into the batches that are valued together."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from tailnest.market import Factors
from tailnest.portfolio.instruments.legs import Leg, Money, Payments, Right, Units
from tailnest.portfolio.valuation.cash_flows import PaymentsBatch
from tailnest.portfolio.valuation.options import MOST_CONTRACTS, OptionsBatch, contract_of, series_of
from tailnest.portfolio.valuation.part import Batch, Close
from tailnest.portfolio.valuation.quoted import MoneyBatch, UnitsBatch


def batches_of(legs: Sequence[tuple[int, Leg]], factors: Factors, first: Close) -> list[Batch]:
    """Each leg comes with its holding's row. `first` is the earliest close at which they will be valued."""
    alike: dict[tuple[type, str | None, Hashable], list[tuple[int, Any]]] = defaultdict(list)
    for row, leg in legs:
        alike[type(leg), leg.currency, _shared(leg)].append((row, leg))
    batches: list[Batch] = []
    for group in alike.values():
        rows, members = np.array([row for row, _ in group]), [leg for _, leg in group]
        match members[0]:
            case Money():
                batches.append(MoneyBatch(rows, members))
            case Units():
                batches.append(UnitsBatch(rows, members, factors))
            case Payments():
                batches.append(PaymentsBatch(rows, members, factors, first))
            case Right():
                for chosen in _by_contract(members):
                    batches.append(OptionsBatch(rows[chosen], [members[place] for place in chosen], factors))
    return batches


def _shared(leg: Leg) -> Hashable:
    if isinstance(leg, Payments):
        return leg.curve, leg.spread if isinstance(leg.spread, str) else None
    return (leg.curve, leg.american) if isinstance(leg, Right) else None


def _by_contract(legs: Sequence[Right]) -> Iterator[list[int]]:
    """The places of the legs, for a few contracts at a time, series by series."""
    series: dict[Right, dict[Right, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, leg in enumerate(legs):
        series[series_of(leg)][contract_of(leg)].append(place)
    contracts = [places for strikes in series.values() for places in strikes.values()]
    for start in range(0, len(contracts), MOST_CONTRACTS):
        yield list(itertools.chain(*contracts[start : start + MOST_CONTRACTS]))
