"""What the words in cells mean: sides, types of holding, cash, totals, currencies."""

import re
from functools import lru_cache

from tailnest.reading.holdings.layout.headings import CURRENCIES, CURRENCY_SIGNS, tokens_of
from tailnest.reading.vocabulary import word, words


def _meaning(**groups: str) -> dict[str, str]:
    return {name: meaning for meaning, text in groups.items() for name in words(text)}


SIDES = _meaning(
    long="long l buy b bought bot buytoopen kauf achat compra koop lang largo 買 買建 买 多 매수 longs acquisto "
    "k lungo comprado kjøp køb köp lång kupno długa osto покупка лонг 多头 买入 買い ロング",
    short="short s sell sold sld sellshort shortsell shortsale ss selltoopen written verkauf vente venta vendita "
    "venda verkoop corto 売 売建 卖 空 매도 shorts leerverkauf vendido salg sælg sälj kort sprzedaż krótka myynti "
    "v продажа шорт 空头 卖出 売り ショート",
    fixed="pay payer payfixed",
    floating="receive receiver rec receivefixed recfixed payfloating",
)
# Under an unknown heading, these say that a row is no longer held, or is owed.
TURNING = frozenset(words("closed sold cancelled canceled expired exited inactive dr debit"))
ANSWERS = _meaning(yes="y yes true 1 x", no="n no false 0")
RIGHTS = _meaning(put="put p puts pe", call="call c calls ce")
LEVELS = _meaning(summary="summary position", lot="lot lots detail taxlot")
UNITS = _meaning(
    units="sh shs share shares unit units ns stk stück st pcs pieces",
    contracts="contract contracts nc lot lots",
    face="prn pa principal par face nominal nom",
)

# In order: an `Equity Option` is an option, and a `Bond ETF` is priced like a stock.
_KINDS = {
    "money_fund": "moneymarket geldmarkt monétaire",
    "stock": "etf etfs fund funds fonds managed",
    "option": "option options opt fop put puts call calls optionen opciones opzioni",
    "future": "future futures fut futuros",
    "fx_forward": "forward forwards fwd fxfwd devisentermingeschäft",
    "swap": "swap swaps irs ois",
    "fx": "fx",
    "cash": "cash forex currency currencies liquidity liquidität barmittel liquidités efectivo liquidità",
    "bond": "bond bonds fixedincome note notes bill bills treasury treasuries govt debt anleihe anleihen renten "
    "obligation obligations bonos obbligazioni obligaties",
    "share": "stock stocks stk equity equities common shares aktie aktien actions acciones azioni aandelen",
}
_KIND_WORDS = {kind: frozenset(words(text)) for kind, text in _KINDS.items()}
_CASH = frozenset(
    words(
        "cash moneymarket mmf sweep pendingactivity liquidity liquidität barmittel bargeld kasse kontoguthaben "
        "liquidités espèces trésorerie efectivo liquidez liquidità contanti caixa geldmarkt kontanter likvider "
        "現金 现金 현금 預り金"
    )
)
_NET_OF_THE_REST = ("otherassets", "netreceivable", "netcurrentassets")
_CASH_FILLERS = frozenset(
    words("and other equivalents equivalent investments balance net assets us dollar dollars fund account position")
)
_TOTALS = frozenset(
    words(
        "total totals subtotal subtotals sum grandtotal summe gesamt gesamtsumme gesamtwert zwischensumme insgesamt "
        "totale totaal subtotaal totalt summa suma somme razem итого всего 合計 小計 合计 总计 합계"
    )
)
_TOTAL_FILLERS = frozenset(
    words("grand sub sous général account accounts portfolio fund net assets value market holdings investments all in")
)
_SECTION_FILLERS = frozenset(
    words("positions position holdings securities sales open and other long short shorts sold")
)
_SIDE_FILLERS = frozenset(words("book side leg portfolio sleeve basket positionen posiciones posizioni posities"))
_CURRENCY_NAMES = _meaning(USD="usdollar usdollars", EUR="euro euros", GBP="poundsterling sterling", CNY="rmb")
_TICKER = re.compile(r"[A-Z]{1,5}|(?=.*[\d.=^/])[A-Z\d.=^/-]{1,12}|\S{1,10} [A-Z]{2}( Equity)?")


def _terms(text: str) -> set[str]:
    """The words, and each two in a row as one."""
    tokens = tokens_of(text)
    return {*tokens, *map(str.__add__, tokens, tokens[1:])}


@lru_cache(maxsize=8192)
def looks_like_ticker(text: str) -> bool:
    return _TICKER.fullmatch(text) is not None


@lru_cache(maxsize=1024)
def kind_named(text: str) -> str | None:
    terms = _terms(text)
    kind = next((kind for kind, names in _KIND_WORDS.items() if terms & names), None)
    return "stock" if kind == "share" else kind


@lru_cache(maxsize=1024)
def says_short(text: str) -> bool:
    """Whether a type or a title is that of short positions, as `Short Duration Fund` is not."""
    return (
        bool({"short", "shorts", "written"} & set(tokens_of(text))) and is_section(text) and "long" not in _terms(text)
    )


@lru_cache(maxsize=8192)
def is_section(text: str) -> bool:
    """Whether a title says no more than a type of holding or a side."""
    tokens = tokens_of(text)
    rest = [token for token in tokens if token not in _SECTION_FILLERS | {"written", "longs", "fixed", "income"}]
    if {"long", "short"} & set(tokens):
        rest = [token for token in rest if token not in _SIDE_FILLERS]
    return bool(tokens) and all(
        kind_named(token) not in (None, "stock") or token in _KIND_WORDS["share"] for token in rest
    )


@lru_cache(maxsize=8192)
def mentions_cash(text: str) -> bool:
    return bool(text) and bool(_terms(text) & _CASH)


@lru_cache(maxsize=8192)
def is_cash_label(text: str) -> bool:
    """Whether it says cash or a currency and no more, as `Cash America Inc` does not."""
    if len(text) < 40 and any(name in word(text) for name in _NET_OF_THE_REST):
        return True
    tokens = [token for token in tokens_of(text) if token not in _CASH_FILLERS]
    rest = "".join(token for token in tokens if token not in _CASH and token.upper() not in CURRENCIES)
    return (bool(tokens) and (not rest or rest in _CASH)) or word(text) in _CURRENCY_NAMES


@lru_cache(maxsize=8192)
def mentions_total(text: str) -> bool:
    tokens = tokens_of(text)
    return bool(tokens) and (tokens[0] in _TOTALS or tokens[-1] in _TOTALS or "".join(tokens[:2]) in _TOTALS)


@lru_cache(maxsize=8192)
def is_total_label(text: str) -> bool:
    """Whether it says total and no more, as `Total Return Fund` does not."""
    tokens = [token for token in tokens_of(text) if token not in _TOTAL_FILLERS and token.upper() not in CURRENCIES]
    return bool(tokens) and all(token in _TOTALS for token in tokens)


@lru_cache(maxsize=8192)
def names_the_whole(text: str) -> bool:
    """Whether it says `Portfolio` or `Net Assets` and no more: a total, if the other rows add up to it."""
    tokens = tokens_of(text)
    return bool(tokens) and _TOTAL_FILLERS.issuperset(tokens)


@lru_cache(maxsize=1024)
def currency_named(text: str) -> str | None:
    if text in ("GBp", "p"):
        return "GBp"
    if text in ("ZAc", "USc"):
        return text
    named = _CURRENCY_NAMES.get(word(text)) or CURRENCY_SIGNS.get(text) or {"$": "USD", "¥": "JPY"}.get(text)
    return named or (text.upper() if re.fullmatch("[A-Za-z]{3}", text) else None)


def currency_in(text: str) -> str | None:
    """The currency in a label such as `EUR CASH`."""
    codes = (token.upper() for token in tokens_of(text) if token.upper() in CURRENCIES)
    return next(codes, None) or _CURRENCY_NAMES.get(word(text))
