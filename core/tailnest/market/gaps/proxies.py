"""Another column's changes, standing in where an asset has none."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market.table import Dates, Flags, Floats, Holds, Table, day_name

_FEWEST_SHARED = 20
# Beyond this ratio of volatilities, a history that is mostly the proxy's gives another asset's risk.
_UNLIKE = 1.5


@dataclass(frozen=True)
class Proxied:
    """One asset's column, completed by its proxy."""

    asset: str
    proxy: str
    values: Floats
    borrowed: Flags
    """The rows that come from the proxy."""
    volatility_ratio: float | None
    """The asset's over the proxy's, on the days that both have."""


def fill_from_proxies(
    table: Table, proxies: Mapping[str, str], assets: Sequence[str], values: Floats, absolute: Collection[int]
) -> list[Proxied]:
    """Fill `values`, the first rows of these assets' columns, in place.

    A proxy adds no dates of its own, but for those before any asset has a value, if every asset has a proxy.
    """
    wanting = [(column, asset) for column, asset in enumerate(assets) if asset in proxies]
    if not wanting:
        return []
    days = np.asarray(~np.isnan(values).all(axis=1))
    if len(wanting) == len(assets):
        days[: days.argmax() if days.any() else None] = True
    filled = []
    for column, asset in wanting:
        other = table.values[: len(values), table.assets.index(proxies[asset])]
        one = _proxied(asset, values[:, column], proxies[asset], other, days, table.holds, column in absolute)
        values[:, column] = one.values
        filled.append(one)
    return filled


def _proxied(asset: str, own: Floats, proxy: str, other: Floats, days: Flags, holds: Holds, absolute: bool) -> Proxied:
    """On those `days` that `own` lacks. A level goes on from the last that was quoted, or back from the first."""
    if holds == "prices" and not absolute:
        other = np.where(other > 0, other, np.nan)
    shared = np.flatnonzero(~np.isnan(own + other) & ((own > 0) | absolute | (holds != "prices")))
    borrowed = days & np.isnan(own) & ~np.isnan(other)
    if holds != "prices":
        return Proxied(asset, proxy, np.where(borrowed, other, own), borrowed, _ratio(own[shared], other[shared]))
    if not shared.size:
        raise InputError(
            f"{asset} and its proxy {proxy} have no price on the same date, so one cannot extend the other."
        )
    anchor = shared[np.maximum(np.searchsorted(shared, np.arange(len(own))) - 1, 0)]
    levels = own[anchor] + (other - other[anchor]) if absolute else own[anchor] * (other / other[anchor])
    both = np.array([own[shared], other[shared]])
    changes = np.diff(both if absolute else np.log(both))
    return Proxied(asset, proxy, np.where(borrowed, levels, own), borrowed, _ratio(*changes))


def _ratio(own: Floats, other: Floats) -> float | None:
    return float(own.std() / other.std()) if len(own) >= _FEWEST_SHARED and other.std() > 0 else None


def report_proxies(columns: list[Proxied], rows: np.ndarray, dates: Dates | None) -> None:
    """Of the `rows` that the request uses."""
    found, misleading = [], False
    for column in columns:
        if not (used := rows[column.borrowed[rows]]).size:
            continue
        ratio = column.volatility_ratio
        likeness = f"; {column.asset} is {ratio:.2f} times as volatile where both are known" if ratio else ""
        found.append(
            f"{column.proxy} for {column.asset} on {len(used):,} of {len(rows):,} dates, {day_name(dates, used[0])} to "
            f"{day_name(dates, used[-1])}{likeness}"
        )
        misleading |= bool(ratio and not 1 / _UNLIKE < ratio < _UNLIKE and 2 * len(used) > len(rows))
    if found:
        notices.warn(
            "proxy_used",
            f"A proxy's returns stand in as they are: {listed(found, 5)}. Without a proxy, `missing` set to estimate "
            "keeps an asset's own variance.",
            "serious" if misleading else "caution",
        )
