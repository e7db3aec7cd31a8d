"""The tables of `backtest` and `validate` results."""

import statistics
from collections.abc import Iterator

from tailnest.presenting.tables import LEVEL, Column, Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import day_labels, written

_HEADLINE_TESTS = {"kupiec": "Kupiec", "independence": "Indep.", "conditional_coverage": "Cond. cov."}
_SIZE = 0.05
_DAY_FIELDS = ("level", "loss", "var", "es", "exceeded")


def _best_p_value(test: Json) -> float | None:
    return test["p_value"] if test["exact_p_value"] is None else test["exact_p_value"]


def _forecast_days(losses: list[float], record: Json) -> Iterator[Row]:
    exceeded = set(record["exceedance_days"])
    for day, loss in enumerate(losses):
        es = record["es"][day] if record["es"] else None
        yield record["level"], loss, record["var"][day], es, int(day in exceeded)


def _counted(record: Json) -> Json:
    """The counts that the tests and the light rest on."""
    return record.get("tested") or record


def _rejecting(record: Json) -> str:
    p_values = [test["exact_p_value"] for test in record["tests"].values() if test["exact_p_value"] is not None]
    return f"{sum(p_value <= _SIZE for p_value in p_values)} of {len(p_values)}"


def _outcome(judged: Json) -> str:
    """Read from the sentence, which older results have too."""
    return judged["verdict"].partition(":")[0]


def _overlap_note(result: Json, record: Json) -> list[str]:
    if not record.get("tested"):
        return []
    horizon = result["provenance"]["request"]["horizon"]
    return [
        f"Losses over {horizon} days overlap, so the counts, lights and tests use one day in {horizon}, from the "
        f"first: {len(record['tested']['days']):,} of {len(result['losses']):,} days."
    ]


def _score_rows(models: list[Json]) -> Iterator[Row]:
    for model in models:
        for record in model["levels"]:
            counts = _counted(record)["exceedances"], _counted(record)["expected"], record["traffic_light"]
            p_values = [_best_p_value(record["tests"][name]) for name in _HEADLINE_TESTS]
            yield model["name"], record["level"], *counts, *p_values, _rejecting(record)


def _scores(result: Json) -> ResultTable:
    title = f"Backtest of {len(result['losses']):,} days"
    if dates := result["dates"]:
        title += f", {dates[0]} to {dates[-1]}"
    tests = [Column(heading, "p_value") for heading in _HEADLINE_TESTS.values()]
    headings = columns("Model", LEVEL, "Exceedances", Column("Expected", "tenths"), "Light", *tests, "Rejecting")
    return ResultTable(
        "scores", f"{title}, with exact p-values", headings, lambda: _score_rows(result["models"]), extent="whole"
    )


def _calibration(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for model in result["models"]:
            for record in model["levels"]:
                if multipliers := record["multipliers"]:
                    spread = min(multipliers), statistics.median(multipliers), max(multipliers), multipliers[-1]
                    rounded = [round(multiplier, 2) for multiplier in spread]
                    yield model["name"], record["level"], *rounded, _counted(record["raw"])["exceedances"]

    headings = columns("Model", LEVEL, "Least", "Median", "Most", "Last", "Exceedances without")
    return ResultTable("calibration", "Calibration multipliers", headings, rows, extent="whole")


def _ranking(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for standing in result["ranking"] or ():
            verdict = _outcome(standing) + (", the one to use" if standing.get("preferred") else "")
            yield standing["name"], standing["rank"], standing["relative_loss"], verdict

    headings = columns("Model", "Rank", "Relative loss", "Verdict")
    return ResultTable("ranking", "Ranking by quantile loss", headings, rows, extent="whole")


def _books(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for path, book in (result.get("books") or {}).items():
            ranks = {standing["name"]: standing["rank"] for standing in book["ranking"] or ()}
            for model in book["models"]:
                record = max(model["levels"], key=lambda record: record["level"])
                counts = _counted(record)["exceedances"], _counted(record)["expected"], record["traffic_light"]
                yield path, model["name"], record["level"], *counts, ranks.get(model["name"]), _outcome(model)

    headings = columns("Book", "Model", LEVEL, "Exceedances", Column("Expected", "tenths"), "Light", "Rank", "Verdict")
    return ResultTable("books", "By book: the count at the highest level, and the verdict on all", headings, rows)


def _bad_times(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for record in result.get("bad_times") or ():
            for kind, series in (("VaR", record["bad_time"]), ("ES", record["extreme_bad_time"])):
                names = ("mean", "standard_deviation", "simulation_error", "waiting_months", "expected")
                figures = [series[name] for name in names]
                yield record["model"], record["level"], kind, *figures, len(series["days"])

    chance = ("Mean chance", "Its spread", "From simulation")
    headings = columns("Model", LEVEL, "Beyond", *chance, "Months between", "Expected", "Seen")
    return ResultTable("bad_times", "Days on which every asset falls together", headings, rows, extent="whole")


def backtest(result: Json) -> Description:
    heading, days = day_labels(result, len(result["losses"]))

    def forecasts() -> Iterator[Row]:
        for model in result["models"]:
            flags = {day["index"]: " ".join(day["codes"]) for day in model["flagged_days"]}
            for record in model["levels"]:
                for index, row in enumerate(_forecast_days(result["losses"], record)):
                    yield days[index], model["name"], *row, flags.get(index)

    verdicts = [f"{model['name']}. {model['verdict']}" for model in result["models"]]
    note = _overlap_note(result, result["models"][0]["levels"][0])
    summary: list[ResultTable | str] = [
        _scores(result),
        *note,
        _calibration(result),
        _ranking(result),
        _books(result),
        _bad_times(result),
        *verdicts,
    ]
    return Description(summary, records([heading, "model", *_DAY_FIELDS, "flags"], forecasts))


def validate(result: Json) -> Description:
    counted = _counted(result)
    tested_days = len(counted["days"]) if result.get("tested") else len(result["var"])
    title = (
        f"{counted['exceedances']} exceedances of the {written(result['level'], 'level')} VaR in "
        f"{tested_days:,} days, against {counted['expected']:.1f} expected: {result['traffic_light']}"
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
    return Description(
        [tests, *_overlap_note(result, result), result["verdict"]], records([heading, *_DAY_FIELDS], forecasts)
    )
