"""The portfolio of a `risk` request and all that it is compared with, laid over the data."""

from dataclasses import dataclass
from functools import partial

from tailnest.analyses.fit_summary import DEFAULT_WINDOW
from tailnest.analyses.risk.documents import RiskRequest
from tailnest.forecasting import Comparisons, stressed_factors
from tailnest.market import Table
from tailnest.notices import collecting, relay
from tailnest.portfolio import Ledger, Portfolio, open_ledgers, warn_if_days_differ


@dataclass(frozen=True)
class Ledgers:
    """The portfolio and all that is compared with it, on one set of factors."""

    portfolio: Ledger
    trades: dict[str, Ledger]
    others: dict[str, Ledger]
    """The benchmark and the previous holdings, under their fields' names."""

    @classmethod
    def open(cls, request: RiskRequest, table: Table, last: int | None, past: int) -> "Ledgers":
        currency = request.portfolio.currency
        trades = [Portfolio(currency=currency, holdings=what_if.trades) for what_if in request.what_if]
        others = {field: getattr(request, field) for field in ("benchmark", "previous") if getattr(request, field)}
        portfolios = [request.portfolio, *trades, *others.values()]
        also = stressed_factors(request.stress, table, request.market)
        with collecting() as notices:
            first, *rest = open_ledgers(table, request, portfolios, last, also, market=request.market, past=past)
        relay(notices)
        if joined := [*["what_if"] * bool(trades), *others, *["stress"] * bool(also)]:
            if last is not None:
                # Not from `window`, which a planned request states even where a late listing cut it short.
                was_cut = any(notice.code == "late_listing" for notice in notices)
                last = max(len(first.returns.values), was_cut * (DEFAULT_WINDOW + past))
            open_alone = partial(_alone, request, first.portfolio, table, last, past)
            warn_if_days_differ(table, first.returns, joined, open_alone)
        ledgers = cls(
            first,
            dict(zip(request.what_if_names(), rest, strict=False)),
            dict(zip(others, rest[len(trades) :], strict=True)),
        )
        for field, ledger in {"portfolio": first, **ledgers.others}.items():
            request.check_leverage(getattr(request, field), ledger, field)
        return ledgers

    def comparisons(self, without_each: bool) -> Comparisons:
        return Comparisons(
            self.portfolio.latest(),
            without_each=without_each,
            trades={name: ledger.latest() for name, ledger in self.trades.items()},
            **{field: ledger.latest() for field, ledger in self.others.items()},
        )


def _alone(request: RiskRequest, portfolio: Portfolio, table: Table, last: int | None, past: int) -> Ledger:
    selection = request.model_copy(update={"assets": None})
    return open_ledgers(table, selection, [portfolio], last, market=request.market, past=past)[0]
