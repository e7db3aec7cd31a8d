"""The figures of a forecast: its distribution, its sources, and the sizes that lower it."""

from itertools import pairwise

from plotly.graph_objects import Figure

from tailnest.presenting.figures.look import AMBER, GREY, RED, amount_axis, bars, figure
from tailnest.presenting.tables import Json
from tailnest.presenting.wording import written


def _top_level(result: Json) -> Json:
    return max(result["levels"], key=lambda entry: entry["level"])


def distribution(result: Json) -> Figure:
    histogram, top = result["histogram"], _top_level(result)
    bins = list(pairwise(histogram["edges"]))
    total = sum(histogram["counts"]) + histogram["below"] + histogram["above"]
    shares = [count / total for count in histogram["counts"]]
    middles, widths = [(low + high) / 2 for low, high in bins], [high - low for low, high in bins]
    colours = [RED if middle > top["var"] else GREY for middle in middles]
    traces: list[Json] = [
        {"type": "bar", "name": "Scenarios", "x": middles, "y": shares, "width": widths, "marker_color": colours}
    ]
    axis = amount_axis("Loss", result)
    for measure, name, colour in (("var", "VaR", AMBER), ("es", "ES", RED)):
        amount = f"{top[measure]:.2%}" if "%" in axis["tickformat"] else written(top[measure])
        line = {"x": [top[measure]] * 2, "y": [0, max(shares)], "line": {"color": colour, "dash": "dash"}}
        traces.append({"mode": "lines", "name": f"{written(top['level'], 'level')} {name}: {amount}", **line})
    title = f"The loss over {result['horizon']} day(s)" + (f" after {result['as_of']}" if result["as_of"] else "")
    return figure(title, traces, xaxis=axis, yaxis={"title": {"text": "Share of scenarios"}, "tickformat": ".1~%"})


def contributions(result: Json) -> Figure:
    top = _top_level(result)
    series = {
        name: {holding: part[measure] for holding, part in top["contributions"].items()}
        for measure, name in (("es", "ES"), ("var", "VaR"))
    }
    return bars(f"Contributions at {written(top['level'], 'level')}", series, amount_axis("Contribution", result))


def sizes(result: Json) -> Figure:
    if result["weights"] is not None:
        return bars("Weights", {"Weight": result["weights"]}, {"tickformat": ".1~%"})
    return bars("Multiples of the hedges", {"Multiple": result["sizes"]}, {"tickformat": ",~r"})


def optimal_contributions(result: Json) -> Figure:
    title = f"Contributions to the {written(result['level'], 'level')} ES"
    return bars(title, {"ES": result["contributions"]}, amount_axis("Contribution", result))
