"""The tables of the results that describe a copula: `fit`, `gof`, `evaluate` and `sample`."""

import itertools
import statistics
from collections.abc import Iterator
from typing import Any

from tailnest.presenting.tables import Column, Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import named, some


def _tau_matrix(title: str, result: Json) -> ResultTable:
    assets = result["assets"]
    return ResultTable(
        "kendall_tau",
        title,
        columns("", *(Column(asset, "correlation") for asset in assets)),
        lambda: ([asset, *row] for asset, row in zip(assets, result["kendall_tau"] or (), strict=False)),
        extent="wide",
    )


def _fitted(fit: Json) -> list[ResultTable | str]:
    scalars = {name: value for name, value in fit["copula"].items() if isinstance(value, str | int | float)}
    sentence = f"Copula: {named(scalars)}"
    if reflected := fit["copula"].get("reflected"):
        sentence += f"; reflected: {some(reflected)}"
    fields = ("name", "log_likelihood", "n_parameters", "aic", "bic", "chosen")
    candidates = ResultTable(
        "candidates",
        f"Fit to {fit['rows']:,} rows",
        columns("Model", "Log-lik.", "Parameters", "AIC", "BIC", "Chosen"),
        lambda: ([candidate[field] for field in fields] for candidate in fit["candidates"]),
    )
    return [sentence, candidates]


def _tail_comparison(result: Json) -> list[ResultTable]:
    if not (tails := result.get("empirical_tail_dependence")):
        return []
    pairs = list(itertools.combinations(range(len(result["assets"])), 2))

    def mean(matrix: list[list[float | None]] | None) -> float | None:
        values = [matrix[i][j] for i, j in pairs] if matrix else [None]
        return None if None in values else statistics.fmean(value or 0.0 for value in values)

    def means() -> Iterator[Row]:
        for side in ("lower", "upper"):
            yield side, mean(tails[side]), mean(tails[f"model_{side}"]), mean(result["tail_dependence"][side])

    def by_pair() -> Iterator[Row]:
        for i, j in sorted(pairs, key=lambda pair: -tails["lower"][pair[0]][pair[1]]):
            sides = ("lower", "model_lower", "upper", "model_upper")
            yield result["assets"][i], result["assets"][j], *(tails[side][i][j] for side in sides)

    def shares(*headings: str) -> Iterator[Column]:
        return (Column(heading, "correlation") for heading in headings)

    title = f"Tail dependence over the {tails['rows']:,} most extreme rows"
    sides = shares("Lower, data", "Lower, model", "Upper, data", "Upper, model")
    return [
        ResultTable("tails", f"{title}, mean of the pairs", columns("Tail", *shares("Data", "Model", "Limit")), means),
        ResultTable("tails_by_pair", f"{title}, by pair", columns("Asset", "Other", *sides), by_pair),
    ]


def _merges(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for number, merge in enumerate(result.get("dendrogram") or (), 1):
            children = [child if isinstance(child, str) else f"merge {child + 1}" for child in merge["children"]]
            yield number, *children, merge["distance"], merge["size"]

    return ResultTable("dendrogram", "Dendrogram", columns("Merge", "Joins", "With", "Distance", "Assets"), rows)


def _bracketed(structure: str | list[Any]) -> str:
    return structure if isinstance(structure, str) else f"({' '.join(map(_bracketed, structure))})"


def _recurrence(result: Json) -> list[ResultTable]:
    if not (found := result.get("trees_over_time")):
        return []

    def trees() -> Iterator[Row]:
        for tree in found["trees"]:
            yield tree["windows"], tree["share"], tree["fitted"], _bracketed(tree["structure"])

    def forks() -> Iterator[Row]:
        for fork, share in zip(result["forks"], found["fork_shares"], strict=True):
            yield fork["name"] or some(fork["assets"]), share

    share, title = Column("Share", "percent"), f"Trees of {found['windows']:,} windows: {found['distinct']:,} distinct"
    return [
        ResultTable("trees_over_time", title, columns("Windows", share, "Fitted", "Tree"), trees),
        ResultTable("forks_over_time", "The windows in which each fork recurs", columns("Assets", share), forks),
    ]


def fit(result: Json) -> Description:
    def fork_rows() -> Iterator[Row]:
        for fork in result["forks"]:
            yield fork["name"] or some(fork["assets"]), fork["family"], named(fork["parameters"]), fork["kendall_tau"]

    def error_rows() -> Iterator[Row]:
        for name, parameter in (result["standard_errors"] or {}).items():
            yield name, parameter["estimate"], parameter["standard_error"]

    matrices = {
        "kendall_tau": result["kendall_tau"],
        "empirical_kendall_tau": result["empirical_kendall_tau"],
        "lower_tail_dependence": result["tail_dependence"]["lower"],
        "upper_tail_dependence": result["tail_dependence"]["upper"],
    }

    def pairs() -> Iterator[Row]:
        if result["kendall_tau"] is None:
            return
        for (i, asset), (j, other) in itertools.combinations(enumerate(result["assets"]), 2):
            yield asset, other, *(None if matrix is None else matrix[i][j] for matrix in matrices.values())

    summary = [
        *_fitted(result),
        ResultTable("forks", "Forks", columns("Assets", "Family", "Parameters", "Tau"), fork_rows),
        ResultTable(
            "standard_errors", "Standard errors", columns("Parameter", "Estimate", "Standard error"), error_rows
        ),
        *_recurrence(result),
        _merges(result),
        *_tail_comparison(result),
        _tau_matrix("Kendall's tau of the model", result),
    ]
    return Description(summary, records(["asset", "other_asset", *matrices], pairs))


def gof(result: Json) -> Description:
    tests = ResultTable(
        "tests",
        "Goodness of fit (a small p-value rejects the model)",
        columns("Test", "Statistic", Column("p-value", "p_value")),
        lambda: ([name, test["statistic"], test["p_value"]] for name, test in result["tests"].items()),
    )
    fields = ("statistic", "p_value", "critical_value", "reason")

    def with_clusters() -> Iterator[Row]:
        for name, test in result["tests"].items():
            yield name, None, *map(test.get, fields)
            for cluster in test["clusters"] or ():
                yield name, cluster["name"] or ", ".join(cluster["assets"]), *map(cluster.get, fields)

    return Description([*_fitted(result["fit"]), tests], records(["test", "cluster", *fields], with_clusters))


def evaluate(result: Json) -> Description:
    request = result["provenance"]["request"]
    points, levels = request["points"], request["kendall_at"] or []
    at_points = list(zip(result["log_density"], result["cdf"] or [None] * len(points), strict=True))

    def everything() -> Iterator[Row]:
        for point, values in zip(points, at_points, strict=True):
            yield *point, *values, None, None
        blanks = [None] * (len(result["assets"]) + 2)
        for level, value in itertools.zip_longest(levels, result["kendall_cdf"] or []):
            yield *blanks, level, value

    summary: list[ResultTable | str] = [
        ResultTable(
            "points",
            "At each point",
            columns("Point", "Log-density", "CDF"),
            lambda: ([number, *values] for number, values in enumerate(at_points, 1)),
        ),
        ResultTable(
            "kendall_function",
            "Kendall function",
            columns("At", "K"),
            lambda: zip(levels, result["kendall_cdf"] or [], strict=False),
        ),
        _tau_matrix("Kendall's tau", result),
    ]
    if result["reason"]:
        summary.append(result["reason"])
    headings = [*result["assets"], "log_density", "cdf", "kendall_at", "kendall_cdf"]
    return Description(summary, records(headings, everything))


def sample(result: Json) -> Description:
    draws = ResultTable(
        "draws",
        f"{len(result['samples']):,} draws",
        columns("Row", *result["assets"]),
        lambda: ([number, *row] for number, row in enumerate(result["samples"], 1)),
        extent="wide",
    )
    return Description([draws], records(result["assets"], lambda: result["samples"]))
