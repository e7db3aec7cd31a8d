"""A result's main table as CSV, with one observation in each row."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Result = dict[str, Any]
Rows = Iterator[Sequence[Any]]
"""The header, then the rows."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def _days(result: Result, count: int) -> tuple[str, Sequence[Any]]:
    return ("date", result["dates"]) if result["dates"] else ("day", range(1, count + 1))


def _forecast_days(result: Result, record: Result) -> Rows:
    exceeded = set(record["exceedance_days"])
    for day, loss in enumerate(result["losses"]):
        yield record["level"], loss, record["var"][day], record["es"] and record["es"][day], int(day in exceeded)


def _backtest(result: Result) -> Rows:
    heading, days = _days(result, len(result["losses"]))
    yield heading, "model", "level", "loss", "var", "es", "exceeded", "flags"
    for model in result["models"]:
        flags = {day["index"]: " ".join(day["codes"]) for day in model["flagged_days"]}
        for record in model["levels"]:
            for index, row in enumerate(_forecast_days(result, record)):
                yield days[index], model["name"], *row, flags.get(index)


def _validate(result: Result) -> Rows:
    heading, days = _days(result, len(result["losses"]))
    yield heading, "level", "loss", "var", "es", "exceeded"
    for day, row in zip(days, _forecast_days(result, result), strict=True):
        yield day, *row


def _risk(result: Result) -> Rows:
    measures = ("var", "es", "var_standard_error", "es_standard_error")
    yield (
        "as_of",
        "stress",
        "level",
        "scope",
        "name",
        "exposure",
        *measures,
        "stand_alone_var",
        "stand_alone_es",
        "reason",
    )
    exposures = result["exposures"]
    for scenario in (result, *result["stress"]):
        for entry in scenario["levels"]:
            parts = [("portfolio", None, list(exposures), entry)]
            for name, share in entry.get("sector_contributions", {}).items():
                parts.append(("sector", name, result["sectors"][name], share))
            parts += [("asset", name, [name], share) for name, share in entry.get("contributions", {}).items()]
            for scope, name, assets, figures in parts:
                alone = entry.get("stand_alone", {}).get(name, {}) if scope == "asset" else {}
                yield (
                    *(result["as_of"], scenario.get("name"), entry["level"], scope, name),
                    sum(exposures[asset] for asset in assets),
                    *map(figures.get, measures),
                    *(alone.get("var"), alone.get("es"), figures.get("reason")),
                )


def _fit(result: Result) -> Rows:
    tails = result["tail_dependence"]
    matrices = {
        "kendall_tau": result["kendall_tau"],
        "empirical_kendall_tau": result["empirical_kendall_tau"],
        "lower_tail_dependence": tails["lower"],
        "upper_tail_dependence": tails["upper"],
    }
    yield "asset", "other_asset", *matrices
    for (i, asset), (j, other) in itertools.combinations(enumerate(result["assets"]), 2):
        yield asset, other, *(matrix and matrix[i][j] for matrix in matrices.values())


def _gof(result: Result) -> Rows:
    fields = ("statistic", "p_value", "critical_value", "reason")
    yield "test", "cluster", *fields
    for name, test in result["tests"].items():
        yield name, None, *map(test.get, fields)
        for cluster in test["clusters"] or ():
            yield name, cluster["name"] or ", ".join(cluster["assets"]), *map(cluster.get, fields)


def _degarch(result: Result) -> Rows:
    names = [asset["name"] for asset in result["assets"]]
    heading, days = _days(result, len(result["residuals"][names[0]]))
    yield heading, "asset", "residual", "volatility"
    for name in names:
        yield from zip(days, itertools.repeat(name), result["residuals"][name], result["volatility"][name])


def _evaluate(result: Result) -> Rows:
    request = result["provenance"]["request"]
    yield *result["assets"], "log_density", "cdf", "kendall_at", "kendall_cdf"
    for index, point in enumerate(request["points"]):
        yield *point, result["log_density"][index], result["cdf"] and result["cdf"][index], None, None
    for index, level in enumerate(request["kendall_at"] or ()):
        yield *[None] * (len(result["assets"]) + 2), level, result["kendall_cdf"] and result["kendall_cdf"][index]


def _sample(result: Result) -> Rows:
    yield result["assets"]
    yield from result["samples"]


_TABLES: dict[str, Callable[[Result], Rows]] = {
    "backtest": _backtest,
    "validate": _validate,
    "risk": _risk,
    "fit": _fit,
    "gof": _gof,
    "degarch": _degarch,
    "evaluate": _evaluate,
    "sample": _sample,
}


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, even in quotes, unless an apostrophe comes first."""
    runs = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if runs else cell


def result_csv(result: Result) -> str:
    """The table of a result's JSON. Numbers keep every digit, and a null is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in _TABLES[result["kind"]](result))
    return text.getvalue()
