"""Each kind of column or row that changes what is held, in layouts that the samples do not have."""

import pytest

from tailnest.errors import InputError
from tests.holdings.books import cash, codes, read, stock, used

LONG = {"positions": {"AAA": 100, "BBB": 50}}
SHORT = {"positions": {"AAA": 100, "BBB": -50}}
MONEY = {"amounts": {"AAA": 1200, "BBB": 1050}}
WEIGHTS = {"weights": {"AAA": 0.6, "BBB": 0.4}}


def cases(*rows):
    return pytest.mark.parametrize(
        ("text", "expected"), [(text.replace("|", "\n"), expected) for text, expected in rows]
    )


@cases(
    ("Symbol,L/S,Qty|AAA,L,100|BBB,S,50", SHORT),
    ("Symbol,Buy/Sell,Qty|AAA,Buy,100|BBB,SELL,50", SHORT),
    ("Symbol,Position,Shares|AAA,Long,100|BBB,Short,50", SHORT),
    ("Symbol,Side,Qty|AAA,Long,100|BBB,Short,-50", SHORT),
    ("Symbol,Is Short,Qty|AAA,N,100|BBB,Y,50", SHORT),
    ("Symbol,Short,Qty|AAA,FALSE,100|BBB,TRUE,50", SHORT),
    ("Symbol,Direction,Qty|AAA,1,100|BBB,-1,50", SHORT),
    ("Symbol,Long Qty,Short Qty|AAA,100,|BBB,10,60", SHORT),
    ("Symbol,Holding Period,Qty|AAA,Long,100|BBB,Short,50", LONG),
    ("Symbol,Recommendation,Qty|AAA,Buy,100|BBB,Sell,50", LONG),
    ("Ticker,Einheiten,Price,Value|AAA,100,12,1200|BBB,50,21,1050", LONG),
    ("Symbol,Quantity,Type|AAA,100,Cash|BBB,50,Short", SHORT),
    ("Kürzel;Richtung;Stück|AAA;Kauf;100|BBB;Verkauf;50", SHORT),
    ("銘柄コード,売買区分,数量|AAA,買建,100|BBB,売建,50", SHORT),
    ("Ticker,Shares|Long positions|AAA,100|Securities sold short|BBB,50", SHORT),
    ("Long|Ticker,Shares|AAA,100||Short|Ticker,Shares|BBB,50", SHORT),
    ("Ticker,Shares|AAA,100|BBB,50-", SHORT),
    ("Alpha Short Duration Fund|Ticker,Short Name,Shares|AAA,Alpha,100|BBB,Beta,50", LONG),
    ("Ticker,Side,Market Value|AAA,Long,1200|BBB,Short,1050", {"amounts": {"AAA": 1200, "BBB": -1050}}),
    ("Ticker,Side,Weight|AAA,Long,1.3|BBB,Short,0.3", {"weights": {"AAA": 1.3, "BBB": -0.3}}),
    # Units, money and scales
    ("Ticker,Position|AAA,$1200|BBB,$1050", MONEY),
    ("Ticker,Holding (EUR)|AAA,1200|BBB,1050", MONEY),
    ('Ticker,Qty,Price,Value|AAA,100,12,"1,200"|BBB,50,21,"1,050"', LONG),
    ("Ticker de l'émetteur,Nom,Actions,Cours,Valeur|AAA,Alpha,100,12,1200|BBB,Beta,50,21,1050", LONG),
    ("Ticker,Shares|7203.0,100|6758.0,50", {"positions": {"7203": 100, "6758": 50}}),
    ("Ticker,Notional|AAA,1200|BBB,1050", MONEY),
    ("Ticker,Weight,Asset Class|AAA,0.6,Futures|BBB,0.4,FX", WEIGHTS),
    ("Ticker,Shares,Group|AAA,100,Long|BBB,-50,Short", SHORT),
    ("Name,Value|Equities,2250|AAA,1200|BBB,1050", MONEY),
    ("Ticker,Market Value (USD 000s)|AAA,1.2|BBB,1.05", MONEY),
    ("Ticker;Kurswert in TEUR|AAA;1,2|BBB;1,05", MONEY),
    ("Ticker,MV ($m)|AAA,0.0012|BBB,0.00105", MONEY),
    ("Amounts in thousands|Ticker,Value|AAA,1.2|BBB,1.05", MONEY),
    ("Ticker,Market Value,Book Value,Cost|AAA,1200,900,900|BBB,1050,1000,1000", MONEY),
    ("Ticker,Shares ('000)|AAA,0.1|BBB,0.05", LONG),
    ("Ticker,Amount,Price,Value|AAA,100,12,1200|BBB,50,21,1050", LONG),
    ("Ticker,Position,Price,Quantity|AAA,1200,12,100|BBB,1050,21,50", LONG),
    ("Ticker,Position,Market Value|AAA,1200,1200|BBB,1050,1050", MONEY),
    ("Position,Ticker,Weight|1,AAA,0.6|2,BBB,0.4", WEIGHTS),
    ("Holding,Ticker,Shares|Alpha Inc,AAA,100|Beta Inc,BBB,50", LONG),
    ("Ticker,Holding|AAA,60%|BBB,40%", WEIGHTS),
    ("Ticker,Lots,Lot Size|AAA,1,100|BBB,5,10", LONG),
    ("Ticker,Qty,Lot Size,Price,Value|AAA,100,100,12,1200|BBB,50,10,21,1050", LONG),
    ("Ticker,Qty,Contract Size|AAA,100,1|BBB,5,10", LONG),
    ("Ticker,Qty,Unit Cost,Shares Outstanding|AAA,100,9,5000|BBB,50,8,7000", LONG),
    ("Ticker,Quantity|AAA,100 shares|BBB,50 shares", LONG),
    # Weights
    ("Ticker,% of Net Assets|AAA,60|BBB,40", WEIGHTS),
    ("Ticker,Weight (bps)|AAA,6000|BBB,4000", WEIGHTS),
    ("Ticker,Weight|AAA,60|BBB,40", WEIGHTS),
    ("Ticker,Benchmark Weight,Weight,Active Weight|AAA,0.5,0.6,0.1|BBB,0.5,0.4,-0.1", WEIGHTS),
    ("Ticker,Target Weight,Current Weight|AAA,0.5,0.6|BBB,0.5,0.4", WEIGHTS),
    ("Ticker,% Wgt (Port),% Wgt (Bench),% Wgt (+/-)|AAA,60,50,10|BBB,40,50,-10", WEIGHTS),
    ("Ticker,Weight,% Change|AAA,0.6,2.5|BBB,0.4,1.1", WEIGHTS),
    ("AAA,BBB|0.6,0.4", WEIGHTS),
    ("AAA\t60%|BBB\t40%", WEIGHTS),
    ("AAA;0,6|BBB;0,4", WEIGHTS),
    ("AAA 0.6|BBB 0.4", WEIGHTS),
    ('{"AAA": "60%", "BBB": "40%"}', WEIGHTS),
    ('{"AAA": {"weight": 0.6}, "BBB": {"weight": 0.4}}', WEIGHTS),
    ('{"weight": {"AAA": 0.6, "BBB": 0.4}}', WEIGHTS),
    ('{"holdings": [{"ticker": "AAA", "shares": 100}, {"ticker": "BBB", "shares": 50}]}', LONG),
    (
        '[{"instrument": {"symbol": "AAA"}, "qty": "100", "side": "long"}, '
        '{"instrument": {"symbol": "BBB"}, "qty": "50", "side": "short"}]',
        SHORT,
    ),
    # Totals, and tickers that look like something else
    ("Ticker,Shares|AAA,100|BBB,50|Total,150", LONG),
    ("Ticker,Shares|AAA,100|BBB,50|TOTAL,150", LONG),
    ("Ticker,Shares|Total,150|AAA,100|BBB,50", LONG),
    ("Ticker,Shares,Value|AAA,100,1200|Total Energy,,1200|BBB,50,1050|Total Banks,,1050|Grand Total,,2250", LONG),
    ("Ticker,Value|AAA,1200|AAA Total,1200|BBB,1050|BBB Total,1050|Grand Total,2250", MONEY),
    ("Ticker,Value|AAA,1200|BBB,1050|,2250", MONEY),
    ("Ticker,Value|AAA,1200|BBB,1050|Total:,2250", MONEY),
    ("Ticker,Shares|AAA,100|SUM,100|BBB,50", {"positions": {"AAA": 100, "SUM": 100, "BBB": 50}}),
    ("Ticker,Shares|AAA,100|BBB,50|SUM,75", {"positions": {"AAA": 100, "BBB": 50, "SUM": 75}}),
    ("Ticker,Weight|AAA,0.25|BBB,0.25|SUM,0.5", {"weights": {"AAA": 0.25, "BBB": 0.25, "SUM": 0.5}}),
    (
        "Ticker,Shares|NA,1|NULL,2|ALL,3|NAN,4|TRUE,5",
        {"positions": {"NA": 1, "NULL": 2, "ALL": 3, "NAN": 4, "TRUE": 5}},
    ),
    ("Name,Shares|Total SA,100|Total Return Fund,50", {"positions": {"Total SA": 100, "Total Return Fund": 50}}),
    (
        "Ticker,Name,Shares|CASH,Pathward Financial,100|USD,Ultra Semiconductors,50",
        {"positions": {"CASH": 100, "USD": 50}},
    ),
    ("Ticker,Shares,Price|CASH,100,52|USD,50,31", {"positions": {"CASH": 100, "USD": 50}}),
    ('Ticker,Shares|0700,100|="0005",50', {"positions": {"0700": 100, "0005": 50}}),
    # Lots, pages and second tables
    ("Symbol,Level,Qty|AAA,SUMMARY,100|AAA,LOT,60|AAA,LOT,40|BBB,LOT,50", LONG),
    ("Symbol,Acquired,Qty|AAA,Various,100|AAA,2023-03-01,60|AAA,2023-04-03,40|BBB,2023-01-05,50", LONG),
    ("Symbol,Acquired,Qty|AAA,,100|,2023-03-01,60|,2023-04-03,40|BBB,,50|,2023-01-05,50", LONG),
    ("Symbol,Qty|AAA,100|03/15/2023,60|04/17/2023,40|BBB,50", LONG),
    ("Ticker,Shares|AAA,100|Page 1 of 2|Ticker,Shares|BBB,50|Page 2 of 2", LONG),
    ("Symbol,Qty,Proceeds|AAA,20,-200||Symbol,Qty,Price|AAA,100,12|BBB,50,21", LONG),
    ("Ticker,Shares|AAA,100|BBB,50||Trade Date,Action,Ticker,Shares|2024-03-04,Buy,CCC,20", LONG),
    ("Ticker,Weight|AAA,0.6|BBB,0.4||Sector,Weight|Energy,0.6|Banks,0.4", WEIGHTS),
    ("Ticker,Shares|AAA,100|BBB,50||Number of holdings:,2|Source,the custodian", LONG),
    ("Fund Name,Ticker,Shares|Alpha Fund,AAA,100|Beta Fund,BBB,50", LONG),
)
def test_it_is_read_rightly_and_without_doubt(text, expected):
    found = read(text)
    assert (used(found), codes(found)) == (expected, set())


@cases(
    ("Ticker,Shares,Market Value|AAA,100,1200|BBB,50,-1050", (SHORT, "caution", "side_from_value")),
    ("Ticker,Quantity,Price,Value|AAA,1200,12,1200|BBB,1050,21,1050", (MONEY, "caution", "size_assumed")),
    ("Symbol,Anything,Qty|AAA,long,100|BBB,short,50", (SHORT, "caution", "side_assumed")),
    ("Ticker,Amount|AAA,1200|BBB,1050", (MONEY, "caution", "size_assumed")),
    ("Ticker,Name,Value|AAA,Alpha,1200|BBB,Beta,1050|,Private loan,2250", (MONEY, "serious", "rows_left_out")),
    ("Cash balance:,500|Ticker,Shares|AAA,100|BBB,50", (LONG, "serious", "rows_left_out")),
    ("CCC,70|Ticker,Shares|AAA,100|BBB,50", (LONG, "serious", "rows_left_out")),
    (
        "Ticker,Shares,Period End|AAA,9,2024-01-31|BBB,5,2024-01-31|AAA,100,2024-02-29|BBB,50,2024-02-29",
        (LONG, "caution", "several_dates"),
    ),
    ("AAA,100|BBB,50", (LONG, "caution", "size_assumed")),
    ("Ticker,Weight (%)|AAA,0.6|BBB,0.4", (WEIGHTS, "serious", "weights_unit")),
    ("Ticker,Weight|AAA,0.6|BBB,0.1", ({"weights": {"AAA": 0.6, "BBB": 0.1}}, "caution", "weights_sum")),
    ("Ticker,Weight,Value|AAA,0.6,400|BBB,0.4,600", (WEIGHTS, "serious", "weights_mismatch")),
    ("Ticker,Shares|AAA,100|BBB,50|SUM,150", (LONG, "caution", "rows_skipped")),
    ("Ticker,Value|AAA,1200|BBB,1050|Total,9000", (MONEY, "serious", "total_mismatch")),
    ("Ticker,Value|AAA,1200|BBB,1050|,9000", (MONEY, "serious", "rows_left_out")),
    ("Ticker,Qty,Price,Value|AAA,100,12,1200|BBB,50,21,52500", (LONG, "serious", "value_mismatch")),
    ("Ticker,Shares|AAA,100|CCC,|BBB,50", (LONG, "serious", "rows_left_out")),
    ("Ticker,Shares|AAA,100|BBB,50|CCC,#REF!", (LONG, "serious", "rows_left_out")),
    ("Name,Shares|AAA,100|Gamma Inc,|BBB,50", (LONG, "serious", "rows_left_out")),
    ("Ticker,Shares|AAA,60|BBB,50|AAA,40", (LONG, "caution", "duplicate_assets")),
    ("Ticker,Shares|AAA,50|AAA,30|AAA,20|BBB,50", (LONG, "serious", "duplicate_assets")),
    ("Ticker,Date,Shares|AAA,2023-01-05,100|BBB,2023-06-07,50", (LONG, "caution", "several_dates")),
    ("As of,Ticker,Shares|31/01/2024,AAA,100|31/01/2024,BBB,50|29/12/2023,AAA,7", (LONG, "caution", "several_dates")),
    (
        "As of 2024-03-07|Ticker,Shares|AAA,9|BBB,9||As of 2024-03-08|Ticker,Shares|AAA,100|BBB,50",
        (LONG, "caution", "several_dates"),
    ),
    ("Ticker,Shares|AAA,100|BBB,50||Papier,Einheiten|CCC,10", (LONG, "serious", "table_left_out")),
    ("CUSIP,Shares,Put/Call|AAA,100,|AAA,900,Put|BBB,50,", (LONG, "serious", "rows_left_out")),
    ("Ticker,Weight,Currency|AAA,0.6,USD|BBB,0.4,EUR", (WEIGHTS, "caution", "currency_unused")),
)
def test_a_doubt_is_a_warning(text, expected):
    portfolio, severity, code = expected
    found = read(text)
    assert used(found) == portfolio
    assert code in codes(found, severity)


@cases(
    ("Symbol,Side,Qty|AAA,Long,100|BBB,Cover,50", "'Cover' in BBB .* neither long nor short"),
    ("Symbol,Qty,Notes|AAA,100,core|BBB,50,sold short", "'sold short' may make BBB"),
    ("Symbol,Qty,Status|AAA,100,Open|BBB,50,Closed", "Status marks rows"),
    ("Symbol,Qty,Month|AAA,100,Jan|AAA,110,Feb", "Month has several dates"),
    ("Coin,Amount|BTC,0.5|ETH,10", "Amount may be units or money"),
    ("Date,Symbol,Close,Volume|2024-03-07,AAA,12,50000", "has no holdings"),
    ("Ticker,Shares|AAA,0|BBB,0", "no holding that can be used"),
    ("Symbol,Side,Qty|AAA,Long,-100", "Side says long"),
    ("Symbol,Qty,Pool Factor|AAA,100,0.4", "Pool Factor may change"),
    ("Symbol,Qty,Lot Size|AAA,100,50", "lots or single units.*Lot Size"),
    ("Symbol,Qty,Unit|AAA,100,barrels", "'barrels'.*no unit"),
    ("Symbol,Qty,Currency|AAA,100,doubloons", "'doubloons'.*no currency"),
    ("Symbol,Amount,Price|AAA,100,12|BBB,50,21", "Amount may be units or money"),
    ("Ticker,Weight (Jan),Weight (Feb)|AAA,0.5,0.9|BBB,0.5,0.1", r"Weight \(Jan\) and Weight \(Feb\) may both"),
    ("Ticker,Shares,Units|AAA,100,7|BBB,50,3", "Shares and Units may both"),
    ("Ticker,Sector,Einsatz|AAA,Energy,1200|BBB,Banks,1050", "numbers under Einsatz"),
    ("Papier,Einheiten|AAA,100", "Its headings are Papier, Einheiten"),
    ("Ticker,Price|AAA,12|BBB,21", "has no holdings"),
    ("AAA,1200.50|BBB,1050.25", "units or money"),
    ("Date,Symbol,Qty|2024-01-05,AAA,100|2024-02-05,BBB,50|2024-03-05,AAA,10", "Date has several dates"),
    ("Date,Symbol,Side,Qty|2024-01-05,AAA,Buy,100|2024-03-05,AAA,Sell,10", "Date has several dates"),
    ("Date,Symbol,Qty|01/02/2024,AAA,100|02/01/2024,AAA,50", "Set `dates`"),
    ("Symbol,Transaction Type,Qty|AAA,Dividend,100", "lists trades.*Transaction Type"),
    ("Fund,Ticker,Weight|A,AAA,0.6|A,BBB,0.4|B,AAA,1", "Fund divides it into A, B"),
    ("Ticker,Shares|AAA,100||Symbol,Quantity|AAA,70", "a second time, and differently"),
    ("Ticker,Shares|AAA,#N/A", "no holding that can be used.*AAA"),
    ("Ticker,Value,Local Currency|AAA,1200,USD|BBB,1050,EUR", "own currency, or in one for all"),
)
def test_what_could_mean_two_things_is_refused_by_name(text, expected):
    with pytest.raises(InputError, match=expected):
        read(text)


IN_TWO_BOOKS = [stock("AAA", 100, book="A1"), stock("BBB", 50, book="A1"), stock("AAA", -30, book="B2")]


@cases(
    ("Account,Symbol,Qty|A1,AAA,100|A1,BBB,50|B2,AAA,-30", IN_TWO_BOOKS),
    ("Depot;ISIN;Stück|A1;AAA;100|;BBB;50|B2;AAA;-30", IN_TWO_BOOKS),
    ("Account,Symbol,Qty|A1,AAA,100|a1.,BBB,50|B2,AAA,-30", IN_TWO_BOOKS),
    ("Account: A1|Symbol,Qty|AAA,100|BBB,50||Account: B2|Symbol,Qty|AAA,-30", IN_TWO_BOOKS),
    ("Symbol,Qty|Account:,A1|AAA,100|BBB,50|Account:,B2|AAA,-30", IN_TWO_BOOKS),
    ("A1|Symbol,Qty|AAA,100|BBB,50||B2|Symbol,Qty|AAA,-30", IN_TWO_BOOKS),
    ("Account,Symbol,Qty|A1,AAA,100|A1,BBB,50|B2,AAA,-30|Total,AAA,70|Total,BBB,50", IN_TWO_BOOKS),
    (
        "Fund,Sleeve,Ticker,Value|F,Core,AAA,5|F,Hedge,AAA,-2|G,Core,BBB,3",
        [
            stock("AAA", amount=5, book="F/Core"),
            stock("AAA", amount=-2, book="F/Hedge"),
            stock("BBB", amount=3, book="G/Core"),
        ],
    ),
    ('{"positions": [{"symbol": "AAA", "qty": 3}], "cash": 500}', [stock("AAA", 3), cash(500)]),
    ("Ticker,Shares,Value|AAA,100,1200|Net Other Assets,,50", [stock("AAA", 100), cash(50)]),
    ("Symbol,Qty,Price (EUR),Value (USD)|AAA,100,12,1300", [stock("AAA", 100, currency="EUR")]),
    ("Ticker,Value|AAA,1200|Cash,300", [stock("AAA", amount=1200), cash(300)]),
    ("Ticker,Shares,Value|AAA,100,1200|PRIV,,500", [stock("AAA", 100), stock("PRIV", amount=500)]),
    ("Ticker,Weight|AAA,0.6|BBB,0.3|Cash,0.1", {"weights": {"AAA": 0.6, "BBB": 0.3}}),
    (
        "Ticker,Ccy,Qty,Price,Value (USD)|AAA,USD,100,12,1200|BBB,EUR,50,21,1134|EUR Cash,EUR,100,1,108",
        [stock("AAA", 100, currency="USD"), stock("BBB", 50, currency="EUR"), cash(100, currency="EUR")],
    ),
    (
        "Ticker,Ccy,Market Value (Local),Market Value (CHF)|AAA,USD,1200,1080|BBB,CHF,1050,1050",
        [stock("AAA", amount=1200, currency="USD"), stock("BBB", amount=1050, currency="CHF")],
    ),
)
def test_books_cash_and_currencies_are_kept(text, expected):
    found = read(text)
    assert (used(found), codes(found)) == (expected, set())


def test_values_in_several_currencies_are_not_added_as_one():
    found = read("Ticker,Value\nAAA,€1200\nBBB,£1050\nCCC,€10")
    assert used(found)[:2] == [stock("AAA", amount=1200, currency="EUR"), stock("BBB", amount=1050, currency="GBP")]
    assert (found.amounts, found.currency, codes(found)) == (None, "EUR", {"currency_assumed"})
    assert used(read("Ticker,Shares,Ccy\nAAA,1,EUR", currency="USD")) == [stock("AAA", 1, currency="EUR")]


def test_values_that_a_total_adds_up_are_in_one_currency():
    found = read("Ticker,Value,Currency\nAAA,1200,USD\nBBB,800,JPY\nTotal,2000,", currency="USD")
    assert used(found) == [stock("AAA", amount=1200, currency="USD"), stock("BBB", amount=800)]
    assert codes(found, "serious") == {"currency_unused"}


def test_a_price_in_pence_is_found_from_the_value():
    found = read("EPIC,Currency,Quantity,Price,Value\nAAA,GBP,100,1200,1200")
    assert (used(found), found.currency) == ([stock("AAA", 100, currency="GBp")], "GBP")


def test_descriptive_columns_become_tags():
    found = read("Ticker,Name,Shares,Country,Conviction\nAAA,Alpha,1,US,keen\nBBB,Beta,2,DE,wary")
    assert found.holdings[1].tags == {"country": "DE", "conviction": "wary"}
    assert found.positions == {"AAA": 1, "BBB": 2}


def test_columns_and_ignore_settle_what_was_refused():
    assert used(read("Papier,Einheiten\nAAA,100\nBBB,50", columns={"asset": "papier", "quantity": "Einheiten"})) == LONG
    assert used(read("Ticker,Shares,Units\nAAA,7,100\nBBB,3,50", columns={"quantity": "Units"})) == LONG
    assert used(read("Ticker,Shares,Pool Factor\nAAA,100,0.4\nBBB,50,1", ignore=["Pool Factor"])) == LONG
    assert used(read("Ticker,Shares,Value\nAAA,100,1200\nBBB,50,1050", ignore=["Shares"])) == MONEY
    assert used(read("AAA,1200\nBBB,1050", columns={"value": "column 2"})) == MONEY
    assert used(read("Ticker,ISIN,Shares\nX,AAA,100\nY,BBB,50", columns={"asset": "ISIN"})) == LONG
    with pytest.raises(InputError, match="no heading Nominal"):
        read("Ticker,Shares\nAAA,100", columns={"quantity": "Nominal"})
    with pytest.raises(InputError, match="'colour' is no role"):
        read("Ticker,Shares\nAAA,100", columns={"colour": "Shares"})
