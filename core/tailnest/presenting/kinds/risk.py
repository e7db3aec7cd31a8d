"""The tables of a `risk` result."""

from collections.abc import Iterator

from tailnest.presenting.tables import LEVEL, Description, Json, ResultTable, Row, columns, records
from tailnest.presenting.wording import written

_MEASURES = ("var", "es", "var_standard_error", "es_standard_error")
_RECORD_FIELDS = (
    *("as_of", "stress", "level", "scope", "name", "exposure"),
    *_MEASURES,
    *("stand_alone_var", "stand_alone_es", "reason"),
)


def _levels(result: Json) -> ResultTable:
    title = f"Loss over {result['horizon']} day(s)"
    if result["as_of"]:
        title += f" after {result['as_of']}"
    return ResultTable(
        "levels",
        f"{title}, on a value of {written(result['value'])}",
        columns(LEVEL, "VaR", "ES", "Std. error of VaR"),
        lambda: (
            [entry["level"], entry["var"], entry["es"], entry["var_standard_error"]] for entry in result["levels"]
        ),
    )


def _contributions(result: Json, field: str, noun: str) -> ResultTable:
    """Those at the highest level, largest first."""
    top = max(result["levels"], key=lambda entry: entry["level"])
    largest_first = sorted(top[field].items(), key=lambda item: -item[1]["es"])
    return ResultTable(
        field,
        f"Contributions at {written(top['level'], 'level')}",
        columns(noun, "VaR", "ES"),
        lambda: ([name, share["var"], share["es"]] for name, share in largest_first),
    )


def _stress(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        for stress in result["stress"]:
            for entry in stress["levels"]:
                yield stress["name"], stress["probability"], entry["level"], entry["var"], entry["es"]

    return ResultTable("stress", "Under stress", columns("Stress", "Probability", LEVEL, "VaR", "ES"), rows)


def _parts(result: Json, entry: Json) -> Iterator[Row]:
    """One level's records from `scope` on: the portfolio, its sectors and its assets."""
    exposures = {name: holding["exposure"] for name, holding in result.get("holdings", {}).items()}
    exposures = exposures or result["exposures"]

    def record(scope: str, name: str | None, assets: list[str], figures: Json, alone: Json) -> Row:
        exposure = sum(exposures[asset] for asset in assets)
        return (
            scope,
            name,
            exposure,
            *map(figures.get, _MEASURES),
            alone.get("var"),
            alone.get("es"),
            figures.get("reason"),
        )

    yield record("portfolio", None, list(exposures), entry, {})
    for name, share in entry.get("sector_contributions", {}).items():
        yield record("sector", name, result["sectors"][name], share, {})
    for name, share in entry.get("contributions", {}).items():
        yield record("asset", name, [name], share, entry.get("stand_alone", {}).get(name, {}))


def risk(result: Json) -> Description:
    def everything() -> Iterator[Row]:
        for scenario in (result, *result["stress"]):
            for entry in scenario["levels"]:
                for part in _parts(result, entry):
                    yield result["as_of"], scenario.get("name"), entry["level"], *part

    summary = [
        _levels(result),
        _contributions(result, "contributions", "Asset"),
        _contributions(result, "sector_contributions", "Sector"),
        _stress(result),
    ]
    return Description(summary, records(_RECORD_FIELDS, everything))
