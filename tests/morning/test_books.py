"""Several funds in one portfolio: their figures, why those moved, their record, and the files that are sent on."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import tailnest
from tailnest_workers.store import tables
from tests.morning.desk import WINDOW, day, embedded_only, funds, historical_var, worth
from tests.service.harness.calls import answer, metric, refusal
from tests.workers.cases import prices

LONG, SHORT = {"KO": 1000, "BA": 500}, {"KO": -200, "IBM": -100}
BOUGHT = {"KO": 1000, "BA": 500, "IBM": 4000}


def by_book(entries):
    return {entry["book"]: entry for entry in entries}


def standing_of(desk, run):
    return desk.get(f"/v1/jobs/{run['job']}/standing")


def two_days(open_desk, **portfolio):
    """Fund A buys IBM, which only B had, and C is closed."""
    desk = open_desk(500, **portfolio)
    desk.hold(funds(A=LONG, B=SHORT, C={"BA": 10}))
    first = desk.run()
    desk.next_close()
    desk.hold(funds(A=BOUGHT, B=SHORT))
    return desk, first, desk.run()


def test_one_file_and_one_job_give_every_fund_its_row_with_the_breach_first(open_desk):
    limits = [{"book": "B", "level": 0.99, "var": historical_var(SHORT, 500) / 1.1}, {"book": "A", "var": 1e9}]
    desk = open_desk(500, limits=limits, schedule={"webhook": "http://127.0.0.1/hook"})
    file = "Fund,Ticker,Quantity\nA,KO,1000\nA,BA,500\nB,KO,-200\nB,IBM,-100\n"
    answer(desk.http.put(f"{desk.path}/holdings/{day(500)}", content=file), 201)
    desk.run()
    rows = desk.overview()
    assert [(row["book"], row["breached"]) for row in rows] == [("B", True), ("A", False), (None, False)]
    assert [row["var"] for row in rows[:2]] == pytest.approx([historical_var(SHORT, 500), historical_var(LONG, 500)])
    assert (rows[0]["utilisation"], rows[1]["value"]) == pytest.approx((1.1, worth(LONG, 500)))
    assert desk.get("/v1/jobs")["total"] == metric(desk.http, "tailnest_portfolio_breached") == 1
    assert metric(desk.http, "tailnest_portfolio_var", book="A", level="0.99") == rows[1]["var"]
    with desk.backend.database.reading() as connection:
        sent = connection.execute(tables.deliveries.select().filter_by(event="breach")).one().body
    assert (sent["portfolio"]["id"], sent["run"]["breaches"][0]["book"]) == (desk.id, "B")
    assert sent["books"]["A"]["value"] == rows[1]["value"]


def test_the_change_is_split_into_trading_and_the_market_and_names_its_cause(open_desk):
    desk, first, second = two_days(open_desk)
    standing = standing_of(desk, second)
    assert (second["warnings"][0]["code"], desk.overview()[0]["serious_warnings"]) == ("books_dropped", 1)
    moves = by_book(move for move in standing["moves"] if move["level"] == 0.99)
    yesterday, untraded, today = historical_var(LONG, 500), historical_var(LONG, 501), historical_var(BOUGHT, 501)
    assert (moves["A"]["trading"], moves["A"]["market"]) == pytest.approx((today - untraded, untraded - yesterday))
    assert (moves["A"]["holdings"][0]["name"], standing["baseline"]["job"]) == ("IBM", first["job"])
    for part in ("change", "trading", "market"):
        assert sum(holding[part] for holding in moves["A"]["holdings"]) == pytest.approx(moves["A"][part])
    # B's IBM got another id when A bought some, which is no trade.
    assert [holding["trading"] for holding in moves["B"]["holdings"]] == pytest.approx([0, 0], abs=1e-6)
    desk.run()
    row = by_book(desk.overview())["A"]
    assert row["var_change"] == pytest.approx(today - yesterday)
    assert row["history"] == pytest.approx([yesterday, today], rel=1e-3)

    compared = desk.get(f"/v1/jobs/{second['job']}/comparison/{first['job']}")
    books = {book["name"]: book["var"] for book in compared["levels"][1]["books"]}
    assert (books["A"]["change"], books["C"]["after"]) == (pytest.approx(today - yesterday), None)
    assert (compared["before"]["as_of"], compared["after"]["settings"]) == (day(500), {})


@embedded_only
def test_a_sold_holding_without_todays_price_costs_only_the_split(open_desk):
    market = prices().copy()
    market.loc[day(501) :, "BA"] = None
    desk = open_desk(500, market=market)
    desk.hold(LONG)
    desk.run()
    desk.next_close()
    desk.hold({"KO": 1000})
    run = desk.run()
    (move,) = (move for move in standing_of(desk, run)["moves"] if move["level"] == 0.99)
    assert (run["as_of"], move["trading"]) == (day(501), None)
    assert move["var"] == pytest.approx(historical_var({"KO": 1000}, 501))
    assert "change_not_split" in [warning["code"] for warning in run["warnings"]]


@pytest.mark.parametrize(("units", "is_split"), [(2, True), (10_000, False)])
@embedded_only
def test_a_trade_that_moves_the_stressed_window_is_not_put_down_to_the_market(open_desk, units, is_split):
    market = prices().copy()
    # Two crashes, too far apart for one window.
    market.loc[day(300) :, "KO"] *= 0.7
    market.loc[day(700) :, "BA"] *= 0.7
    desk = open_desk(800, request={"window": "stressed"}, market=market)
    desk.hold(funds(Idle={"KO": 1000}, Busy={"BA": 1}))
    desk.run()
    desk.next_close()
    desk.hold(funds(Idle={"KO": 1000}, Busy={"BA": units}))
    run = desk.run()
    idle = next(move for move in standing_of(desk, run)["moves"] if (move["book"], move["level"]) == ("Idle", 0.99))
    by_price = idle["before"] * (market.KO.iloc[801] / market.KO.iloc[800] - 1)
    assert idle["market"] == (pytest.approx(by_price) if is_split else None)
    assert ("change_not_split" not in [warning["code"] for warning in run["warnings"]]) == is_split


def test_the_record_sets_each_var_against_the_loss_on_that_days_holdings(open_desk):
    desk, *_ = two_days(open_desk)
    desk.next_close()
    desk.run()
    record = desk.history(book="A")
    losses = [worth(LONG, 500) - worth(LONG, 501), worth(BOUGHT, 501) - worth(BOUGHT, 502)]
    assert [each["realised_loss"] for each in record["items"]] == [*map(pytest.approx, losses), None]
    assert record["backtest"]["var"] == pytest.approx([historical_var(LONG, 500), historical_var(BOUGHT, 501)])
    assert len(desk.history(book="C")["items"]) == len(desk.history(start=day(502))["items"]) == 1
    assert "neither on record nor held" in refusal(desk.http.get(f"{desk.path}/history?book=D"))

    request = {"kind": "backtest", "portfolio": {"id": desk.id, "book": "A"}, "window": WINDOW, "days": 2}
    job = answer(desk.http.post("/v1/jobs", json=request), 202)
    desk.finish()
    assert job["portfolio"]["holdings_versions"] == [1, 2]
    assert desk.get(f"/v1/jobs/{job['id']}/result")["losses"] == pytest.approx(losses)


@embedded_only
def test_a_relative_rule_holds_each_fund_to_twice_the_benchmark_at_its_own_size(open_desk):
    limits = [{"rule": "ucits", "test": "relative", "book": book} for book in "AB"]
    desk = open_desk(500, benchmark={"weights": {"KO": 1}}, limits=limits)
    desk.hold([*funds(A={"KO": 10}, B={"KO": 300}), {"type": "cash", "amount": -worth({"KO": 200}, 500), "book": "B"}])
    used = {check["book"]: check["utilisation"] for check in desk.run()["checks"]}
    # Fund A is the benchmark, and B is the benchmark geared three times.
    assert used == pytest.approx({"A": 1 / 2, "B": 3 / 2})


@embedded_only
def test_the_files_are_named_after_the_portfolio_and_day_and_state_the_breach(open_desk):
    desk, _, run = two_days(open_desk, name="=Fonds Zürich", limits=[{"book": "A", "level": 0.99, "var": 5000}])
    reply = desk.http.get(f"/v1/jobs/{run['job']}/result.xlsx")
    names = f"filename=\"Fonds-Zurich-{day(501)}-risk.xlsx\"; filename*=UTF-8''Fonds-Z%C3%BCrich-{day(501)}-risk.xlsx"
    assert reply.headers["content-disposition"] == f"attachment; {names}"
    book, var = openpyxl.load_workbook(io.BytesIO(reply.content)), historical_var(BOUGHT, 501)
    title, *sentences = (cell for cell in book["Summary"]["A"] if cell.value)
    assert (title.value, title.data_type) == (f"=Fonds Zürich · {day(501)}", "s")
    assert f"Breach, A: the 1-day 99% VaR of {var:,.0f} is over its limit of 5,000." in [c.value for c in sentences]
    expected = ("A", "1-day 99% VaR", pytest.approx(var), 5000, pytest.approx(var / 5000), "Breached")
    assert list(book["Limits"].values)[1] == expected
    assert f"<title>=Fonds Zürich · {day(501)} ·" in desk.http.get(f"/v1/jobs/{run['job']}/report").text

    first = next(csv.DictReader(io.StringIO(desk.http.get("/v1/overview.csv").text)))
    assert (first["name"], first["book"], float(first["var"])) == ("'=Fonds Zürich", "A", pytest.approx(var))
    days = list(csv.DictReader(io.StringIO(desk.http.get(f"{desk.path}/history.csv?book=A").text)))
    assert [(each["as_of"], each["limit"]) for each in days] == [(day(500), "5000.0"), (day(501), "5000.0")]
    for path, sheet, rows in (("/v1/overview.xlsx", "Overview", 4), (f"{desk.path}/history.xlsx", "Record", 3)):
        assert openpyxl.load_workbook(io.BytesIO(desk.http.get(path).content))[sheet].max_row == rows


@pytest.mark.parametrize("model", ["historical", {"type": "filtered_historical", "calibration": "anchored"}])
def test_contributions_within_a_book_are_those_that_it_would_get_alone(model):
    request = {"kind": "risk", "model": model, "levels": [0.9, 0.99], "window": 900, "seed": 1}
    both = tailnest.run({**request, "within_books": True, "portfolio": {"holdings": funds(A=LONG, B=SHORT)}}, prices())
    alone = tailnest.run({**request, "portfolio": {"holdings": funds(B=SHORT)}}, prices())
    for within, own in zip(both.books["B"].levels, alone.levels, strict=True):
        assert sum(share.var for share in within.contributions.values()) == pytest.approx(within.var)
        assert [share.es for share in within.contributions.values()] == pytest.approx(
            [share.es for share in own.contributions.values()]
        )
    assert np.sign([both.books["B"].levels[1].contribution.var, within.var]).tolist() == [-1, 1]


@pytest.mark.parametrize("fields", [{"draws": "importance"}, {"horizon": 3}])
def test_contributions_within_books_add_up_under_any_scenarios(fields):
    held = [*funds(**{"A/Long": LONG, "A/Short": SHORT}), {"type": "cash", "amount": 100, "book": "Cash"}]
    request = {"kind": "risk", "model": "gaussian", "simulations": 20_000, "within_books": True, "seed": 1, **fields}
    result = tailnest.run({**request, "portfolio": {"holdings": held}, "previous": {"holdings": held[1:]}}, prices())
    for book in (*result.books.values(), *result.previous.books.values()):
        for level in book.levels:
            shares = np.array([(share.var, share.es) for share in level.contributions.values()])
            assert shares.sum(axis=0) == pytest.approx([level.var, level.es])
