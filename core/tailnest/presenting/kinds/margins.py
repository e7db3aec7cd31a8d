"""The tables of a `degarch` result."""

import itertools
from collections.abc import Iterator

from tailnest.presenting.tables import Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import day_labels


def degarch(result: Json) -> Description:
    margins = result["assets"]
    fields = ("name", "next_volatility", "log_likelihood", "bic", "converged")
    fits = ResultTable(
        "margins",
        "Margins",
        columns("Asset", "Next volatility", "Log-lik.", "BIC", "Converged"),
        lambda: ([margin[field] for field in fields] for margin in margins),
    )
    names = list(dict.fromkeys(name for margin in margins for name in margin["parameters"]))
    parameters = ResultTable(
        "parameters",
        "Parameters",
        columns("Asset", *names),
        lambda: ([margin["name"], *map(margin["parameters"].get, names)] for margin in margins),
    )
    heading, days = day_labels(result, len(result["residuals"][margins[0]["name"]]))

    def residuals() -> Iterator[Row]:
        for margin in margins:
            name = margin["name"]
            yield from zip(days, itertools.repeat(name), result["residuals"][name], result["volatility"][name])

    return Description([fits, parameters], records([heading, "asset", "residual", "volatility"], residuals))
