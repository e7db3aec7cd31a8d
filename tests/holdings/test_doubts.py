"""Files whose plainest reading is wrong: each gives its right value, a serious warning or a refusal."""

import pytest

from tailnest.errors import InputError
from tests.holdings.books import cash, codes, read, stock, used

LONG, SHORT = {"AAA": 100, "BBB": 50}, {"AAA": 100, "BBB": -50}
THOUSANDS, WEIGHTS = {"AAA": 1_200_000, "BBB": 500_000}, {"AAA": 0.6, "BBB": 0.4}


def book_of(text, **options):
    return read(text.replace("|", "\n"), **options)


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("证券代码,持仓方向,持仓数量|AAA,多头,100|BBB,空头,50", "positions", SHORT),
        ("Titolo;Segno;Quantità|AAA;Acquisto;100|BBB;Vendita;50", "positions", SHORT),
        ("Ticker;Köp/Sälj;Antal|AAA;Köp;100|BBB;Sälj;50", "positions", SHORT),
        ("Ticker;Strona;Ilość|AAA;Kupno;100|BBB;Sprzedaż;50", "positions", SHORT),
        ("Ticker,Shares,Dir|AAA,100,1|BBB,50,-1", "positions", SHORT),
        ("Ticker,Shares,IsShort|AAA,100,FALSE|BBB,50,TRUE", "positions", SHORT),
        ('{"longs":[{"ticker":"AAA","shares":100}],"shorts":[{"ticker":"BBB","shares":50}]}', "positions", SHORT),
        ("ticker,balance,units,payoffProfile|AAA,100,NS,Long|BBB,50,NS,Short", "positions", SHORT),
        ("Ticker,Shares,Sign|AAA,100,+|BBB,50,-", "positions", SHORT),
        ("Ticker,Shares,Sgn|AAA,100,+|BBB,50,-", "positions", SHORT),
        ("Ticker,Shares,Is Long|AAA,100,TRUE|BBB,50,FALSE", "positions", SHORT),
        ("Ticker,Shares|Short Book|BBB,50|Long Book|AAA,100", "positions", SHORT),
        ("Ticker;Stück|Long-Positionen|AAA;100|Short-Positionen|BBB;50", "positions", SHORT),
        ("Ticker,Qty,Shares per Contract|AAA,2,50|BBB,5,10", "positions", LONG),
        ("代码,数量,合约乘数|AAA,2,50|BBB,5,10", "positions", LONG),
        ("Ticker,Amount,Amount Type|AAA,100,Shares|BBB,50,Shares", "positions", LONG),
        ("Snap,Ticker,Qty|20240301,AAA,90|20240301,BBB,50|20240304,AAA,100|20240304,BBB,50", "positions", LONG),
        ("Positions|Ticker,Shares|AAA,100|BBB,50||Open Orders|Ticker,Shares|CCC,70", "positions", LONG),
        ("Ticker,Shares|AAA,100|BBB,50||Closed Positions|Ticker,Shares|CCC,70", "positions", LONG),
        ("Top holdings|Ticker,Shares|AAA,100||All holdings|Ticker,Shares|AAA,100|BBB,50", "positions", LONG),
        ("Ticker,Market Value|AAA,1200|BBB,500||All values in USD thousands", "amounts", THOUSANDS),
        ("Ticker,Market Value|,$000|AAA,1200|BBB,500", "amounts", THOUSANDS),
        ("Ticker,Market Value|,EUR m|AAA,1.2|BBB,0.5", "amounts", THOUSANDS),
        ("证券代码,持仓市值(万元)|AAA,120|BBB,50", "amounts", THOUSANDS),
        ("Name,Market Value|AAA,1200000|BBB,500000|Net Assets,1700000", "amounts", THOUSANDS),
        ("(USD '000)|Ticker,Value|AAA,1200|BBB,500", "amounts", THOUSANDS),
        ("Angaben in TEUR|Ticker;Marktwert|AAA;1200|BBB;500", "amounts", THOUSANDS),
        ("Holdings at 2024-03-04 ($ millions)|Ticker,Value|AAA,1.2|BBB,0.5", "amounts", THOUSANDS),
        ("Fund size (USD m),523|Ticker,Value|AAA,1200000|BBB,500000", "amounts", THOUSANDS),
        ("Net assets $1.7 million|Ticker,Value|AAA,1200000|BBB,500000", "amounts", THOUSANDS),
        ("Ticker,Value,Unit|AAA,1200,thousands|BBB,0.5,millions", "amounts", THOUSANDS),
        ("Ticker,Value (MSEK)|AAA,1.2|BBB,0.5", "amounts", THOUSANDS),
        ("Ticker,Value ($B)|AAA,0.0012|BBB,0.0005", "amounts", THOUSANDS),
        ("銘柄コード,評価額(万円)|AAA,120|BBB,50", "amounts", THOUSANDS),
        ("종목코드,평가금액(백만원)|AAA,1.2|BBB,0.5", "amounts", THOUSANDS),
        ("Name,Weight|Portfolio,100%|AAA,60%|BBB,40%", "weights", WEIGHTS),
        ("Position;Ticker;Gewicht|10;AAA;60%|20;BBB;40%", "weights", WEIGHTS),
        ("Ticker,Position,Weight|BBB,2,0.4|AAA,1,0.6", "weights", WEIGHTS),
        ("Ticker,% of NAV|AAA,5|BBB,-4", "weights", {"AAA": 0.05, "BBB": -0.04}),
        ("Name of the Instrument,% to NAV|AAA,60|BBB,40", "weights", WEIGHTS),
        ("Ticker,Qty,Price,Value,Pts|AAA,2,12,1200,50|BBB,5,21,1050,10", "positions", LONG),
        ("Stock Code,No. of Lots,Board Lot|AAA,2,50|BBB,5,10", "positions", LONG),
        ("Produto;Código de Negociação;Quantidade|ALPHA S.A.;AAA;100|BETA S.A.;BBB;50", "positions", LONG),
        ("Sembol;Adet;Son Fiyat;Tutar|AAA;100;12,00;1.200,00|BBB;50;21,00;1.050,00", "positions", LONG),
        ("Symbol;Množství;Kurz;Hodnota|AAA;100;12;1200|BBB;50;21;1050", "positions", LONG),
        ("Ticker,Opening Quantity,Closing Quantity|AAA,60,100|BBB,70,50", "positions", LONG),
        ("股票代號,股數,市價,市值|AAA,100,12,1200|BBB,50,21,1050", "positions", LONG),
    ],
)
def test_the_file_gives_its_right_value(text, form, expected):
    book = book_of(text)
    assert book.reading.form == form
    assert getattr(book, form) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Ticker,Market Value|AAA,1200|BBB,500||Market cap in millions", "size_assumed"),
        ("Ticker,Weight|AAA,6.5|BBB,4.2", "weights_sum"),
        ("Ticker,Shares|AAA,100|CASH,50|BBB,20", "cash_lines"),
        ("Ticker,Exchange,Shares|AAA,NYSE,100|AAA,ASX,30|BBB,NYSE,50", "duplicate_assets"),
        ("Ticker,Date,Shares,Cost|AAA,2023-01-05,60,10|AAA,2023-06-05,40,11", "several_dates"),
        ("Ticker,% of NAV|AAA,0.6|BBB,0.4", "weights_unit"),
        ("Fund,Ticker,Shares|Short,AAA,100|Medium,BBB,50|Long,SUM,5", "side_assumed"),
        ("Ticker,Shares|Short positions|BBB,-50|AAA,100", "side_assumed"),
        ("Ticker,% of NAV|AAA,0.9|BBB,0.6|CCC,-0.7", "weights_unit"),
        ("Ticker,Qty,Xq|ES,3,50|CL,2,1000|RB,1,42000|Total,6,43050", "column_in_doubt"),
        ("Ticker,Shares,Ratio|AAA,100,2|BBB,50,4", "column_in_doubt"),
        ("Ticker,Active Weight,Benchmark Weight|AAA,10%,50%|BBB,-10%,50%", "size_assumed"),
        ("Ticker,Market Value,Currency|AAA,1200,GBP|BBB,105000,GBX", "size_assumed"),
        ("Symbol,Settled Quantity,Pending Quantity|AAA,60,40|BBB,50,0", "column_in_doubt"),
        ("Ticker,Qty,Price,Value,Xq|AAA,100,12,1200,Lg|BBB,50,21,1050,Sh", "column_in_doubt"),
    ],
)
def test_a_guess_that_changes_the_risk_is_a_serious_warning(text, code):
    assert (code, "serious") in {(notice.code, notice.severity) for notice in book_of(text).warnings}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Date,Shares|AAA,2023-01-05,60|AAA,2023-06-05,40|BBB,2022-02-01,50", "purchases that add up"),
        ("Ticker,Shares,Sell Date|AAA,100,|BBB,70,2023-08-01", "Sell Date marks rows"),
        ("Ticker,Target Weight,Current|AAA,50%,60%|BBB,50%,40%", "Current may be"),
        ("Ticker,Shares,,Ticker,Shares|AAA,100,,BBB,50", "side by side"),
        ("Ticker;Stück;K/V|AAA;100;K|BBB;50;V", "K/V may say"),
        ("Ticker,Shares,Active|AAA,100,Y|BBB,50,N", "Active marks rows"),
        ("Ticker,Shares,Status|AAA,100,Held|BBB,50,Sold", "Status marks rows"),
        ("Ticker,Verso,Shares|AAA,Acq.,100|BBB,Vendita,50", "Verso may say"),
        ("Position,Symbol,Type,Volume|5001,AAA,buy,100|7902,BBB,sell,50", "Position may number"),
        ("Ticker,Name,Shares|AAA,Alpha,100|BBB,Beta Corp (Short),50", "is marked short"),
        ("Position,Symbol|912345,AAA|912399,BBB|913007,CCC", "Position may number"),
    ],
)
def test_a_column_that_leaves_the_holdings_open_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        book_of(text)


@pytest.mark.parametrize(
    "cells",
    ["50 100", "1 1000", "0.01 1", "x100 x1", "k m", "000s units", "-1 -1", "1.0 -1.0", "S S", "LNG SHT", "C D"],
)
def test_unknown_cells_that_look_like_multipliers_scales_or_sides_are_a_serious_warning(cells):
    text = "Ticker,Shares,Xq|AAA,30,{}|BBB,70,{}".format(*cells.split())
    assert codes(book_of(text), "serious") == {"column_in_doubt"}
    assert not book_of(text, ignore=["Xq"]).warnings


@pytest.mark.parametrize("cells", ["1 5", "12.3 100", "1 0", "30 70", "$50 $100", "50% 100%", "M A", "US GB"])
def test_other_unknown_cells_raise_no_doubt(cells):
    assert not book_of("Ticker,Shares,Xq|AAA,30,{}|BBB,70,{}".format(*cells.split())).warnings


def test_a_funds_net_receivables_are_its_cash():
    book = book_of(
        "Name of the Instrument,ISIN,Quantity,Market/Fair Value (Rs. in Lakhs)|Alpha Ltd,INE000A01011,100,120"
        "|Sub Total,,,120|Net Receivables / (Payables),,,5|GRAND TOTAL,,,125"
    )
    assert used(book) == [stock("INE000A01011", 100), cash(500_000)]


def test_accounts_nested_in_json_are_books():
    book = book_of(
        '{"accounts": [{"id": "x", "positions": [{"ticker": "AAA", "shares": 100}]},'
        '{"id": "y", "positions": [{"ticker": "AAA", "shares": -50}]}]}'
    )
    assert [(one.book, one.asset, one.quantity) for one in book.holdings] == [("x", "AAA", 100), ("y", "AAA", -50)]


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        ("Rs. Cr", 1e7),
        ("₹ in Crs", 1e7),
        ("USD B", 1e9),
        ("$ bil", 1e9),
        ("Mds €", 1e9),
        ("tys. zł", 1e3),
        ("x 1,000", 1e3),
        ("x 1,000,000", 1e6),
        ("RMB 10,000", 1e4),
        ("JPY 100 million", 1e8),
        ("万", 1e4),
        ("US$", 1),
        ("in USD, unaudited", 1),
        ("Base Ccy", 1),
    ],
)
def test_a_scale_is_read_however_it_is_abbreviated(unit, scale):
    book = book_of(f"Ticker;Market Value ({unit})|AAA;13|BBB;7")
    assert book.amounts == {"AAA": 13 * scale, "BBB": 7 * scale}
    assert not book.warnings


@pytest.mark.parametrize("heading", ["Value ($ mil)", "Value (bin TL)", "Value (Md€)", "Value (pence)", "持仓数量(手)"])
def test_a_unit_of_no_certain_size_is_a_serious_warning(heading):
    book = book_of(f"Ticker;{heading}|AAA;13|BBB;7")
    assert [(notice.code, notice.severity) for notice in book.warnings] == [("size_assumed", "serious")]


@pytest.mark.parametrize("heading", ["Available Quantity", "Bought", "Gross Exposure"])
def test_round_sizes_are_not_taken_for_multipliers(heading):
    assert not book_of(f"Ticker,{heading},Total Quantity|AAA,100,120|BBB,50,50").warnings


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("Fund,Ticker,Quantity|Short,AAA,-300|Short,Cash,9000|Core,BBB,10", [-300, 9000, 10]),
        ("Fund,Ticker,Quantity|Short,AAA,-300|Short,SUM,20|Core,BBB,10", [-300, 20, 10]),
        ("Fund,Ticker,Quantity,Side|Short,AAA,300,Long|Long,BBB,10,Short", [300, -10]),
        ("Book,Ticker,Quantity|Short,AAA,300|Short,Cash,-70|Long,BBB,10", [-300, -70, 10]),
        ("Ticker,Quantity|Long positions|AAA,100|Short positions|BBB,50|Cash,5000", [100, -50, 5000]),
        ("Ticker,Value|Long positions|AAA,1000|Short positions|BBB,500|Cash,5000|Net Assets,5500", [1000, -500, 5000]),
    ],
)
def test_a_group_called_short_turns_neither_cash_nor_lines_with_a_sign_or_side(text, sizes):
    assert [holding.get("quantity") or holding["amount"] for holding in used(book_of(text))] == sizes
