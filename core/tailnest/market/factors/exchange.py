"""Exchange rates: the way from one currency to another through the pairs that are quoted."""

from collections.abc import Mapping

import numpy as np

from tailnest import notices
from tailnest.market.table import Dates, Floats

Pair = tuple[str, str]

# Roughly the least and the most of each currency that a dollar has bought since 2004. The euro's leaves out its few
# weeks below parity, without which it could not be told from its inverse.
_PER_DOLLAR = {
    "USD": (1, 1),
    "EUR": (0.62, 0.98),
    "GBP": (0.47, 0.94),
    "CHF": (0.7, 1.33),
    "JPY": (70, 200),
    "CAD": (0.92, 1.55),
    "AUD": (0.9, 1.8),
    "NZD": (1.1, 2.1),
    "SGD": (1.15, 1.75),
    "SEK": (5.5, 13),
    "NOK": (4.9, 13),
    "DKK": (4.6, 8),
    "HKD": (7.7, 7.9),
    "CNY": (6, 8.4),
    "CNH": (6, 8.4),
    "TWD": (27, 36),
    "KRW": (880, 1700),
    "INR": (38, 110),
    "IDR": (8000, 20000),
    "THB": (28, 43),
    "PLN": (2, 5.2),
    "CZK": (14, 29),
    "HUF": (140, 460),
    "ILS": (2.8, 4.8),
    "ZAR": (5.5, 22),
    "MXN": (9.5, 26),
    "BRL": (1.5, 7),
    "TRY": (1.1, 100),
}
_SINCE = np.datetime64("2004-01-01")


def is_well_known(pair: Pair) -> bool:
    """NASDAQ has six capitals too."""
    return all(currency in _PER_DOLLAR for currency in pair)


def route(pairs: Mapping[str, Pair], start: str, goal: str) -> list[tuple[str, int]] | None:
    """The fewest columns, each with a power of 1 or -1, whose product is the price of `start` in `goal`."""
    routes: dict[str, list[tuple[str, int]]] = {start: []}
    reached = [start]
    for currency in reached:
        for column, (priced, priced_in) in pairs.items():
            for here, there, power in ((priced, priced_in, 1), (priced_in, priced, -1)):
                if here == currency and there not in routes:
                    routes[there] = [*routes[here], (column, power)]
                    reached.append(there)
    return routes.get(goal)


def review_rate(column: str, pair: Pair, levels: Floats, dates: Dates | None) -> None:
    """Warn of a column that lies outside its pair's usual range, if its inverse lies within."""
    recent = levels if dates is None else levels[dates >= _SINCE]
    recent = recent[recent > 0]
    if not is_well_known(pair) or not recent.size:
        return
    priced, priced_in = pair
    low = _PER_DOLLAR[priced_in][0] / _PER_DOLLAR[priced][1]
    high = _PER_DOLLAR[priced_in][1] / _PER_DOLLAR[priced][0]
    typical = float(np.median(recent))
    if not low <= typical <= high and low <= 1 / typical <= high:
        notices.warn(
            "fx_inverted",
            f"{column} is taken as {priced_in} per {priced}, but is typically {typical:.4g}, which looks like "
            f'{priced} per {priced_in}. If so, set `market.fx` to {{"{priced_in}{priced}": "{column}"}}.',
            "caution" if low / 1.15 < typical < high * 1.15 else "serious",
        )
