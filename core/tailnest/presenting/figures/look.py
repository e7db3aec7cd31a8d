"""What the figures share."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from plotly.graph_objects import Figure

from tailnest.presenting.tables import Json

NAVY, BLUE, GREY, AMBER, RED = "#1d4268", "#2f74b5", "#a9b4c0", "#c07a12", "#b3261e"
SERIES = [BLUE, "#d08a1d", "#2a9187", "#a4457a", "#6f8f2f", "#7a64b8", "#7d8791", "#c2503c", "#6cc3b5", "#7a5230"]
_MOST_BARS = 25


def label(name: object) -> str:
    """Plotly reads tags in text, and names come from files."""
    return escape(str(name), quote=False)


def figure(title: str, traces: Iterable[Json], **layout: Any) -> Figure:
    shared = {"template": "plotly_white", "colorway": SERIES, "height": 420, "margin": {"t": 60, "b": 50, "r": 30}}
    return Figure(list(traces), shared | {"title": {"text": label(title)}} | layout)


def amount_axis(title: str, result: Json) -> Json:
    """Losses on a value of 1 are shares of it."""
    portfolio = result["provenance"]["request"].get("portfolio") or {}
    if result.get("value", portfolio.get("value")) == 1:
        return {"title": {"text": f"{title}, as a share of the value"}, "tickformat": ".2~%"}
    currency = result.get("currency")
    return {"title": {"text": f"{title} ({currency})" if currency else title}, "tickformat": ",~r"}


def bars(title: str, series: Mapping[str, Mapping[str, float]], axis: Json) -> Figure:
    """The largest by the first series, at the top. The rest share one bar, so that the bars still add up."""
    first = next(iter(series.values()))
    names = sorted(first, key=lambda name: -abs(first[name]))
    shown, rest = sorted(names[:_MOST_BARS], key=lambda name: -first[name]), names[_MOST_BARS:]
    labels = [*map(label, shown), *[f"{len(rest):,} others"] * bool(rest)]
    traces = []
    for (name, values), colour in zip(series.items(), (NAVY, GREY), strict=False):
        sizes = [values[each] for each in shown] + [sum(values[each] for each in rest)] * bool(rest)
        traces.append(
            {"type": "bar", "orientation": "h", "name": name, "x": sizes, "y": labels, "marker_color": colour}
        )
    rows = {"type": "category", "autorange": "reversed", "ticksuffix": " "}
    return figure(title, traces, xaxis=axis, yaxis=rows, height=max(280, 140 + 16 * (len(series) + 1) * len(labels)))
