"""Telling one asset's bid and ask from two assets' prices."""

import re
from collections import defaultdict
from dataclasses import dataclass

from tailnest.reading import vocabulary
from tailnest.reading.layouts.bars import Bars
from tailnest.reading.vocabulary import word, words

_SIDES = {
    **dict.fromkeys(
        words("bid buy buying geld geldkurs compra achat acquisto denaro kupno köp ttb 买入价 買気配"), "bid"
    ),
    **dict.fromkeys(
        words(
            "ask offer sell selling brief briefkurs venta venda vente vendita lettera sprzedaż sälj tts 卖出价 売気配"
        ),
        "ask",
    ),
    **dict.fromkeys(words("mid middle midpoint mitte mittelkurs ttm"), "mid"),
}
_OF_A_PRICE = frozenset(words("price px rate quote best close last c kurs cours precio preço prezzo cotação"))
_OF_OTHER_FIELDS = vocabulary.FIELDS.union(words("o h l size qty quantity spread")) - {*_OF_A_PRICE, *_SIDES}
_CLOSES = frozenset(words("close last price"))
_YIELDS = re.compile(r"[\s._|:-]*\b(yield|yld|ytm|rendite)$", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")


@dataclass(frozen=True)
class Quotes:
    """The columns that quote one asset."""

    name: str
    """Empty if the headings give none."""
    bid: int
    ask: int
    mid: int | None
    columns: list[int]
    """These, and those of its other fields, such as Bid Size."""


def side_of(heading: str) -> str | None:
    """Bid, ask or mid, for a heading that names just one of them."""
    sides = [_SIDES[word(part)] for part in _parts(heading) if word(part) in _SIDES]
    return sides[0] if len(sides) == 1 else None


def quotes_in(row: list[str], names: list[str] | None, columns: list[int], bars: Bars) -> list[Quotes]:
    """Headings say which columns may be pairs, and the numbers must agree: BID is a ticker too.

    Without `names`, an asset's name is what its headings have besides, as in `EURUSD Bid`.
    """
    members: dict[str, list[int]] = defaultdict(list)
    prices: dict[tuple[str, str], list[int]] = defaultdict(list)
    for column in columns:
        name = names[column] if names else _name_in(row[column])
        members[name].append(column)
        is_other_field = any(word(part) in _OF_OTHER_FIELDS for part in _parts(row[column]) if part != name)
        if (side := side_of(row[column])) and not is_other_field:
            prices[name, side].append(column)
    for name in [name for name in members if _YIELDS.search(name)]:
        # Beside a bond's prices, its yields are further fields and no asset.
        if (bond := _YIELDS.sub("", name)) in members and prices[bond, "bid"]:
            members[bond] += members.pop(name)
    found = []
    for name, own in members.items():
        bids, asks, mids = (prices[name, side] for side in ("bid", "ask", "mid"))
        # Beside a close, Buy and Sell may be volumes.
        closes = [column for column in own if word(row[column]) in _CLOSES]
        if len(bids) == len(asks) == 1 and all(bars.lie_close(bids[0], other) for other in [*asks, *closes]):
            found.append(Quotes(name, bids[0], asks[0], next(iter(mids), None), own))
    return found


def _parts(heading: str) -> list[str]:
    return _WORD.findall(_CAMEL_HUMP.sub(" ", heading[:200]))


def _name_in(heading: str) -> str:
    def unless_a_field(found: re.Match[str]) -> str:
        part = word(found[0])
        is_ticker = len(part) == 1 and found[0].isupper()
        is_field = part in _SIDES or part in _OF_A_PRICE or part in _OF_OTHER_FIELDS
        return "" if is_field and not is_ticker else found[0]

    name = _WORD.sub(unless_a_field, _CAMEL_HUMP.sub(" ", heading[:200])).replace("()", "").strip(" ._|:-")
    return "" if name.startswith(("(", "[")) else name
