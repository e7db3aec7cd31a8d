"""`tailnest.risk` and its siblings take what people have, and stay one with the request documents."""

import inspect
import typing

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailnest
from tailnest import calls
from tailnest.analyses.registry import ANALYSES
from tailnest.calls import composing, keywords
from tailnest.models import AnyModel
from tailnest.reading import ReadOptions
from tests.workers.cases import prices

PLAIN = {"model": "historical", "level": 0.95, "window": 200, "seed": 1}
WEIGHTS = {"BA": 0.5, "IBM": 0.3, "KO": 0.2}
KINDS = ["risk", "backtest", "fit", "optimise"]


def historical_var(weights=WEIGHTS):
    return np.quantile(-prices().pct_change()[-200:][list(weights)] @ list(weights.values()), 0.95)


def literals(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(literals, typing.get_args(annotation)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_typed_keywords_are_the_requests_fields(kind):
    typed = getattr(calls, f"{kind.title()}Keywords").__annotations__
    fields = {name: field for name, field in ANALYSES[kind].request.model_fields.items() if name != "kind"}
    besides = {*ReadOptions.model_fields, *composing.MODEL_OPTIONS, "progress"}
    if fields.pop("portfolio", None):
        besides |= {*composing.PORTFOLIO_FIELDS, *composing.FILE_OPTIONS, "level", "model"}
    assert typed.keys() == fields.keys() | besides
    for name, field in (fields | ReadOptions.model_fields).items():
        if name not in ("model", "models"):
            assert literals(typed[name]) == literals(field.annotation), name
    assert typed.keys() <= inspect.signature(getattr(tailnest, kind)).parameters.keys()


def test_every_model_is_offered_by_name():
    models = typing.get_args(typing.get_args(AnyModel)[0])
    assert literals(keywords.ModelName) == {model.model_fields["type"].default for model in models}


def test_a_call_is_its_request_and_a_stored_request_can_be_called():
    request = {"kind": "risk", "model": "historical", "levels": [0.95], "window": 200, "seed": 1}
    result = tailnest.risk(prices(), WEIGHTS, **PLAIN)
    assert result == tailnest.run(request | {"portfolio": {"weights": WEIGHTS}}, prices())
    stored = result.provenance.request | {"datasets": ["x"], "dataset_versions": {"x": 1}}
    assert tailnest.risk(prices(), **stored).levels == result.levels


def polars(frame):
    return pl.from_pandas(frame.reset_index()).with_columns(pl.col("date").cast(pl.Date))


DATA = {
    "path": lambda file: (file, {}),
    "polars": lambda _: (polars(prices()), {}),
    "lazy polars": lambda _: (polars(prices()).lazy(), {}),
    "array": lambda _: (prices().to_numpy(), {"assets": prices().columns}),
    "lists": lambda _: (prices().to_numpy().tolist(), {"assets": list(WEIGHTS)}),
    "dict of series": lambda _: (dict(prices().items()), {}),
    "returns": lambda _: (100 * prices().pct_change()[1:], {"values": "simple_returns", "percent": True}),
    "joined": lambda _: ([prices()["BA"][5:], polars(prices()[["IBM"]]), tailnest.read(prices()[["KO"]])], {}),
}


@pytest.mark.parametrize("form", DATA)
def test_data_comes_in_any_form(form, tmp_path):
    prices().to_csv(tmp_path / "prices.csv")
    data, options = DATA[form](tmp_path / "prices.csv")
    assert tailnest.risk(data, WEIGHTS, **PLAIN, **options).levels[0].var == pytest.approx(historical_var(), rel=1e-9)


HELD = {
    "series in another order": lambda _: {"portfolio": pd.Series(WEIGHTS)[::-1]},
    "array": lambda _: {"portfolio": np.array(list(WEIGHTS.values()))},
    "polars series": lambda _: {"portfolio": pl.Series(list(WEIGHTS.values()))},
    "written out": lambda _: {"portfolio": {"weights": pd.Series(WEIGHTS), "value": np.int64(1)}},
    "keyword": lambda _: {"amounts": pd.Series(WEIGHTS)},
    "holdings": lambda _: {"portfolio": [{"asset": name, "amount": size} for name, size in WEIGHTS.items()]},
    "file": lambda file: {"portfolio": file},
    "read": lambda file: {"portfolio": tailnest.read_holdings(file)},
    "polars": lambda file: {"portfolio": pl.read_csv(file)},
    "frame with a heading to settle": lambda file: {
        "portfolio": pd.read_csv(file).rename(columns={"weight": "xyz"}),
        "columns": {"weight": "xyz"},
    },
    "mapped": lambda _: {"portfolio": {"Boeing": 0.5, "IBM": 0.3, "KO": 0.2}, "map": {"Boeing": "BA"}},
}


@pytest.mark.parametrize("form", HELD)
def test_a_portfolio_comes_in_any_form(form, tmp_path):
    (tmp_path / "book.csv").write_text("ticker,weight\nBA,0.5\nIBM,0.3\nKO,0.2\n")
    result = tailnest.risk(prices(), **HELD[form](tmp_path / "book.csv"), **PLAIN)
    assert result.levels[0].var == pytest.approx(historical_var(), rel=1e-9)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"portfolio": [0.5, 0.5]}, "2 weights for 3 assets"),
        ({"portfolio": pd.Series([0.5, 0.5], ["BA", "BA"])}, "BA is given more than once"),
        ({"portfolio": pd.Series({"BA": np.nan})}, "portfolio.weights.BA"),
        ({"portfolio": WEIGHTS, "weights": {"BA": 1}}, "both in `portfolio` and beside it"),
        ({"portfolio": {}}, "it is empty"),
        ({"portfolio": 3}, "give weights"),
        ({"levels": [0.9]}, "not both"),
        ({"horizn": 2}, "Did you mean `horizon`"),
        ({"columns": {"weight": "x"}}, "describes a holdings file"),
        ({"kind": "fit"}, "not 'risk'"),
    ],
)
def test_a_doubtful_call_is_refused(fields, cause):
    with pytest.raises(tailnest.InputError, match=cause):
        tailnest.risk(prices(), **PLAIN, **fields)


def test_read_options_are_never_ignored():
    with pytest.raises(tailnest.InputError, match="read already"):
        tailnest.risk(tailnest.read(prices()), values="log_returns")
    with pytest.raises(tailnest.InputError, match="sed: unknown field"):
        tailnest.run({"kind": "risk"}, prices(), sed=1)


def test_advice_can_be_followed_as_keywords():
    returns = prices().pct_change()[1:]
    with pytest.raises(tailnest.InputError, match="`values=simple_returns`"):
        tailnest.run({"kind": "risk"}, returns)
    assert tailnest.run({"kind": "risk", "model": "historical"}, returns, values="simple_returns").value == 1

    spread = prices().assign(BA=prices()["BA"] - prices()["BA"].iloc[-50])
    with pytest.raises(tailnest.InputError, match="market.changes"):
        tailnest.risk(spread, positions={"BA": 1}, **PLAIN)
    result = tailnest.risk(spread, positions={"BA": 1}, market={"changes": {"BA": "absolute"}}, **PLAIN)
    assert result.levels[0].var == pytest.approx(np.quantile(-spread["BA"].diff()[-200:], 0.95))

    record = tailnest.backtest(prices(), days=5, calibration="tracked", missing="estimate", **PLAIN)
    assert record.provenance.request["models"][0]["calibration"]["type"] == "tracked"


def test_a_serious_warning_reaches_a_script_at_its_own_line():
    with pytest.warns(tailnest.TailnestWarning, match="NOPE") as caught:
        tailnest.risk(prices(), {"BA": 0.5, "NOPE": 0.5}, leave_out="unmatched", **PLAIN)
    assert caught[0].filename == __file__


def test_ones_own_uniforms_give_their_parameters_in_one_line():
    rng = np.random.default_rng(1)
    # Marshall and Olkin's construction of a Clayton copula with theta 2.
    u = (1 + rng.exponential(size=(3000, 3)) / rng.gamma(1 / 2, size=(3000, 1))) ** (-1 / 2)
    assert tailnest.fit(u, values="uniforms", family="clayton").parameters == {"theta": pytest.approx(2, abs=0.12)}

    correlation = [[1, 0.7, 0], [0.7, 1, -0.3], [0, -0.3, 1]]
    z = rng.multivariate_normal([0, 0, 0], correlation, 3000)
    found = tailnest.fit(z, values="log_returns", assets=["C", "A", "B"], model="gaussian", margins="none").parameters
    expected = {"correlation[C, A]": 0.7, "correlation[C, B]": 0, "correlation[A, B]": -0.3}
    assert found == pytest.approx(expected, abs=0.05)
