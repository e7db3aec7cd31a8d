"""The chosen factors on one calendar: their changes for a model, and their levels for a valuation."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market.factors import doubts
from tailnest.market.factors.choice import FactorChoice
from tailnest.market.factors.curves import Curve, bootstrap, without_gaps
from tailnest.market.factors.exchange import review_rate
from tailnest.market.levels import check_prices
from tailnest.market.meaning import PER_UNIT, ColumnUse, pair_of
from tailnest.market.selection import Returns, Selection, select
from tailnest.market.table import Dates, Floats, day_name


@dataclass(frozen=True, eq=False)
class Factors:
    """Rates and spreads are decimals, and a par curve's points are its zero rates. Other levels are as quoted."""

    returns: Returns
    choice: FactorChoice

    @cached_property
    def places(self) -> dict[str, int]:
        return {column: factor for factor, column in enumerate(self.returns.assets)}

    @property
    def uses(self) -> dict[str, ColumnUse]:
        return {column: self.choice.uses[column] for column in self.returns.assets}

    @cached_property
    def closes(self) -> Dates | None:
        """The date of each row of levels."""
        if self.returns.dates is None:
            return None
        return np.concatenate((np.array([self.returns.opening]), self.returns.dates)).astype("datetime64[D]")

    def levels(self, close: int) -> Floats:
        """Where the data holds returns, every level is 1."""
        return np.ones(len(self.places)) if self.returns.prices is None else self.returns.prices[close]

    def scales(self, close: int) -> Floats:
        """How far each level goes per unit of its move."""
        scales = self.levels(close).copy()
        scales[list(self.returns.absolute)] = 1.0
        return scales

    def curve(self, name: str) -> Curve:
        points = {
            self.places[column]: years for column, years in self.choice.curves[name].items() if column in self.places
        }
        return Curve(np.array(list(points.values())), np.array(list(points)))

    def route(self, currency: str | None) -> list[tuple[int, int]]:
        """The factors, each with a power of 1 or -1, whose product is a currency's worth in the portfolio's."""
        return [(self.places[column], power) for column, power in self.choice.routes[currency]]

    def per_unit(self, column: str) -> float:
        """What turns the level of a volatility into a decimal."""
        return PER_UNIT[self.choice.uses[column].unit or "decimal"]

    def named(self, name: str) -> list[int]:
        if name in self.places:
            return [self.places[name]]
        pair = "".join(pair_of(name) or "/")
        return [self.places[column] for column, use in self.uses.items() if use.curve == name or use.pair == pair]

    def keeping(self, columns: Collection[str]) -> "Factors":
        returns = self.returns
        kept = [factor for factor, column in enumerate(returns.assets) if column in columns]
        fewer = replace(
            returns,
            assets=tuple(returns.assets[factor] for factor in kept),
            values=returns.values.take(kept, axis=1),
            prices=None if returns.prices is None else returns.prices.take(kept, axis=1),
            absolute=tuple(place for place, factor in enumerate(kept) if factor in returns.absolute),
            classes=tuple(returns.classes[factor] for factor in kept),
        )
        return Factors(fewer, self.choice)

    def review(self, selection: Selection) -> None:
        """Say what is doubtful about the factors that are left."""
        returns, uses = self.returns, self.uses
        doubts.review_closing_hours(returns, list(uses.values()))
        if returns.prices is None:
            return
        for factor, (column, use) in enumerate(uses.items()):
            levels = returns.prices[:, factor]
            if use.pair and any(column == step for route in self.choice.routes.values() for step, _ in route):
                pair = use.pair[:3], use.pair[3:]
                review_rate(column, pair, self.choice.levels([column])[:, 0], self.choice.table.dates)
            if use.role == "volatility" and use.unit:
                doubts.review_volatility(column, use.unit, levels * PER_UNIT[use.unit])
            if use.role == "spread" and use.unit:
                doubts.review_rates(column, use.unit, levels[:, None], "market.units")
        rates = [factor for factor in returns.absolute if uses[returns.assets[factor]].role in ("rate", "spread")]
        if rates:
            doubts.review_rate_jumps([returns.assets[j] for j in rates], returns.values[:, rates], returns.dates)
        self._report_filled_points([column for column, use in uses.items() if use.curve], selection)

    def _report_filled_points(self, points: list[str], selection: Selection) -> None:
        dates, closes = self.choice.table.dates, self.closes
        if not points or dates is None or closes is None:
            return
        absent = np.isnan(self.choice.levels(points)[np.searchsorted(dates, closes)])
        # Where a whole curve is absent it was carried forward, and `select` has said so.
        for columns in self.choice.curves.values():
            closed = np.isnan(self.choice.levels(columns)[np.searchsorted(dates, closes)]).all(axis=1)
            absent[np.ix_(closed, np.isin(points, list(columns)))] = False
        found = [
            f"{point} on {gaps.sum():,} days from {closes[gaps][0]} to {closes[gaps][-1]}"
            for point, gaps in zip(points, absent.T, strict=True)
            if gaps.any()
        ]
        if found and selection.missing == "reject":
            raise InputError(f"There is no quote for {listed(found, 5)}, and missing is reject. Set missing to drop.")
        if found:
            notices.warn(
                "curve_points_filled",
                f"There is no quote for {listed(found, 5)}. There each moves as its neighbours on the curve do.",
                "caution" if absent[-1].any() or absent.mean(axis=0).max() > 0.01 else "info",
            )


def align(choice: FactorChoice, selection: Selection, first: Sequence[str], last: int | None) -> Factors:
    """The `last` so many changes of every column that was taken up, with those named `first` in front."""
    table, uses = choice.table, choice.uses
    columns = list(dict.fromkeys([*first, *uses]))
    for column, proxy in selection.proxies.items():
        choice.check([column])
        choice.proxy(column, proxy)
    proxies = {column: proxy for column, proxy in choice.proxies.items() if column in columns}
    if any(use.role in ("rate", "spread") for use in uses.values()):
        if rates := [column for column in proxies if uses[column].role in ("rate", "spread")]:
            raise InputError(f"proxies: {listed(rates)} is a rate or a spread, which cannot have a proxy.")
        levels = in_decimals(choice, columns, selection)
        columns = list(levels)
        levels = {proxy: choice.levels([proxy])[:, 0] for proxy in proxies.values()} | dict(levels)
        table = replace(table, assets=tuple(levels), values=np.column_stack(list(levels.values())))
    returns = select(table, selection.model_copy(update={"assets": columns, "proxies": proxies}), last=last, uses=uses)
    factors = Factors(replace(returns, classes=tuple(uses[column].factor_class for column in columns)), choice)
    for name, points in choice.curves.items():
        use, curve = uses[next(iter(points))], factors.curve(name)
        assert returns.prices is not None and use.unit is not None
        doubts.review_rates(
            f"The curve {name}", use.unit, returns.prices[:, curve.factors], f"market.curves.{name}.unit"
        )
        if use.quotes == "par":
            _to_zero_rates(factors, name, curve)
    return factors


def in_decimals(choice: FactorChoice, columns: list[str], selection: Selection) -> Mapping[str, Floats]:
    """Each column's levels up to the selection's end, without the curve points that have none."""
    dates = choice.table.dates
    values = choice.levels(columns)
    if dates is not None and selection.end is not None:
        values[dates > np.datetime64(selection.end)] = np.nan
    levels = dict(zip(columns, values.T, strict=True))
    for column, use in choice.uses.items():
        if use.role in ("rate", "spread") and use.unit:
            levels[column] = levels[column] * PER_UNIT[use.unit]
    for points in choice.curves.values():
        quoted = [column for column in points if not np.isnan(levels[column]).all()] or list(points)
        quotes = np.column_stack([levels[column] for column in quoted])
        levels.update(zip(quoted, without_gaps(np.array([points[column] for column in quoted]), quotes).T, strict=True))
        for column in points.keys() - quoted:
            del levels[column]
    return levels


def _to_zero_rates(factors: Factors, name: str, curve: Curve) -> None:
    """Replace a curve's par yields in place.

    Levels come from coupons on real dates, so that the curve reprices its own bonds. Changes come from exact half
    years: six months are 181 to 184 days, which would move a short rate by several basis points on a still market.
    """
    returns = factors.returns
    assert returns.prices is not None
    par = returns.prices[:, curve.factors]
    even, dated = bootstrap(curve.years, par), bootstrap(curve.years, par, factors.closes)
    if (failed := np.flatnonzero(np.isnan(even + dated).any(axis=1))).size:
        raise InputError(
            f"No zero rates explain the par yields of the curve {name} on {day_name(factors.closes, int(failed[0]))}: "
            f"{listed([f'{100 * rate:.4g}%' for rate in par[failed[0]]], 12)}. Check them, and the curve's `unit`."
        )
    logged = [point for point, factor in enumerate(curve.factors) if factor not in returns.absolute]
    check_prices([returns.assets[factor] for factor in curve.factors[logged]], even[:, logged], factors.closes)
    even[:, logged] = np.log(even[:, logged])
    returns.prices[:, curve.factors] = dated
    returns.values[:, curve.factors] = np.diff(even, axis=0)
