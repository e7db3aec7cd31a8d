"""Which type of holding a line is."""

import math

from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.sections import Section
from tailnest.reading.holdings.lines.symbols import bond_terms, option_terms
from tailnest.reading.vocabulary import word


def settle_kinds(columns: Columns, lines: list[Line], sections: list[Section]) -> None:
    types = [columns.figures.texts(column) for column in columns.all("type")]
    by_ticker = columns.named_by != "name"
    all_cash = "cash" if columns.first("asset") is None and columns.table.is_about_cash else None
    for index, (line, section) in enumerate(zip(lines, sections, strict=True)):
        written = [texts[index] for texts in types]
        named = [kind for text in written if (kind := labels.kind_named(text))]
        stated = next((kind for kind in named if kind not in ("stock", "cash")), next(iter(named), None))
        for text in written:
            if len(text) > 1 and word(text) in labels.RIGHTS:
                line.terms.setdefault("right", text)
        line.kind = _kind(line, stated or section.kind or all_cash, by_ticker)
        if line.kind == "cash":
            line.currency = labels.currency_in(line.asset) or labels.currency_in(line.name) or line.currency


def _kind(line: Line, stated: str | None, by_ticker: bool) -> str:
    terms = line.terms
    if spelled := option_terms(line.asset) or (stated == "option" and option_terms(line.name)):
        line.marks |= {"listed"}
        terms["maturity"] = spelled["maturity"]
        for role, term in spelled.items():
            line.terms.setdefault(role, term)
        return "option"
    if stated == "option" or "right" in terms:
        return "option"
    if "buy_amount" in terms or "sell_amount" in terms:
        return "fx_forward"
    # A weight is an exposure to the asset's price, whatever its class.
    if stated == "swap" or (stated == "future" and line.sizes != [line.weight]):
        return stated
    if _is_cash(line, stated, by_ticker):
        return "cash"
    is_pair = bool(line.asset) and not labels.is_cash_label(line.asset) and "maturity" not in terms
    if stated == "fx_forward" or (stated == "fx" and not is_pair):
        return "fx_forward"
    if "fixed_rate" in terms and "pay" in terms:
        return "swap"
    if terms.get("strike"):
        return "option"
    return _bond_or_stock(line, stated)


def _bond_or_stock(line: Line, stated: str | None) -> str:
    terms = line.terms
    if "coupon" not in terms and "rate" in terms and "maturity" in terms:
        terms["coupon"] = terms["rate"]
    if stated == "bond" or (stated is None and (line.face or _is_priced_per_hundred(line))):
        line.terms = terms = (bond_terms(line.name) or bond_terms(line.asset)) | terms
    if stated == "bond":
        line.marks |= {"debt"}
    if "maturity" in terms and stated != "stock" and not (line.asset and line.sizes == [line.weight]):
        is_bond = stated == "bond" or "coupon" in terms or bool(line.face)
        return "bond" if is_bond else "future"
    if line.notional is not None and line.sizes == [line.notional]:
        line.value = line.notional
    if line.quantity is None and line.face is not None and not _is_priced_per_hundred(line) and stated == "stock":
        line.quantity, line.face = line.face, None
    return "bond" if line.face and line.quantity is None and line.worth is None else "stock"


def _is_priced_per_hundred(line: Line) -> bool:
    size = line.face or line.quantity
    return bool(size and line.price and line.worth) and math.isclose(
        abs((size or 0) * (line.price or 0)) / 100, abs(line.worth or 0), rel_tol=0.1
    )


def _is_cash(line: Line, stated: str | None, by_ticker: bool) -> bool:
    """CASH and USD are listed tickers too, and a broker's type `Cash` may be that of the account."""
    is_label = labels.is_cash_label(line.asset)
    name = line.name if by_ticker else line.asset
    is_named = labels.mentions_cash(name) or (bool(name) and labels.is_cash_label(name))
    is_stated = stated in ("cash", "money_fund")
    if not (is_label or is_named or is_stated):
        return False
    if not line.asset:
        return "maturity" not in line.terms
    if line.price is not None:
        at_par = abs(line.price - 1) < 0.005
    else:
        at_par = line.quantity is not None and line.quantity == line.worth
    if at_par:
        return True
    if is_label:
        is_priced = line.price is not None or (line.quantity is not None and line.worth is not None)
        if line.name and not is_named:
            return is_stated and not is_priced
        return is_named or is_stated or (stated is None and (not is_priced or not labels.looks_like_ticker(line.asset)))
    is_unpriced = line.price is None and line.quantity is None and "etf" not in name.lower()
    return is_unpriced and (stated == "money_fund" or "money market" in name.lower() or (is_stated and is_named))
