"""What the usual column headings mean."""

import re
import unicodedata
from functools import lru_cache

from tailnest.market import Values
from tailnest.reading.cells.numerals import CURRENCY_CODES


@lru_cache(maxsize=4096)
def _word(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).casefold()))


_BRACKETED = re.compile(r"(?<=\S)\s*(?:[(（][^()（）]*[)）]|\[[^\[\]]*\])\s*$|^\d\. ")


def word(heading: str) -> str:
    """A heading without case, accents, spaces, punctuation or a unit in brackets: `Adj. Close (USD)` is adjclose."""
    return _word(_BRACKETED.sub("", heading[:100]))


def words(text: str) -> tuple[str, ...]:
    return tuple(map(word, text.split()))


DATES = words(
    "date dates datetime timestamp tradedate tradingdate pricedate businessdate valuationdate asof asofdate datadate "
    "observationdate effectivedate exchangedate dtyyyymmdd datum fecha data dato päivä tarih dátum "
    "дата 日付 日期 날짜 일자 traddt caldt dlycaldt 交易日期 年月日 ngày tanggal 净值日期"
)
COUNTERS = words("day time period t n no nr obs row id index tag jour zeit month week")
CALENDAR_PARTS = words("year month day")
TICKERS = words(
    "ticker tickers tickersymbol tckrsymb symbol symbols sym tic tscode asset instrument security ric "
    "isin cusip sedol permno secid"
)
LOOSE_TICKERS = words("name stock code id series variable key company fund titel wertpapier wkn aktie")

ADJUSTED = words(
    "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjustedclosingprice "
    "totreturnindexgrossdvds totreturnindexnetdvds cierreajustado 調整後終値 调整后收盘价 复权收盘价 수정종가 "
    "adjustmentclose bereinigterschlusskurs clôtureajustée chiusuraaggiustata fechamentoajustado"
)
_CLOSE = words(
    "close closelast closeprice closingprice closing pxlast lastprice pxclose price prices last settle settlement "
    "pxsettle prc prccd marketprice nav navpershare netassetvalue indexlevel rücknahmepreis valeurliquidative "
    "schlusskurs schluss zuletzt kurs clôture dernier cours cierre último precio chiusura "
    "prezzo fechamento preço slot slotkoers koers zamkniecie ostatnio закрытие цена 終値 收盘 收盘价 종가 pxmid "
    "clspric dlyprc 收盤價 giáđóngcửa kapanış penutupan stängningskurs sluttkurs päätöskurssi "
    "基準価額 单位净值"
)
_RETURNS = words("logreturn logreturns logret return returns ret simplereturn dailyreturn rendite")
_ANY_VALUE = words("value values obsvalue wert valeur valor")
_RANGE = words(
    "open high low openprice highprice lowprice pxopen pxhigh pxlow adjopen adjhigh adjlow eröffnung eröffn erster "
    "eröffnungskurs hoch tief höchstkurs tiefstkurs tageshoch tagestief ouverture ouv haut bas plushaut plusbas "
    "apertura máximo mínimo massimo minimo abertura máxima mínima otwarcie najwyzszy najnizszy открытие откр макс мин "
    "始値 高値 安値 开盘 最高 最低 开盘价 最高价 最低价 開盤價 最高價 最低價 시가 고가 저가 "
    "opnpric hghpric lwpric"
)
_OTHER_FIELDS = words(
    "volume vol pxvolume adjvolume volumen wolumen umsatz stücke stück объём 出来高 成交量 turnover openint "
    "openinterest change chg pctchange changepercent var variación änderung dividend dividends divcash dividendamount "
    "stocksplits splits splitfactor splitcoefficient capitalgains repaired bid ask pxbid pxask vwap trades marketcap "
    "prevclose per 거래량 omzet omsättning vaihto hacim khốilượng sharesoutstanding netassets totalnetassets "
    "premiumdiscount exdividends offerprice repurchaseprice saleprice ausgabepreis decimals unitmult "
    "純資産総額 分配金 累计净值 日增长率"
)
FACTORS = words(
    "ajexdi ajexm cfacpr dlycumfacpr adjfactor adjustfactor adjustmentfactor priceadjustmentfactor cumadjfactor "
    "splitadjustmentfactor splitfactor splitcoefficient splitratio stocksplits splits split bereinigungsfaktor "
    "复权因子 調整係数 수정계수"
)
# Under these headings a minus sign marks the midpoint of bid and ask on a day without trades, and zero a gap.
SIGNED_PRICES = words("prc altprc")
FIELDS = frozenset(ADJUSTED + _CLOSE + _RETURNS + _ANY_VALUE + _RANGE + _OTHER_FIELDS + FACTORS)
RANGE_FIELDS = frozenset(_RANGE)
TICKER_HINT = re.compile(f"""[">](?:{"|".join(TICKERS + LOOSE_TICKERS)})["<]""".encode(), re.IGNORECASE)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:in )?(?:{CURRENCY_CODES}|[A-Z]?[$€£¥%]|points|pts|units?)", re.IGNORECASE)


def preferred_fields(values: Values) -> tuple[str, ...]:
    """The fields to read where an asset has several, best first."""
    prices = ADJUSTED + _CLOSE
    return prices + _ANY_VALUE + _RETURNS if values == "prices" else _RETURNS + _ANY_VALUE + prices


def is_unit(heading: str) -> bool:
    return _UNIT.fullmatch(heading) is not None


def spelling_key(name: str) -> str:
    """The same for names that differ only by a slip in typing: case, width or a final full stop."""
    return unicodedata.normalize("NFKC", tidy_name(name)).casefold().removesuffix(".")


def tidy_name(heading: str) -> str:
    """An asset's name without padding and invisible characters."""
    return "".join(filter(str.isprintable, unicodedata.normalize("NFC", " ".join(heading.split())))).strip()
