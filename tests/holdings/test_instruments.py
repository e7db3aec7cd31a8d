import json

import pytest

from tailnest.errors import InputError
from tests.holdings.books import cash, codes, read, stock, used

CONTRACT = [
    stock("DAX", 50, currency="EUR", id="dax", book="Fund A/Equity"),
    stock("KO", amount=1000, currency="USD", proxy="SP500"),
    cash(1e8, currency="JPY"),
    {"type": "future", "asset": "WTI", "quantity": -3, "multiplier": 1000, "currency": "USD"},
    {
        "type": "fx_forward",
        "buy": "EUR",
        "buy_amount": 1e6,
        "sell": "USD",
        "sell_amount": 1.08e6,
        "maturity": "2025-06-16",
    },
    {
        "type": "bond",
        "currency": "EUR",
        "face": 1e6,
        "coupon": 0.025,
        "frequency": 2,
        "maturity": "2030-02-15",
        "spread": 0.01,
    },
    {
        "type": "swap",
        "currency": "USD",
        "notional": 5e6,
        "fixed_rate": 0.04,
        "pay": "floating",
        "frequency": 4,
        "maturity": "2031-06-16",
    },
    {
        **{
            "type": "option",
            "asset": "SP500",
            "right": "put",
            "style": "american",
            "strike": 4000,
            "expiry": "2025-03-21",
        },
        **{"quantity": 10, "multiplier": 100, "volatility": "VIX", "dividend_yield": 0.015, "currency": "USD"},
    },
]
PUT = {"type": "option", "asset": "AAA", "right": "put", "strike": 150, "expiry": "2025-01-17", "quantity": -2}
PUT |= {"multiplier": 100, "volatility": 0.25}
BOND = {"type": "bond", "id": "XS1", "currency": "USD", "face": 10_000, "coupon": 0.0425, "frequency": 2}
BOND |= {"maturity": "2054-02-15", "price": 98.5}


def test_columns_named_as_a_requests_fields_give_every_type():
    names = list(dict.fromkeys(name for holding in CONTRACT for name in holding))
    rows = [names, *([holding.get(name, "") for name in names] for holding in CONTRACT)]
    found = read("\n".join(",".join(map(str, row)) for row in rows), currency="USD")
    assert (used(found), codes(found), found.positions) == (CONTRACT, set(), None)


@pytest.mark.parametrize("document", [{"currency": "USD", "holdings": CONTRACT}, CONTRACT])
def test_a_requests_own_json_is_a_holdings_file(document):
    assert used(read(json.dumps(document), currency="USD")) == CONTRACT


@pytest.mark.parametrize(
    "symbol",
    [
        "AAA   250117P00150000",
        " -AAA250117P150",
        "AAA 01/17/2025 150.00 P",
        "AAA 17JAN25 150 P",
        "AAA Jan 17 '25 $150 Put",
        "AAA US 01/17/25 P150 Equity",
    ],
)
def test_an_options_symbol_gives_its_terms_and_its_value_the_multiplier(symbol):
    found = read(f"Symbol,Quantity,Price,Value\n{symbol},-2,3.50,-700", volatility=0.25)
    assert (used(found), codes(found)) == ([PUT | {"style": "american"}], set())


def test_an_options_terms_come_from_a_brokers_columns():
    text = "Symbol,Underlying Symbol,Put/Call,Strike,Expiry,Side,Contracts,Mult,Implied Vol\n"
    text += "X1,AAA,P,150,20250117,Sell,2,100,25%"
    assert used(read(text)) == [PUT]


def test_an_option_that_cannot_be_valued_is_left_out_loudly_and_never_taken_for_shares():
    found = read("Symbol,Quantity\nAAA,100\nAAA 17JAN25 150 P,-2")
    assert found.positions == {"AAA": 100}
    assert found.warnings[0].severity == "serious"
    assert "no volatility: AAA 17JAN25 150 P (row 3)" in found.warnings[0].message


@pytest.mark.parametrize(
    "text",
    [
        "ISIN,Ccy,Par Value,Coupon (%),Maturity,Price\nXS1,USD,10000,4.25,15-Feb-2054,98.5",
        "ISIN,Ccy,Nominal,Cpn,Maturity Date,Price,Market Value\nXS1,USD,10000,4.25%,02/15/54,98.5,9910",
        "ISIN,Ccy,Quantity,Coupon,Maturity,Price,Value\nXS1,USD,10,4.25,2054-02-15,98.5,9850",
        "ISIN,Ccy,Quantity,Coupon,Maturity,Price,Value\nXS1,USD,10,4.25,2054-02-15,985,9850",
        "ISIN,Description,Ccy,Quantity,Price,Value\nXS1,T 4 1/4 02/15/54,USD,10000,98.5,9850",
        "ISIN;Währung;Nennwert;Kupon;Fälligkeit;Kurs\nXS1;USD;10.000,00;4,25;15.02.2054;98,50 %",
    ],
)
def test_a_bond_is_read_by_its_face(text):
    found = read(text)
    assert (used(found), codes(found)) == ([BOND], set())


def test_a_bond_fund_is_a_stock_and_a_bond_without_terms_is_held_by_its_value():
    found = read("Ticker,Asset Class,Quantity,Price,Value\nAGG,Fixed Income,10,98,980\nXS1,Fixed Income,10000,98,9800")
    assert [holding.amount or holding.quantity for holding in found.holdings] == [10, 9800]


def test_swaps_and_forwards_come_from_a_dealers_columns():
    swap = used(
        read(
            "Trade ID,Product Type,Ccy,Notional,Pay/Receive,Fixed Rate (%),End Date\n"
            "S1,IRS,EUR,5000000,Receive,2.5,2031-06-16"
        )
    )
    assert swap == [
        {
            "type": "swap",
            "id": "S1",
            "currency": "EUR",
            "notional": 5e6,
            "fixed_rate": 0.025,
            "pay": "floating",
            "maturity": "2031-06-16",
        }
    ]
    forward = read(
        "Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,Value Date\nEUR,1000000,USD,-1080000,2025-06-16", currency="USD"
    )
    assert used(forward) == [CONTRACT[4]]


def test_a_table_of_options_joins_one_of_their_stocks():
    options = "Symbol,Put/Call,Strike,Expiry,Quantity,Multiplier,IV\nAAA,Put,150,2025-01-17,-2,100,0.25"
    assert used(read(f"Symbol,Quantity\nAAA,100\n\n{options}")) == [stock("AAA", 100), PUT]


def test_a_future_without_a_multiplier_is_a_serious_doubt():
    assert codes(read("Symbol,Type,Quantity\nESH5,Future,2"), "serious") == {"multiplier_assumed"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Right,Strike,Expiry,Quantity,IV\nAAA,straddle,150,2025-01-17,1,0.2", "row 2: 'straddle' is neither"),
        ("ISIN,Face,Coupon,Maturity\nXS1,100,4,01/02/2030", "Set `dates`"),
        ("ISIN,Face,Coupon,Maturity,Frequency\nXS1,100,4,2030-01-02,5", "row 2: bond.frequency"),
    ],
)
def test_terms_that_make_no_sense_are_refused_with_their_row(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
