"""The tables of an `optimise` result."""

from collections.abc import Iterator

from tailnest.presenting.money import Money
from tailnest.presenting.tables import Column, Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import written

_UNSEEN = {"fresh_scenarios": "On fresh scenarios", "cross_validation": "On days held out"}


def optimise(result: Json) -> Description:
    field = "weight" if result["weights"] is not None else "multiple"
    sizes = result["weights"] if field == "weight" else result["sizes"]
    money = Money.of(result, result["es"])

    def risk_rows() -> Iterator[Row]:
        if before := result["before"]:
            yield "As it stands", before["var"], before["es"]
        yield "The solution", result["var"], result["es"]
        if unseen := result["out_of_sample"]:
            yield _UNSEEN[unseen["method"]], unseen["var"], unseen["es"]

    def size_rows() -> list[Row]:
        rows = [(name, size, result["contributions"][name]) for name, size in sizes.items()]
        return sorted(rows, key=lambda row: -abs(row[1]))

    size_column = Column("Weight", "share") if field == "weight" else Column("Multiple")
    title = f"Loss over {result['horizon']} day(s) at {written(result['level'], 'level')}"
    summary: list[ResultTable | str] = [
        ResultTable("risk", money.sized(title), columns("Portfolio", *money.columns("VaR", "ES")), risk_rows),
        ResultTable(
            f"{field}s",
            "Weights" if field == "weight" else "Multiples of the hedges",
            columns("Holding", size_column, *money.columns("Contribution to ES")),
            size_rows,
        ),
    ]
    if result["turnover"] is not None:
        summary.append(f"The purchases and sales add up to {written(result['turnover'], 'share')} of the value.")
    if result["expected_return"] is not None:
        summary.append(f"The expected return, by the figures given, is {written(result['expected_return'])}.")
    if result["binding"]:
        summary.append(f"Binding constraints: {', '.join(result['binding'])}.")
    return Description(summary, records(["name", field, "es_contribution"], size_rows))
