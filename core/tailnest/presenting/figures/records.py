"""The figures of what happened day by day."""

from itertools import cycle

from plotly.graph_objects import Figure

from tailnest.presenting.figures.look import GREY, SERIES, amount_axis, figure, label
from tailnest.presenting.tables import Json
from tailnest.presenting.wording import day_labels, written

_MOST_SHOWN = 5


def backtest(result: Json) -> Figure:
    """The losses under each model's VaR at the highest level. A `validate` result is one such record."""
    models = result.get("models") or [{"name": "VaR", "levels": [result]}]
    losses = result["losses"]
    days = list(day_labels(result, len(losses))[1])
    level = max(record["level"] for record in models[0]["levels"])
    leaders = [standing["name"] for standing in result.get("ranking") or models][:_MOST_SHOWN]
    traces: list[Json] = [
        {"mode": "markers", "name": "Loss", "x": days, "y": losses, "marker": {"color": GREY, "size": 4}}
    ]
    for index, (model, colour) in enumerate(zip(models, cycle(SERIES))):
        record = next(record for record in model["levels"] if record["level"] == level)
        exceeded = record["exceedance_days"]
        shared = {"legendgroup": str(index), "visible": True if model["name"] in leaders else "legendonly"}
        name = label(f"{model['name']}: {len(exceeded)} exceeded")
        line = {"color": colour, "width": 1.5}
        traces.append({"mode": "lines", "name": name, "x": days, "y": record["var"], "line": line, **shared})
        # Rings of growing size, so that a loss which exceeded several models shows each.
        ring = {"color": colour, "symbol": "circle-open", "size": 8 + 4 * (index % _MOST_SHOWN), "line_width": 1.5}
        marks = {"x": [days[day] for day in exceeded], "y": [losses[day] for day in exceeded], "marker": ring}
        traces.append({"mode": "markers", "name": name, "showlegend": False, **marks, **shared})
    title = f"Losses and the {written(level, 'level')} VaR; {(1 - level) * len(losses):.1f} exceedances are expected"
    return figure(title, traces, yaxis=amount_axis("Loss", result), legend={"orientation": "h"}, height=480)


def volatility(result: Json) -> Figure:
    traces = [
        {
            "mode": "lines",
            "name": label(name),
            "x": list(day_labels(result, len(path))[1]),
            "y": path,
            "visible": True if index < _MOST_SHOWN else "legendonly",
        }
        for index, (name, path) in enumerate(result["volatility"].items())
    ]
    return figure("Daily volatility", traces, yaxis={"tickformat": ".1~%"})


def bic_over_time(result: Json) -> Figure:
    record = result["bic_over_time"]
    ends = record["dates"] or record["last_rows"]
    traces = [{"mode": "lines+markers", "name": label(name), "x": ends, "y": y} for name, y in record["bic"].items()]
    return figure("BIC on each window (lower is better)", traces, showlegend=True)
