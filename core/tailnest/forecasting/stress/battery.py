"""All the stress scenarios of a request: what they need of the data, their checks, and their results."""

from collections.abc import Sequence
from functools import cached_property

from tailnest import progress
from tailnest.copulas import CopulaModel, Model
from tailnest.errors import InputError
from tailnest.forecasting.report.daily import Today
from tailnest.forecasting.settings import Simulation
from tailnest.forecasting.stress.conditions import StressResult, check_rejection, conditioned
from tailnest.forecasting.stress.market_move import MarketMove
from tailnest.forecasting.stress.replays import Replays
from tailnest.forecasting.stress.request import Stress
from tailnest.forecasting.stress.reverse import check_reverse, reversed_stress
from tailnest.forecasting.stress.shocks import check_shocks, shocked
from tailnest.market import FactorChoice, Market, Selection, Table
from tailnest.portfolio import Ledger


def stressed_factors(stresses: Sequence[Stress], table: Table, market: Market | None) -> list[str]:
    """The names that the model must hold, whether or not a portfolio does. Unknown ones are refused."""
    needed: list[str] = []
    for stress in stresses:
        for name in (*stress.conditioned, *stress.shocks):
            choice = FactorChoice(table, market or Market(), None)
            try:
                if stress.shocks:
                    choice.named(name)
                else:
                    choice.check([name])
            except InputError as error:
                raise InputError(f"stress: {name} cannot be stressed. {error}") from None
        needed += stress.shocks if stress.others == "predicted" else stress.conditioned
    return list(dict.fromkeys(needed))


class StressBattery:
    def __init__(self, stresses: Sequence[Stress], ledger: Ledger, selection: Selection, window: range) -> None:
        self._stresses, self._ledger, self._selection, self._window = stresses, ledger, selection, window

    @cached_property
    def _replays(self) -> Replays:
        changes = self._ledger.returns.values[self._window.start : self._window.stop]
        return Replays(self._ledger, self._selection, changes)

    def check(self, settings: Simulation, model: Model) -> None:
        for stress in self._stresses:
            if stress.shocks:
                check_shocks(stress, self._ledger)
            elif stress.replay:
                self._replays.check(stress)
            elif stress.reverse:
                check_reverse(stress.reverse.loss, self._ledger)
            elif not isinstance(model, CopulaModel):
                check_rejection(stress, settings)

    def results(self, today: Today) -> list[StressResult | MarketMove]:
        """In the order of the scenarios. A replay of several periods gives one result for each."""
        results: list[StressResult | MarketMove] = []
        for number, stress in enumerate(self._stresses):
            with progress.span(number / len(self._stresses), (number + 1) / len(self._stresses)):
                if stress.shocks:
                    results.append(shocked(stress, today, self._ledger))
                elif stress.replay:
                    results += self._replays.of(stress)
                elif stress.reverse:
                    results.append(reversed_stress(stress.name, stress.reverse.loss, today, self._ledger))
                else:
                    results.append(conditioned(stress, today))
        return results
