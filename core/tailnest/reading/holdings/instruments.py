"""A line as one of the types of holding, or the reason why it cannot be."""

import re
from typing import Any

from tailnest.errors import InputError
from tailnest.reading.cells.column import quoted
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.currencies import major
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.vocabulary import word

Fields = dict[str, Any]

_FREQUENCIES = {"a": 1, "y": 1, "s": 2, "h": 2, "q": 4, "m": 12, "1y": 1, "12m": 1, "6m": 2, "3m": 4, "1m": 12}
_HALF_YEARLY = ("USD", "GBP", "JPY", "CAD", "AUD", "NZD")
_NOT_FIXED = re.compile(r"\b(FRN|FLOAT\w*|FLT|VAR|TIPS|I/L|INFLATION|LINKER|CONV\w*|PERP\w*)\b", re.IGNORECASE)
_NEEDED = {
    "future": ("asset", "quantity"),
    "option": ("asset", "right", "strike", "expiry", "quantity", "volatility"),
    "bond": ("face", "coupon", "maturity"),
    "swap": ("notional", "fixed_rate", "pay", "maturity"),
    "fx_forward": ("buy", "buy_amount", "sell", "sell_amount", "maturity"),
}


def has_its_terms(line: Line, options: HoldingsOptions, journal: Journal) -> bool:
    """Whether a bond or a derivative can be valued. If not it is left out, since as a stock it would be wrong."""
    terms = terms_of(line, options)
    if lacking := [name for name in _NEEDED[line.kind] if terms.get(name) is None]:
        remedy = "Set `volatility`, or add the column." if lacking == ["volatility"] else "Add those columns."
        if "right" in line.terms and "strike" in lacking:
            rights = line.table.headings_of("right")
            remedy += f" {rights[0]} marks them as options." if rights else ""
        line.lose(journal, f"type {line.kind} but no {', '.join(lacking)}", remedy)
        return False
    label = line.table.label
    if line.kind == "bond" and "frequency" not in line.terms:
        message = f"{label} gives no coupon frequency, so the usual one was taken: {{}} a year."
        journal.warn("terms_assumed", "info", message, str(terms["frequency"]))
    if line.kind == "bond" and _NOT_FIXED.search(f"{line.name} {line.asset}"):
        message = f"{label}: valued as plain fixed-rate bonds, which by their names they are not: {{}}."
        journal.warn("terms_assumed", "serious", message, line.called)
    if line.kind == "option" and "style" not in line.terms and "listed" in line.marks:
        message = f"{label} gives no style for listed options, so they were taken as American: {{}}."
        journal.warn("terms_assumed", "info", message, line.called)
    return True


def terms_of(line: Line, options: HoldingsOptions) -> Fields:
    """The fields of the line's type, None where the file does not give them."""
    terms = line.terms
    if line.kind == "future":
        return {"asset": line.asset or terms.get("underlying"), **_contracts(line)}
    if line.kind == "option":
        return _option(line, options)
    if line.kind == "fx_forward":
        currencies = {leg: labels.currency_named(terms.get(leg, "")) for leg in ("buy", "sell")}
        amounts = {name: abs(terms[name]) for name in ("buy_amount", "sell_amount") if terms.get(name)}
        return currencies | amounts | {"maturity": terms.get("maturity")}
    shared = {name: terms.get(name) for name in ("maturity", "curve", "day_count")}
    shared |= {"currency": major(line.currency) or None, "frequency": _frequency(line)}
    if line.kind == "swap":
        notional = line.notional or line.face or line.quantity
        rate = next((terms[name] for name in ("fixed_rate", "rate", "coupon") if name in terms), None)
        return shared | {"notional": notional and abs(notional), "fixed_rate": rate, "pay": _leg_paid(line, notional)}
    spread = None if line.price else terms.get("spread")
    return shared | {"face": line.face, "coupon": terms.get("coupon"), "price": line.price or None, "spread": spread}


def _contracts(line: Line) -> Fields:
    return {"currency": line.currency or None, "quantity": line.quantity, "multiplier": line.multiplier}


def _option(line: Line, options: HoldingsOptions) -> Fields:
    terms = line.terms
    right = labels.RIGHTS.get(word(terms.get("right", "")))
    if "right" in terms and right is None:
        raise InputError(f"{line.place}: {quoted(terms['right'])} is neither put nor call.")
    is_american = word(terms["style"]).startswith("a") if "style" in terms else "listed" in line.marks
    return _contracts(line) | {
        "asset": terms.get("underlying") or line.asset or None,
        "right": right,
        "style": "american" if is_american else "european",
        "strike": terms.get("strike"),
        "expiry": terms.get("maturity"),
        "volatility": terms.get("volatility") or options.volatility,
        **{name: terms.get(name) for name in ("dividend_yield", "rate", "curve")},
    }


def _frequency(line: Line) -> int:
    if "frequency" not in line.terms:
        return 2 if line.kind == "bond" and line.currency in _HALF_YEARLY else 1
    written = line.terms["frequency"]
    if re.fullmatch(r"\d+([.,]0*)?", written):
        return int(re.split("[.,]", written)[0])
    if not (frequency := _FREQUENCIES.get(word(written)) or _FREQUENCIES.get(word(written)[:1])):
        raise InputError(f"{line.place}: {quoted(written)} is no frequency. Write the number of coupons in a year.")
    return frequency


def _leg_paid(line: Line, notional: float | None) -> str | None:
    if "pay" not in line.terms:
        return None
    written = word(line.terms["pay"])
    leg = labels.SIDES.get(written) or {"fixed": "fixed", "p": "fixed", "r": "floating"}.get(written)
    if written.startswith("float"):
        leg = "floating"
    if leg not in ("fixed", "floating"):
        raise InputError(
            f"{line.place}: {quoted(line.terms['pay'])} does not say which leg is paid: fixed or floating."
        )
    if notional and notional < 0 and leg == "floating":
        raise InputError(f"{line.place}: a negative notional may or may not turn the swap around. Write it positive.")
    return leg
