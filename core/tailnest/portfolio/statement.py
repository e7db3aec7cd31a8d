"""One list of holdings: their ids, books and tags, and what they need of the market."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from tailnest.errors import InputError
from tailnest.market import DAYS_A_YEAR, FactorChoice, Factors
from tailnest.portfolio.holdings import Holding
from tailnest.portfolio.instruments.legs import Leg, Payments, Right, Units


class Statement:
    """`day` is the close from which a history holds them."""

    def __init__(self, holdings: Sequence[Holding], currency: str | None, day: date | None = None) -> None:
        """`currency` is that of the holdings which name none."""
        self.holdings, self.currency, self.day = _with_ids(holdings), currency, day
        self.ids = tuple(holding.id or "" for holding in self.holdings)
        self.legs = [(row, leg) for row, holding in enumerate(self.holdings) for leg in holding.legs(currency)]

    @cached_property
    def books(self) -> dict[str, list[int]]:
        books = defaultdict(list)
        for row, holding in enumerate(self.holdings):
            steps = holding.book.split("/") if holding.book else []
            for depth in range(1, len(steps) + 1):
                books["/".join(steps[:depth])].append(row)
        return dict(sorted(books.items(), key=lambda book: book[0].split("/")))

    @cached_property
    def tags(self) -> dict[str, dict[str, list[int]]]:
        tags: dict[str, dict[str, list[int]]] = {}
        for row, holding in enumerate(self.holdings):
            for tag, value in holding.tags.items():
                tags.setdefault(tag, {}).setdefault(value, []).append(row)
        return tags

    def refusal(self, row: int, reason: str) -> InputError:
        since = "" if self.day is None else f" of {self.day}"
        return InputError(f"Holding {self.ids[row]!r}{since}: {reason}")

    def ask(self, choice: FactorChoice) -> None:
        """Take up the columns that value these holdings, or refuse the first that lacks one."""
        for row, leg in self.legs:
            try:
                _ask(choice, leg)
            except InputError as error:
                raise self.refusal(row, str(error)) from None

    def dated_legs(self) -> Iterator[tuple[int, Payments | Right]]:
        return ((row, leg) for row, leg in self.legs if isinstance(leg, Payments | Right))

    def curve_points(self, factors: Factors, first: np.datetime64, last: np.datetime64) -> set[str]:
        """The columns of the points around every time at which a leg is discounted between two days."""
        spans = defaultdict(set)
        for _, leg in self.dated_legs():
            if leg.curve is not None:
                has_coupons = isinstance(leg, Payments) and leg.coupon != 0
                spans[leg.curve].add((date.min if has_coupons else leg.maturity, leg.maturity))
        columns: set[str] = set()
        for name, days in spans.items():
            curve = factors.curve(name)
            soonest, latest = np.array(list(days), "datetime64[D]").T
            starts = curve.around((soonest - last).astype(float) / DAYS_A_YEAR)[0]
            ends = curve.around((latest - first).astype(float) / DAYS_A_YEAR)[1]
            points = curve.factors.tolist()
            for start, end in set(zip(starts.tolist(), ends.tolist(), strict=True)):
                spanned = points[points.index(start) : points.index(end) + 1]
                columns.update(factors.returns.assets[factor] for factor in spanned)
        return columns


def _ask(choice: FactorChoice, leg: Leg) -> None:
    if isinstance(leg, Units | Right):
        if isinstance(leg, Units) and leg.proxy and leg.asset not in choice.table.assets:
            choice.check([leg.proxy])
            raise InputError(f"The data has no price of {leg.asset} to value a `quantity` at. Give an `amount`.")
        choice.price(leg.asset)
        if leg.units:
            choice.need_levels("a `quantity`, unlike an `amount`,")
    if isinstance(leg, Units) and leg.proxy:
        choice.proxy(leg.asset, leg.proxy)
    choice.exchange_rate(leg.currency)
    if not isinstance(leg, Payments | Right):
        return
    if choice.table.dates is None:
        raise InputError("The data has no dates, so the time to its maturity is not known.")
    instead = " Or give the option a `rate`." if isinstance(leg, Right) else ""
    if leg.curve is not None:
        try:
            choice.curve(leg.curve)
        except InputError as error:
            raise InputError(f"{error}{instead}") from None
    elif isinstance(leg, Payments) or leg.rate is None:
        raise InputError(f"It has no curve to be discounted on. Give it or the portfolio a `currency`.{instead}")
    if isinstance(leg, Right) and isinstance(leg.volatility, str):
        choice.volatility(leg.volatility)
    if isinstance(leg, Payments) and isinstance(leg.spread, str):
        choice.spread(leg.spread)


def _with_ids(holdings: Sequence[Holding]) -> list[Holding]:
    """A label that several holdings share is told apart by their books, and failing that by a number."""
    labels = [holding.id or holding.label() for holding in holdings]
    books = defaultdict(set)
    for label, holding in zip(labels, holdings, strict=True):
        books[label].add(holding.book)
    taken = {holding.id for holding in holdings}
    copies: dict[str, int] = defaultdict(lambda: 1)
    named = []
    for label, holding in zip(labels, holdings, strict=True):
        if holding.id is None:
            if holding.book and len(books[label]) > 1:
                label = f"{label} in {holding.book}"
            name = label = label[:280]
            while name in taken:
                copies[label] += 1
                name = f"{label} ({copies[label]})"
            taken.add(name)
            holding = holding.model_copy(update={"id": name})
        named.append(holding)
    return named
