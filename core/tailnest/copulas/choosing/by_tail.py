"""The `tail` criterion: the contender whose broad portfolio is most like the data's, with a head start for the first.

Taking the least misfit alone would change the copula whenever a few rows tipped the balance between two of them.
So, as BIC charges for a parameter, leaving the first contender costs log(rows).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.choosing.tails import BroadPortfolio, Comparison
from tailnest.copulas.reflection import mirror
from tailnest.errors import FitError
from tailnest.notices import Notice, collecting, relay, warn
from tailnest.numerics.compiled import Flags


class _Trial(NamedTuple):
    cost: float
    copula: Copula
    comparison: Comparison
    notices: list[Notice]


def best_by_tail(
    model: ChoosingModel, portfolio: BroadPortfolio, reflections: Sequence[Flags]
) -> tuple[Copula, Comparison]:
    """`reflections` is the one that was asked for, or those of the copula and of its survival copula."""
    observations, charge = portfolio.observations, math.log(max(portfolio.rows, 10))
    options = [
        (contender, flipped)
        for contender in model.contenders(observations)
        for flipped in (reflections[::-1] if contender.survival_first else reflections)
    ]
    trials: list[_Trial] = []
    failures = []
    for turn, (contender, flipped) in enumerate(options):
        try:
            with collecting() as notices, progress.span(1 - 0.5**turn, 1 - 0.5 ** (turn + 1)):
                copula = mirror(contender.estimate(observations.reflected(flipped)), flipped)
                comparison = portfolio.compare(model.on_average(copula))
        except FitError as error:
            failures.append(error)
            continue
        clamped = any(notice.code == "dependence_clamped" for notice in notices)
        cost = comparison.misfit + charge * (bool(trials) + clamped + comparison.is_rejected)
        trials.append(_Trial(cost, copula, comparison, notices))
        # Every later contender pays the charge, and so could gain less than one squared standard error.
        if cost <= charge + 1:
            break
    if not trials:
        raise failures[0]
    if failures:
        warn("family_failed", f"{len(failures)} of the copulas to choose from could not be fitted: {failures[0]}")
    best = min(trials, key=lambda trial: trial.cost)
    relay(best.notices)
    return best.copula, best.comparison
