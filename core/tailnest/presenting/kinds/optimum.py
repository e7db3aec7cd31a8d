"""The tables of an `optimise` result."""

from collections.abc import Iterator

from tailnest.presenting.tables import Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import written

_UNSEEN = {"fresh_scenarios": "On fresh scenarios", "cross_validation": "On days held out"}


def optimise(result: Json) -> Description:
    field = "weight" if result["weights"] is not None else "multiple"
    sizes = result["weights"] if field == "weight" else result["sizes"]

    def risk_rows() -> Iterator[Row]:
        if before := result["before"]:
            yield "As it stands", before["var"], before["es"]
        yield "The solution", result["var"], result["es"]
        if unseen := result["out_of_sample"]:
            yield _UNSEEN[unseen["method"]], unseen["var"], unseen["es"]

    def size_rows() -> list[Row]:
        rows = [(name, size, result["contributions"][name]) for name, size in sizes.items()]
        return sorted(rows, key=lambda row: -abs(row[1]))

    title = f"Loss over {result['horizon']} day(s) at {written(result['level'], 'level')}"
    summary: list[ResultTable | str] = [
        ResultTable("risk", f"{title}, on a value of {written(result['value'])}", columns("", "VaR", "ES"), risk_rows),
        ResultTable(
            f"{field}s",
            "Weights" if field == "weight" else "Multiples of the hedges",
            columns("Holding", field.capitalize(), "Contribution to ES"),
            size_rows,
        ),
    ]
    if result["binding"]:
        summary.append(f"Binding constraints: {', '.join(result['binding'])}.")
    return Description(summary, records(["name", field, "es_contribution"], size_rows))
