"""The tables of `backtest` and `validate` results."""

from collections.abc import Iterator

from tailnest.presenting.tables import LEVEL, Column, Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import day_labels, written

_HEADLINE_TESTS = {"kupiec": "Kupiec", "independence": "Indep.", "conditional_coverage": "Cond. cov."}
_DAY_FIELDS = ("level", "loss", "var", "es", "exceeded")


def _best_p_value(test: Json) -> float | None:
    return test["p_value"] if test["exact_p_value"] is None else test["exact_p_value"]


def _forecast_days(losses: list[float], record: Json) -> Iterator[Row]:
    exceeded = set(record["exceedance_days"])
    for day, loss in enumerate(losses):
        es = record["es"][day] if record["es"] else None
        yield record["level"], loss, record["var"][day], es, int(day in exceeded)


def _scores(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for model in result["models"]:
            for record in model["levels"]:
                counts = record["exceedances"], record["expected"], record["traffic_light"]
                p_values = [_best_p_value(record["tests"][name]) for name in _HEADLINE_TESTS]
                yield model["name"], record["level"], *counts, *p_values

    title = f"Backtest of {len(result['losses']):,} days"
    if dates := result["dates"]:
        title += f", {dates[0]} to {dates[-1]}"
    tests = [Column(heading, "p_value") for heading in _HEADLINE_TESTS.values()]
    headings = columns("Model", LEVEL, "Exceedances", Column("Expected", "tenths"), "Light", *tests)
    return ResultTable("scores", f"{title}, with exact p-values", headings, rows, extent="whole")


def _ranking(result: Json) -> ResultTable:
    standings = result["ranking"] if len(result["models"]) > 1 else None
    return ResultTable(
        "ranking",
        "Ranking by quantile loss",
        columns("Model", "Rank", "Relative loss"),
        lambda: ([standing["name"], standing["rank"], standing["relative_loss"]] for standing in standings or ()),
        extent="whole",
    )


def backtest(result: Json) -> Description:
    heading, days = day_labels(result, len(result["losses"]))

    def forecasts() -> Iterator[Row]:
        for model in result["models"]:
            flags = {day["index"]: " ".join(day["codes"]) for day in model["flagged_days"]}
            for record in model["levels"]:
                for index, row in enumerate(_forecast_days(result["losses"], record)):
                    yield days[index], model["name"], *row, flags.get(index)

    verdicts = [f"{model['name']}. {model['verdict']}" for model in result["models"]]
    return Description(
        [_scores(result), _ranking(result), *verdicts], records([heading, "model", *_DAY_FIELDS, "flags"], forecasts)
    )


def validate(result: Json) -> Description:
    title = (
        f"{result['exceedances']} exceedances of the {written(result['level'], 'level')} VaR in "
        f"{len(result['var']):,} days, against {result['expected']:.1f} expected: {result['traffic_light']}"
    )

    def test_rows() -> Iterator[Row]:
        for name, test in result["tests"].items():
            yield name, test["statistic"], test["p_value"], test["exact_p_value"]

    heading, days = day_labels(result, len(result["losses"]))

    def forecasts() -> Iterator[Row]:
        for day, row in zip(days, _forecast_days(result["losses"], result), strict=True):
            yield day, *row

    headings = columns("Test", "Statistic", Column("p-value", "p_value"), Column("Exact p-value", "p_value"))
    tests = ResultTable("tests", title, headings, test_rows)
    return Description([tests, result["verdict"]], records([heading, *_DAY_FIELDS], forecasts))
