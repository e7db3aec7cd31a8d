"""The tables of a `risk` result."""

from collections.abc import Iterator

from tailnest.presenting.kinds import risk_sources
from tailnest.presenting.kinds.risk_records import risk_records
from tailnest.presenting.kinds.stress import stress_tables
from tailnest.presenting.money import Money
from tailnest.presenting.tables import LEVEL, Column, Description, Json, ResultTable, Row, columns
from tailnest.presenting.wording import written


def _levels(result: Json, money: Money) -> ResultTable:
    title = f"Loss over {result['horizon']} day(s)"
    if result["as_of"]:
        title += f" after {result['as_of']}"
    headings = columns(LEVEL, *money.columns("VaR", "ES", "Std. error of VaR"))
    with_shares = money.has_base and money.form != "share"
    if with_shares:
        headings += [Column("VaR / value", "share"), Column("ES / value", "share")]
    calibrated = any(entry.get("multiplier") is not None for entry in result["levels"])
    if calibrated:
        headings.append(Column("Multiplier", "correlation"))

    def rows() -> Iterator[Row]:
        for entry in result["levels"]:
            row = [entry["level"], entry["var"], entry["es"], entry["var_standard_error"]]
            if with_shares:
                row += [entry["var"] / money.value, entry["es"] / money.value]
            if calibrated:
                row.append(entry["multiplier"])
            yield row

    return ResultTable("levels", money.sized(title), headings, rows)


def _basis(result: Json, money: Money) -> Iterator[str]:
    """What the figures rest on, as far as the release that made the result recorded it."""
    if result.get("gross_exposure") is not None:
        gross, net = money.text(result["gross_exposure"]), money.text(result["net_exposure"])
        worth = "" if money.has_base else f" The net value is {money.text(money.value)}."
        yield f"Exposure is {gross} gross and {net} net.{worth}"
    if dates := result.get("window_dates"):
        yield f"Fitted to the returns from {dates[0]} to {dates[1]}."
    if check := result.get("cross_check"):
        yield (
            f"Cross-check: the one-day 95% ES is {money.text(check['model'])} by the raw model, and "
            f"{money.text(check['anchor'])} by the portfolio's own record."
        )


def _relative(result: Json, money: Money) -> Iterator[ResultTable | str]:
    if not (relative := result.get("relative")):
        return
    fields = ("level", "benchmark_var", "benchmark_es", "ratio", "var", "es")
    headings = columns(
        LEVEL,
        *money.columns("Benchmark's VaR", "Benchmark's ES"),
        Column("VaR / benchmark's", "correlation"),
        *money.columns("VaR of the difference", "ES of the difference"),
    )
    yield ResultTable(
        "relative",
        money.titled("Against the benchmark"),
        headings,
        lambda: ([entry[field] for field in fields] for entry in relative["levels"]),
    )
    annual = relative["annual_tracking_error"]
    yearly = "" if annual is None else f", or {written(annual, 'share')} of the value over a year"
    yield f"The tracking error is {money.text(relative['tracking_error'])} over the horizon{yearly}."


def _changes(result: Json, money: Money) -> Iterator[ResultTable]:
    fields = ("level", "var", "var_change", "es", "es_change")
    figures = [LEVEL, *money.columns("VaR", "Change in VaR", "ES", "Change in ES")]

    def after_trades() -> Iterator[Row]:
        for changed in result.get("what_if", []):
            yield from ((changed["name"], *map(entry.get, fields)) for entry in changed["levels"])

    def without_each() -> Iterator[Row]:
        tops = {each["name"]: risk_sources.top_level(each["levels"]) for each in result.get("without", [])}
        for name, entry in sorted(tops.items(), key=lambda item: item[1]["es_change"]):
            yield name, *map(entry.get, fields)

    yield ResultTable("what_if", money.titled("After each trade"), columns("Trade", *figures), after_trades)
    yield ResultTable("without", money.titled("Without each holding"), columns("Without", *figures), without_each)


def risk(result: Json) -> Description:
    money = Money.of(result, risk_sources.top_level(result["levels"])["es"])
    summary: list[ResultTable | str] = [_levels(result, money)]
    if basis := " ".join(_basis(result, money)):
        summary.append(basis)
    summary += [
        risk_sources.books(result, money),
        *risk_sources.contributions(result, money),
        *_relative(result, money),
        *_changes(result, money),
        *stress_tables(result, money),
        risk_sources.holdings(result, money),
        risk_sources.market(result),
    ]
    return Description(summary, risk_records(result))
