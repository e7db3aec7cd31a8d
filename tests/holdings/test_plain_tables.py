import io

import pandas as pd
import pytest

from tailnest.errors import InputError
from tailnest.notices import collecting
from tailnest.reading import File, read_holdings

WEIGHTS = {"BA": 0.6, "NA": -0.2}


def holdings(text, **options):
    return read_holdings(File("holdings.csv", text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nBA,0.6\nNA,-0.2\n",
        "My fund\n\nName;Symbol;Gewicht\nBoeing;BA;60,0 %\nNational;NA;-20,0 %\n;Summe;40,0 %\n",
        "Ticker,Weight (%)\nBA,60\nNA,(20)\n\nSource: the custodian",
        ",weight\nBA,0.6\nNA,-0.2\n",
        '{"weights": {"BA": 0.6, "NA": -0.2}}',
        '[{"asset": "BA", "weight": 0.6}, {"asset": "NA", "weight": -0.2}]',
    ],
)
def test_weights_are_read_as_people_write_them(text):
    assert holdings(text).model_dump(exclude={"reading", "warnings"}, exclude_none=True) == {"weights": WEIGHTS}


def test_positions_and_sectors_come_from_one_sheet():
    buffer = io.BytesIO()
    rows = {"Ticker": ["BA", 7203, "KO"], "Shares": [1200, -30, None], "Sector": ["Industry", "Industry", "Staples"]}
    pd.DataFrame(rows).to_excel(buffer, index=False)
    found = read_holdings(File("h.xlsx", buffer.getvalue()))
    assert found.positions == {"BA": 1200, "7203": -30}
    assert found.sectors == {"Industry": ["BA", "7203"], "Staples": ["KO"]}


def test_lots_are_added_up_with_a_warning():
    with collecting() as notices:
        assert holdings('ticker,quantity\nBA,"1,200"\nBA,30\n', decimal="point").positions == {"BA": 1230}
    assert [notice.code for notice in notices] == ["duplicate_assets"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight\nBA,60\nKO,70", "add up to 130"),
        ("ticker,weight\nBA,0.6\nKO,half", "row 3, column weight: 'half' is not a number"),
        ("ticker,weight\nBA,0.6\n,0.1\nKO,0.3", "row 3 names no asset"),
        ("ticker,shares\nBA,1,200\nKO,30", "row 2 has more cells"),
        ("ticker,sector\nBA,Industry\nBA,Staples", "BA is in both Industry and 'Staples'"),
        ('{"weights": {"BA": "most"}}', "weights.BA"),
    ],
)
def test_holdings_that_could_be_misread_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        holdings(text)
