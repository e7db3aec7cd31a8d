"""What a heading says: a role, and beside it perhaps a currency, a scale or a percent sign."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from tailnest.reading.cells.numerals import CURRENCY_CODES
from tailnest.reading.holdings.layout import heading_words
from tailnest.reading.vocabulary import word, words

SIZES = ("quantity", "face", "value", "weight", "notional", "buy_amount")
NAMES = ("asset", "code", "name", "id")
CURRENCIES = frozenset(CURRENCY_CODES.split("|")) | {"PHP", "CLP", "COP", "PEN", "EGP", "QAR", "KWD", "VND", "ISK"}
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "C$": "CAD", "A$": "AUD", "HK$": "HKD", "R$": "BRL", "₹": "INR"}

_QUALIFIERS, _LOCAL, _BASE, _OWN, _FOREIGN, _WHOLES, _ASIDES, _DOUBTS = (
    frozenset(words(getattr(heading_words, name)))
    for name in ("QUALIFIERS", "LOCAL", "BASE", "OWN", "FOREIGN", "WHOLES", "ASIDES", "DOUBTS")
)
_SCALES = {
    **dict.fromkeys(words("000 000s x1000 1000 1000s k thousand thousands tsd tausend milliers miles 千円 千股"), 1e3),
    **dict.fromkeys(words("m mm mn mln mio million millions millionen millones 百万円"), 1e6),
    **dict.fromkeys(words("bn bln billion billions mrd mld mds milliarden milliards млрд"), 1e9),
    **dict.fromkeys(words("trn trillion trillions"), 1e12),
    **dict.fromkeys(words("bp bps"), 1e-4),
    **dict.fromkeys(words("lakh lakhs lac lacs"), 1e5),
    **dict.fromkeys(words("crore crores"), 1e7),
    **dict.fromkeys(words("千 千元 천원 tkr тыс tys thou thous"), 1e3),
    **dict.fromkeys(words("万 萬 万元 万股 万円 萬元 만원 tenthousand"), 1e4),
    **dict.fromkeys(words("百万 百万元 백만원 mkr mill milioni milhões miljoen млн"), 1e6),
    **dict.fromkeys(words("億 亿 億円 亿元 億元 억원 hundredmillion"), 1e8),
}
_SCALES_IN_FIGURES = {
    r"10[,.' ]?000|10 ?k|10 thousands?|0000": "tenthousand",
    r"1[,.' ]?000[,.' ]?000": "million",
    r"100 ?(millions?|mn|m)": "hundredmillion",
}
# `mil` is a million in English and a thousand in Spanish. A lot is 100 shares in Shanghai and 1,000 in Taipei.
_UNCLEAR_UNITS = frozenset(words("mil hundred hundreds 100s cent cents pence 手 張 张"))
_CURRENCY_WORDS = frozenset(words("rs rmb zł kč tl kr руб"))
_BESIDE_A_CURRENCY = frozenset(words("a c r s us hk nz nt ccy fx eq eqv mv mtm nav est at as incl excl x for per and"))
_PERCENT = frozenset(words("percent percentage pct prozent pourcentage porcentaje"))
_OTHER_TICKERS = frozenset(words("fund etf portfolio parent underlying proxy"))
_PENCE = frozenset(words("p pence gbx"))
_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
_TAG = re.compile(r"tags?\s*[.:_]\s*(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    role: str = ""
    word: str = ""
    """The known heading that it comes to."""
    rank: int = 0
    weak: bool = False
    tokens: frozenset[str] = frozenset()
    percent: bool = False
    scale: float = 1.0
    currency: str | None = None
    money: bool = False
    """It has a currency's code or sign."""

    @property
    def local(self) -> bool:
        return bool(self.tokens & _LOCAL)

    @property
    def base(self) -> bool:
        return bool(self.tokens & _BASE)

    @property
    def own(self) -> bool:
        return bool(self.tokens & _OWN)

    @property
    def foreign(self) -> bool:
        return bool(self.tokens & _FOREIGN)

    @property
    def short(self) -> bool:
        return "short" in self.tokens and "long" not in self.tokens

    @property
    def aside(self) -> bool:
        return bool(self.tokens & _ASIDES)

    @property
    def doubtful(self) -> bool:
        return bool(self.tokens & _DOUBTS) and not self.aside


def _known() -> dict[str, Meaning]:
    known: dict[str, Meaning] = {}
    for role, text in heading_words.HEADINGS.items():
        strong, _, weak = map(words, text.partition("|"))
        for rank, name in enumerate(strong + weak):
            known[name] = Meaning(role, name, rank, name in weak)
    return known


_KNOWN = _known()


@lru_cache(maxsize=8192)
def tokens_of(text: str) -> tuple[str, ...]:
    """The words of a heading or a label, without case or accents: `PercentOfNAV` has three."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    return tuple(filter(None, map(word, re.findall(r"[^\W_]+", spaced))))


def scale_in(tokens: tuple[str, ...]) -> float:
    return next((_SCALES[token] for token in tokens if token in _SCALES), 1.0)


def _spelled_apart(text: str) -> str:
    """`TEUR`, `MSEK`, `EURm` and `$B` are a currency and a scale."""
    text = re.sub(rf"\b[TkK]({CURRENCY_CODES})\b", r"\1 k", text)
    text = re.sub(rf"\b[Mm]({CURRENCY_CODES})\b", r"\1 m", text)
    text = re.sub(rf"([$€£] ?|\b(?:{CURRENCY_CODES}) )(?:[Bb]|[Bb]il)\b", r"\1 bn", text)
    text = re.sub(r"(₹|\bINR|\b[Rr][Ss]\b\.?) ?(?:in )?(?i:crs?)\b", r"\1 crore", text)
    return re.sub(rf"\b({CURRENCY_CODES})(k|m|mn|mm|bn|000s?)\b", r"\1 \2", text)


def _scales_in_words(heading: str) -> str:
    """For headings only: in a cell, `10,000` is a number."""

    def worded(bracket: re.Match[str]) -> str:
        text = bracket[0]
        for figures, scale in _SCALES_IN_FIGURES.items():
            text = re.sub(rf"(?i)(?<![\d,.])(?:{figures})s?\b(?![,.' ]?\d)", f" {scale}", text)
        return text

    return _BRACKETS.sub(worded, heading)


def unclear_unit(heading: str) -> str | None:
    """A word in brackets that may be a scale: one of several meanings, or an unknown short one beside a currency."""
    for bracket in _BRACKETS.findall(_spelled_apart(_scales_in_words(heading[:100]))):
        tokens = tokens_of(bracket)
        rest = [token for token in tokens if token.upper() not in CURRENCIES and token not in _CURRENCY_WORDS]
        has_currency = len(rest) < len(tokens) or any(sign in bracket for sign in "$€£¥₹")
        rest = [token for token in rest if token not in _QUALIFIERS | _LOCAL | _BESIDE_A_CURRENCY]
        if unclear := next((token for token in rest if token in _UNCLEAR_UNITS), None):
            return unclear
        if has_currency and len(rest) == 1 and 1 < len(rest[0]) <= 3 and rest[0] not in _SCALES:
            return rest[0]
    return None


def lone_scale(text: str) -> float:
    """The scale of a text that says `$000` or `in EUR m` and no more; else 1."""
    rest = [token for token in tokens_of(_spelled_apart(text)) if token != "in" and token.upper() not in CURRENCIES]
    return _SCALES.get(rest[0], 1.0) if len(rest) == 1 and rest[0] != "1000" else 1.0


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    if tag := _TAG.fullmatch(heading):
        return Meaning("tag", tag[1])
    if len(heading) > 100:
        return Meaning()
    heading = _spelled_apart(_scales_in_words(heading))
    tokens = tokens_of(heading)
    signs = [code for sign, code in CURRENCY_SIGNS.items() if sign in heading]
    codes = [token.upper() for token in tokens if token.upper() in CURRENCIES] + signs
    percent = "%" in heading or "％" in heading or bool(_PERCENT & set(tokens))
    found = _looked_up(tokens, percent)
    if found is None and not _ASIDES & set(tokens_of(" ".join(_BRACKETS.findall(heading)))):
        found = _looked_up(tokens_of(_BRACKETS.sub(" ", heading)), percent)
    if found is None and percent and not _ASIDES & set(tokens):
        found = _looked_up(tokens_of(" ".join(_BRACKETS.findall(heading))), percent, alone=False)
    if found is None and 1 < len(tokens) < 5 and not (_ASIDES | _FOREIGN | _OTHER_TICKERS) & set(tokens):
        found = next((replace(_KNOWN[token], rank=100) for token in tokens if token in ("ticker", "isin")), None)
    found = found or Meaning()
    if found.role == "price" and ("GBp" in heading or _PENCE & set(tokens)):
        codes = ["GBp"]
    return replace(
        found,
        tokens=frozenset(tokens),
        percent=percent,
        scale=scale_in(tokens),
        currency=codes[0] if codes else None,
        money=bool(codes) or any(sign in heading for sign in "$¥円元"),
    )


def _looked_up(tokens: tuple[str, ...], percent: bool, alone: bool = True) -> Meaning | None:
    """`alone` lets a percent sign with nothing beside it be a weight."""
    plain = [t for t in tokens if t.upper() not in CURRENCIES and t not in _SCALES and t not in _PERCENT | {"x", "p"}]
    bare = "".join(token for token in plain if token not in _QUALIFIERS and token not in _FOREIGN)
    found = _KNOWN.get("".join(tokens)) or _KNOWN.get("".join(plain))
    if found is None and (found := _KNOWN.get(bare)):
        qualifiable = found.role in (*SIZES, "price") and not _FOREIGN & set(plain)
        if not (qualifiable or found.role == "weight"):
            found = None
    is_whole = bare in _WHOLES or (not bare and (alone or bool(plain)))
    if percent and (is_whole or (found and found.role == "value")):
        return replace(_KNOWN["weight"], rank=100)
    if percent and found and found.role in ("quantity", "price", *NAMES):
        return found if found.weak or found.role == "price" else None
    return found
