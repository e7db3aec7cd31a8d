import json

import numpy as np
import pytest

import tailnest
from tailnest.errors import InputError, LimitError

LOSSES = np.random.default_rng(8).standard_normal(500)


def validate(**fields):
    request = {"kind": "validate", "level": 0.99, "losses": LOSSES.tolist(), "var": [2.326] * 500, "seed": 1}
    return tailnest.run(request | fields).model_dump(mode="json")


def test_var_alone_runs_the_var_tests_and_says_why_not_the_others():
    result = validate()
    assert (result["exceedances"], result["expected"]) == ((LOSSES > 2.326).sum(), 5)
    assert result["es"] is result["fissler_ziegel_loss"] is None
    assert [outcome["reason"] for outcome in result["tests"].values()] == [None] * 10 + [result["reason"]] * 5
    assert result["warnings"] == result["years"] == []


def test_es_and_dates_add_the_es_tests_and_the_years():
    dates = (np.datetime64("2020-01-01") + np.arange(500)).astype(str).tolist()
    result = validate(es=[2.665] * 500, dates=dates)
    json.dumps(result, allow_nan=False)
    assert all(0 < outcome["exact_p_value"] <= 1 for outcome in result["tests"].values())
    assert [(year["year"], year["days"]) for year in result["years"]] == [(2020, 366), (2021, 134)]
    assert [warning["code"] for warning in result["warnings"]] == ["assumed_tail"]
    assert validate(es=[2.665] * 500, dates=dates) == result


def test_a_loss_equal_to_the_var_is_no_exceedance():
    assert validate(losses=[1.0, 2.0], var=[1.0, 1.0])["exceedance_days"] == [1]


def test_a_short_clean_record_is_not_called_a_pass():
    assert validate(losses=[0.0] * 30, var=[1.0] * 30)["verdict"].startswith("Too few days")


def test_return_quantiles_are_pointed_out():
    result = validate(var=[-2.326] * 500)
    assert result["traffic_light"] == "red"
    assert "change the sign" in result["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"var": [1.0]}, "var has 1 entries and losses has 500"),
        ({"level": 0.01}, "write 0.99"),
        ({"losses": [], "var": []}, "losses"),
        ({"losses": [float("nan")], "var": [1.0]}, "losses.0"),
        ({"losses": [1e300], "var": [1.0]}, "losses, entry 1"),
        ({"es": [2.7] * 499 + [2.0]}, "es, entry 500: 2 is below"),
        ({"losses": [0, 0], "var": [1, 1], "dates": ["2020-01-02", "2020-01-01"]}, "dates, entry 2"),
    ],
)
def test_bad_input_is_refused_with_its_place(fields, message):
    with pytest.raises(InputError, match=message):
        validate(**fields)


def test_more_days_than_the_row_limit_are_refused(monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_ROWS", "499")
    with pytest.raises(LimitError, match="TAILNEST_MAX_ROWS"):
        validate()
