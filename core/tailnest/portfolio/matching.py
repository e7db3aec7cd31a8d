"""Matching the names in a portfolio to the columns of the data."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from tailnest.errors import InputError, listed
from tailnest.notices import Notice, relay
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.holdings import Holding
from tailnest.portfolio.origin import Unmatched

_SIZES = ("weights", "positions", "amounts")
_MOST_LISTED = 100
# A vendor's exchange or market beside the ticker: `BRK/B US Equity`, `VOD.L`, `NYSE:KO`, `SAP_DE`.
_VENDOR_TAIL = re.compile(r"( [A-Z]{2})? (EQUITY|INDEX|COMDTY|CURNCY)$| [A-Z]{2}$| \(.*\)$")
_EXCHANGE = re.compile(r"^[A-Z]+:|^\^|[._:@-][A-Z]{1,6}$|=[A-Z]$")


def matched(portfolio: Portfolio, columns: Sequence[str]) -> Portfolio:
    """The portfolio with `map` and `leave_out` carried out, refused if an asset is still no column.

    What was done joins the portfolio's own `warnings`, so that running the result's request again repeats them.
    """
    if portfolio.map or portfolio.leave_out:
        portfolio = _settled(portfolio, columns)
    if strangers := unmatched(portfolio, columns):
        raise InputError(
            f"The data has no asset {listed([_described(one) for one in strangers], _MOST_LISTED)}. "
            f"{_together(strangers)}It holds {listed(columns, 12)}. Give each a column in `portfolio.map` "
            '(--map NAME=COLUMN), or list it in `portfolio.leave_out` (--leave-out NAME), where "unmatched" stands '
            "for all of them."
        )
    relay(portfolio.warnings)
    return portfolio


def unmatched(portfolio: Portfolio, columns: Sequence[str]) -> list[Unmatched]:
    """The assets that are no column, largest first."""
    names = _strangers(portfolio, columns)
    if not names:
        return []
    shares, finder = _shares(portfolio), _Finder(columns)
    names.sort(key=lambda name: -shares.get(name, 0.0))
    return [
        Unmatched(asset=name, share=shares.get(name), matches=finder.matches(name, by_spelling=rank < _MOST_LISTED))
        for rank, name in enumerate(names)
    ]


def _asset(holding: Holding) -> str | None:
    return getattr(holding, "asset", None)


def _strangers(portfolio: Portfolio, columns: Sequence[str]) -> list[str]:
    priced = [_asset(holding) for holding in portfolio.all_holdings() if not getattr(holding, "proxy", None)]
    known = set(columns)
    return [name for name in dict.fromkeys([*(portfolio.sizes() or ()), *priced]) if name and name not in known]


def _shares(portfolio: Portfolio) -> dict[str, float]:
    """Of the gross value. Units have no value without a price, which only the file that they came from can give."""
    money = portfolio.weights or portfolio.amounts
    holdings = portfolio.holdings or []
    in_one_currency = len({getattr(holding, "currency", None) or portfolio.currency for holding in holdings}) == 1
    sizes: dict[str, float] = defaultdict(float, {name: abs(size) for name, size in (money or {}).items()})
    if in_one_currency and all(getattr(holding, "amount", None) is not None for holding in holdings):
        for holding in holdings:
            sizes[_asset(holding) or ""] += abs(getattr(holding, "amount", 0.0))
    if gross := sum(sizes.values()):
        return {name: size / gross for name, size in sizes.items()}
    return portfolio.reading.shares if portfolio.reading else {}


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _described(one: Unmatched) -> str:
    guess = f" (did you mean {' or '.join(one.matches)}?)" if one.matches else ""
    return one.asset + guess + ("" if one.share is None else f" at {_percent(one.share)} of the book")


def _together(strangers: list[Unmatched]) -> str:
    shares = [one.share for one in strangers if one.share is not None]
    if len(shares) < len(strangers):
        return "Without a price, the share of the book is not known. "
    return f"These {len(shares):,} are {_percent(sum(shares))} of the book. " if len(shares) > 1 else ""


def _settled(portfolio: Portfolio, columns: Sequence[str]) -> Portfolio:
    renamed = portfolio.map or {}
    assets = {*(portfolio.sizes() or ()), *map(_asset, portfolio.all_holdings())}
    if strays := [name for name in renamed if name not in assets]:
        raise InputError(f"portfolio.map: the portfolio holds no {listed(strays)}.")
    if strays := sorted(set(renamed.values()) - set(columns)):
        raise InputError(f"portfolio.map: the data has no column {listed(strays)}. It holds {listed(columns, 12)}.")
    if portfolio.leave_out == "unmatched":
        dropped = [name for name in _strangers(portfolio, columns) if name not in renamed]
    else:
        dropped = list(dict.fromkeys(portfolio.leave_out or ()))
    known = assets | {holding.id for holding in portfolio.all_holdings()}
    if strays := [name for name in dropped if name not in known]:
        raise InputError(f"portfolio.leave_out: the portfolio holds no {listed(strays)}.")
    if both := [name for name in dropped if name in renamed]:
        raise InputError(f"portfolio: {listed(both)} is in both `map` and `leave_out`. Choose one.")

    changes = _changes(portfolio, renamed, set(dropped))
    warnings = list(portfolio.warnings)
    if dropped:
        warnings.append(_left_out(dropped, _shares(portfolio)))
    if renamed:
        pairs = listed([f"{name} as {column}" for name, column in renamed.items()], _MOST_LISTED)
        warnings.append(Notice(code="holdings_mapped", message=f"Took {pairs}.", severity="info"))
    return portfolio.model_copy(update=changes | {"map": None, "leave_out": None, "warnings": warnings})


def _changes(portfolio: Portfolio, renamed: dict[str, str], dropped: Collection[str]) -> dict[str, Any]:
    def kept(holdings: list[Holding]) -> list[Holding]:
        return [
            holding.model_copy(update={"asset": renamed[asset]}) if asset in renamed else holding
            for holding in holdings
            if (asset := _asset(holding) or "") not in dropped and holding.id not in dropped
        ]

    changes: dict[str, Any] = {}
    for form in _SIZES:
        if sizes := getattr(portfolio, form):
            summed: dict[str, float] = defaultdict(float)
            for name, size in sizes.items():
                if name not in dropped:
                    summed[renamed.get(name, name)] += size
            changes[form] = dict(summed) if any(summed.values()) else None
    if portfolio.holdings:
        changes["holdings"] = kept(portfolio.holdings)
    if portfolio.history:
        changes["history"] = {day: kept(holdings) for day, holdings in portfolio.history.items()}
    if changes and not any(changes.values()):
        raise InputError("portfolio: `map` and `leave_out` leave nothing of it. Is this the right data?")
    if portfolio.sectors:
        # An asset that two holdings now share stays in the first one's sector.
        sector_of: dict[str, str] = {}
        for sector, members in portfolio.sectors.items():
            for name in members:
                if name not in dropped:
                    sector_of.setdefault(renamed.get(name, name), sector)
        sectors: dict[str, list[str]] = {}
        for name, sector in sector_of.items():
            sectors.setdefault(sector, []).append(name)
        changes["sectors"] = sectors or None
    return changes


def _left_out(names: list[str], shares: dict[str, float]) -> Notice:
    names = sorted(names, key=lambda name: -shares.get(name, 0.0))
    described = [f"{name} ({_percent(shares[name])})" if name in shares else name for name in names]
    known = all(name in shares for name in names)
    extent = f"{_percent(sum(shares[name] for name in names))} of the book" if known else "part of the book"
    message = f"The figures leave out {extent}: {listed(described, _MOST_LISTED)}."
    return Notice(code="holdings_left_out", message=message, severity="serious")


class _Finder:
    """Finds the columns that are probably another vendor's spelling of a name."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._by_ticker: dict[str, list[str]] = defaultdict(list)
        self._by_root: dict[str, list[str]] = defaultdict(list)
        for column in columns:
            ticker, root = _keys(column)
            self._by_ticker[ticker].append(column)
            self._by_root[root].append(column)

    def matches(self, name: str, by_spelling: bool) -> list[str]:
        """`by_spelling` also looks for slips in typing, which costs a pass over all columns."""
        ticker, root = _keys(name)
        looks = ((self._by_ticker, ticker), (self._by_root, ticker), (self._by_ticker, root), (self._by_root, root))
        found = next((index[key] for index, key in looks if key in index), [])
        if not found and by_spelling:
            close = difflib.get_close_matches(ticker, self._by_ticker, n=1)
            found = self._by_ticker[close[0]] if close else []
        return found[:3]


def _keys(name: str) -> tuple[str, str]:
    """A name without punctuation, with and without what may be an exchange's mark."""
    ticker = _VENDOR_TAIL.sub("", unicodedata.normalize("NFKC", name[:100]).strip().upper())
    return re.sub(r"[\W_]", "", ticker), re.sub(r"[\W_]", "", _EXCHANGE.sub("", ticker))
