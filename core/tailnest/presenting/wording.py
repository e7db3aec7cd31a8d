"""Values as a person reads them."""

from collections.abc import Sequence

from tailnest.presenting.tables import Form, Json


def written(value: object, form: Form = "plain") -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if form == "level":
        return f"{100 * value:.10g}%"
    if form == "percent":
        return f"{value:.1%}"
    if form == "p_value":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if form == "correlation":
        return f"{value:.3f}"
    if form == "tenths":
        return f"{value:.1f}"
    if form == "share":
        return f"{value:z.2%}"
    if form == "amount":
        return f"{value:z,.2f}"
    if form == "whole_amount":
        return f"{value:z,.0f}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def named(parameters: Json) -> str:
    return ", ".join(f"{name} {written(value)}" for name, value in parameters.items())


def some(assets: Sequence[str]) -> str:
    if len(assets) <= 4:
        return " ".join(assets)
    return f"{' '.join(assets[:3])} and {len(assets) - 3} more"


def day_labels(result: Json, count: int) -> tuple[str, Sequence[object]]:
    """The heading and the values of the column that tells the days apart."""
    if result["dates"]:
        return "date", result["dates"]
    return "day", range(1, count + 1)
