"""The terms that an option's symbol or a bond's description spells out."""

import re
from datetime import datetime
from typing import Any

_ROOT = r"-?(?P<underlying>[A-Z][A-Z\d./]{0,6}?)"
_STRIKE = r"\$?(?P<strike>\d+(?:\.\d+)?)"
_RIGHT = r"(?P<right>C|P|CALL|PUT)"
_OPTIONS = [
    (re.compile(pattern), dates)
    for pattern, dates in (
        # The clearing house's form has the strike in thousandths: AAPL  240119C00150000.
        (rf"{_ROOT} *(?P<expiry>\d{{6}}){_RIGHT}(?P<thousandths>\d{{8}})", ["%y%m%d"]),
        (rf"{_ROOT} *(?P<expiry>\d{{6}}){_RIGHT}{_STRIKE}", ["%y%m%d"]),
        (rf"{_ROOT} (?P<expiry>\d\d?/\d\d?/\d{{2,4}}) {_STRIKE} {_RIGHT}", ["%m/%d/%Y", "%m/%d/%y"]),
        (rf"{_ROOT} (?P<expiry>\d\d[A-Z]{{3}}\d\d) {_STRIKE} {_RIGHT}", ["%d%b%y"]),
        (rf"{_ROOT} (?P<expiry>[A-Z]{{3}} \d\d? '?\d{{2,4}}) {_STRIKE} {_RIGHT}", ["%b %d %Y", "%b %d '%y"]),
        (rf"{_ROOT}(?: [A-Z]{{2}})? (?P<expiry>\d\d?/\d\d?/\d\d) {_RIGHT}{_STRIKE}(?: EQUITY| INDEX)?", ["%m/%d/%y"]),
    )
]
_BOND = re.compile(
    r"(?<![\d./])(?P<whole>\d\d?(?:[.,]\d+)?)(?: (?P<above>\d)/(?P<below>\d\d?))?\s*%?\s+(?:DUE |MAT )?"
    r"(?P<maturity>\d\d?[/.]\d\d?[/.]\d{2,4}|\d{4}-\d\d-\d\d)(?!\d)"
)


def option_terms(symbol: str) -> dict[str, Any]:
    if len(symbol) < 10:
        return {}
    for pattern, formats in _OPTIONS:
        if (found := pattern.fullmatch(symbol.upper())) and (expiry := _date(found["expiry"], formats)):
            parts = found.groupdict()
            strike = float(parts["strike"]) if "strike" in parts else int(parts["thousandths"]) / 1000
            return {"underlying": parts["underlying"], "right": parts["right"], "strike": strike, "maturity": expiry}
    return {}


def _date(text: str, formats: list[str]) -> str | None:
    for form in formats:
        try:
            return datetime.strptime(text, form).date().isoformat()
        except ValueError:
            continue
    return None


def bond_terms(description: str) -> dict[str, Any]:
    """From `T 4 1/4 02/15/34` or `ALPHA 4.25% 2034-02-15`."""
    if not (found := _BOND.search(description.upper())):
        return {}
    fraction = int(found["above"]) / max(int(found["below"]), 1) if found["above"] else 0.0
    return {"coupon": (float(found["whole"].replace(",", ".")) + fraction) / 100, "maturity": found["maturity"]}
