"""Gathering the columns that portfolios need, and what each of them is."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tailnest.errors import InputError, listed
from tailnest.market.factors.doubts import unit_of_volatility
from tailnest.market.factors.exchange import Pair, is_well_known, route
from tailnest.market.meaning import ColumnUse, CurveColumns, Market, Role, pair_of, years_of
from tailnest.market.selection import columns_of
from tailnest.market.table import Floats, Table

_POINT = re.compile(r"(.+)_(\w+(?:\.\w+)?)")
_CLASSES: dict[Role, str] = {
    "price": "equity",
    "fx": "fx",
    "rate": "rates",
    "spread": "credit",
    "volatility": "volatility",
}


class FactorChoice:
    """Each method takes up the columns for one need, or refuses it with what is missing."""

    def __init__(self, table: Table, market: Market, currency: str | None) -> None:
        self.table, self.market, self.currency = table, market, currency
        self.uses: dict[str, ColumnUse] = {}
        self.routes: dict[str | None, list[tuple[str, int]]] = {currency: []}
        """From each currency to the portfolio's."""
        self.curves: dict[str, dict[str, float]] = {}
        """The years of each point, by column, shortest first."""
        self.proxies: dict[str, str] = {}
        self._places = {name: place for place, name in enumerate(table.assets)}
        for field in ("changes", "units", "classes"):
            try:
                columns_of(table, list(getattr(market, field)))
            except InputError as error:
                raise InputError(f"market.{field}: {error}") from None

    def check(self, columns: Sequence[str]) -> None:
        """Refuse all unknown columns at once."""
        columns_of(self.table, columns)

    def price(self, column: str) -> None:
        pair = self._pairs.get(column)
        if pair and (is_well_known(pair) or column in self.market.fx.values()):
            self._take(column, "fx", pair="".join(pair))
        else:
            self._take(column, "price")

    def proxy(self, column: str, proxy: str) -> None:
        self.check([proxy])
        if proxy == column:
            raise InputError(f"{column} cannot be its own proxy.")
        if self.proxies.setdefault(column, proxy) != proxy:
            raise InputError(f"{column} has the proxy {self.proxies[column]} elsewhere, and can have only one.")

    def volatility(self, column: str) -> None:
        if column not in self.uses or self.uses[column].role != "volatility":
            self.need_levels(f"the volatility {column}")
            unit = self.market.units.get(column) or unit_of_volatility(self.levels([column])[:, 0])
            self._take(column, "volatility", unit=unit)

    def spread(self, column: str) -> None:
        self._take(column, "spread", unit=self.market.units.get(column, "percent"))

    def exchange_rate(self, currency: str | None) -> None:
        if currency in self.routes:
            return
        assert currency is not None and self.currency is not None
        if (found := route(self._pairs, currency, self.currency)) is None:
            wanted = currency + self.currency
            known = ["".join(pair) for column, pair in self._pairs.items() if is_well_known(pair)]
            raise InputError(
                f"No exchange rate leads from {currency} to {self.currency} (the data has {listed(known) or 'none'}). "
                f'Add a column named {wanted}, or set `market.fx` to {{"{wanted}": "its column"}}.'
            )
        self.need_levels(f"the exchange rate of {currency}")
        for column, _ in found:
            self._take(column, "fx", pair="".join(self._pairs[column]))
        self.routes[currency] = found

    def curve(self, name: str) -> None:
        if name in self.curves:
            return
        if not (tenors := self._tenors.get(name)):
            known = [curve for curve, points in self._tenors.items() if points]
            raise InputError(
                f"There is no curve {name} (the data has {listed(known) or 'none'}). Add columns named like "
                f"{name}_2Y and {name}_10Y, or name its columns in `market.curves`."
            )
        self.need_levels(f"the curve {name}")
        settings = self.market.curves.get(name, CurveColumns())
        for tenor, column in tenors.items():
            self._take(column, "rate", curve=name, tenor=tenor, quotes=settings.quotes, unit=settings.unit)
        years = {column: years_of(tenor) or 0.0 for tenor, column in tenors.items()}
        if len(set(years.values())) < len(years):
            raise InputError(f"Two of {listed(list(years))} are one tenor. Choose by `market.curves.{name}.tenors`.")
        self.curves[name] = dict(sorted(years.items(), key=lambda point: point[1]))

    def named(self, name: str) -> list[str]:
        """Take up a column, an exchange rate or a curve that a request names, and give the columns that it adds."""
        if name in self.uses:
            return [name]
        if name not in self._places:
            if name in self.curves:
                return []
            if self._tenors.get(name):
                self.curve(name)
                return list(self.curves[name])
            name = next((column for column, pair in self._pairs.items() if pair == pair_of(name)), name)
        for curve, tenors in self._tenors.items():
            if name not in tenors.values() or self.table.holds != "prices":
                continue
            # The curve's other points may be held as prices, as in a fund for each maturity.
            if all(self.uses[column].role == "rate" for column in tenors.values() if column in self.uses):
                self.curve(curve)
                return [name]
        self.price(name)
        return [name]

    def need_levels(self, subject: str) -> None:
        if self.table.holds != "prices":
            raise InputError(f"This dataset holds {self.table.holds.replace('_', ' ')}, but {subject} needs levels.")

    def levels(self, columns: Iterable[str]) -> Floats:
        """As the table has them."""
        return self.table.values.take(np.array(columns_of(self.table, list(columns)), np.intp), axis=1)

    def _take(self, column: str, role: Role, **details: str) -> None:
        known = self.uses.get(column)
        if known is not None and known.role == role and known.curve == details.get("curve"):
            return
        if known is not None and {known.role, role} & {"rate", "spread"}:
            first, second = (
                f"a point of the curve {curve}" if curve else f"a {kind}"
                for kind, curve in ((known.role, known.curve), (role, details.get("curve")))
            )
            raise InputError(f"{column} is wanted as {first} and as {second}. Copy it under another name for one.")
        if known is not None and role == "price":
            # A future can be written on an exchange rate or a volatility, which keeps its more telling role.
            return
        if column not in self._places:
            columns_of(self.table, [column])
        changes = self.market.changes.get(column, "absolute" if role in ("rate", "spread") else "log")
        if changes == "absolute":
            self.need_levels(f"{column}, with absolute changes,")
        factor_class = self.market.classes.get(column, _CLASSES[role])
        self.uses[column] = ColumnUse.model_validate(
            {"role": role, "factor_class": factor_class, "changes": changes, **details}
        )

    @cached_property
    def _pairs(self) -> dict[str, Pair]:
        """By column. What `market` states comes first, and displaces a column that is merely named so."""
        pairs = {column: pair for name, column in self.market.fx.items() if (pair := pair_of(name))}
        stated = [set(pair) for pair in pairs.values()]
        for column in self.table.assets:
            if (pair := pair_of(column)) and column not in pairs and set(pair) not in stated:
                pairs[column] = pair
        return pairs

    @cached_property
    def _tenors(self) -> dict[str, dict[str, str]]:
        """Each curve's columns, by tenor."""
        curves: dict[str, dict[str, str]] = {}
        for column in self.table.assets:
            if (match := _POINT.fullmatch(column)) and years_of(match[2]):
                curves.setdefault(match[1], {})[match[2].upper()] = column
        stated = {name: curve.tenors for name, curve in self.market.curves.items() if curve.tenors}
        return stated | {name: tenors for name, tenors in curves.items() if name not in stated}
