import numpy as np
import pandas as pd
import pytest

import tailnest
from tailnest.errors import InputError
from tailnest.portfolio import Portfolio, unmatched

COLUMNS = ["BRK-B", "BRK-A", "VOD.L", "KO", "SAP"]
STEPS = np.random.default_rng(0).normal(0, 0.01, (300, len(COLUMNS)))
PRICES = pd.DataFrame(50 * np.exp(STEPS.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=300), COLUMNS)
AMOUNTS = {"BRK.B": 300, "KO": 400, "ZZZZ": -100, "VOD LN Equity": 200}


def risk(**portfolio):
    return tailnest.run({"kind": "risk", "model": "historical", "seed": 1, "portfolio": portfolio}, PRICES)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("BRK.B", "BRK-B"),
        ("BRK/B US Equity", "BRK-B"),
        ("BRK B", "BRK-B"),
        ("brkb", "BRK-B"),
        ("VOD", "VOD.L"),
        ("VOD LN", "VOD.L"),
        ("NYSE:KO", "KO"),
        ("SAP.DE", "SAP"),
        ("SAP (SAP SE)", "SAP"),
    ],
)
def test_another_vendors_spelling_finds_its_column(name, column):
    assert unmatched(Portfolio(weights={name: 1}), COLUMNS)[0].matches == [column]


def test_one_refusal_lists_every_stranger_with_its_share_and_likely_match():
    with pytest.raises(InputError) as refusal:
        risk(amounts=AMOUNTS)
    assert (
        "BRK.B (did you mean BRK-B?) at 30.0% of the book, VOD LN Equity (did you mean VOD.L?) at 20.0% of the book, "
        "ZZZZ at 10.0% of the book. These 3 are 60.0% of the book."
    ) in str(refusal.value)


@pytest.mark.parametrize("leave_out", [["ZZZZ", "VOD LN Equity"], "unmatched"])
def test_what_is_left_out_stays_in_the_result_and_in_a_rerun_of_its_request(leave_out):
    sectors = {"finance": ["BRK.B", "ZZZZ"], "drinks": ["KO"]}
    result = risk(amounts=AMOUNTS, sectors=sectors, map={"BRK.B": "BRK-B"}, leave_out=leave_out)
    assert result.levels[0].var == risk(amounts={"BRK-B": 300, "KO": 400}).levels[0].var
    assert result.sectors == {"finance": ["BRK-B"], "drinks": ["KO"]}
    first = result.warnings[0]
    assert (first.code, first.severity) == ("holdings_left_out", "serious")
    assert "30.0% of the book: VOD LN Equity (20.0%), ZZZZ (10.0%)" in first.message
    assert tailnest.run(result.provenance.request, PRICES).warnings == result.warnings


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"map": {"BRKB": "BRK-B"}}, "holds no BRKB"),
        ({"map": {"BRK.B": "BRKB"}}, "no column BRKB"),
        ({"leave_out": ["K0"]}, "holds no K0"),
        ({"leave_out": list(AMOUNTS)}, "leave nothing"),
        ({"leave_out": ["BRK.B"], "map": {"BRK.B": "BRK-B"}}, "in both"),
    ],
)
def test_a_slip_in_settling_them_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        risk(amounts=AMOUNTS, **fields)


def test_two_forms_are_refused_unless_a_reading_chooses():
    both = {"weights": {"KO": 1.0}, "positions": {"KO": 3.0}}
    with pytest.raises(InputError, match="either `positions`"):
        risk(**both)
    reading = {"summary": "", "form": "positions"}
    assert risk(**both, reading=reading).value == pytest.approx(3 * PRICES["KO"].iloc[-1])
    assert risk(**both, reading=reading, value=7).value == 7
