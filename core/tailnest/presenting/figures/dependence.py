"""The figures of a copula."""

from plotly.graph_objects import Figure

from tailnest.presenting.figures.look import BLUE, GREY, NAVY, figure, label
from tailnest.presenting.tables import Json
from tailnest.presenting.wording import named

_MOST_DRAWS, _MOST_DRAWN_ASSETS, _MOST_NUMBERED_ASSETS, _MOST_PARAMETERS = 2000, 6, 12, 4


def _fork_text(fork: Json) -> list[str]:
    parameters = named(fork["parameters"]) if len(fork["parameters"]) <= _MOST_PARAMETERS else ""
    tau = "" if fork["kendall_tau"] is None else f"tau {fork['kendall_tau']:.2f}"
    return [label(text) for text in (fork["name"], fork["family"], tau, parameters) if text]


def tree(copula: Json) -> Figure:
    """The root on the left, and a row for each asset."""
    forks = copula["forks"]
    leaves: list[str] = []
    places: dict[int, tuple[int, float]] = {}
    branches: list[tuple[int, float, int | None, float]] = []

    def place(index: int, depth: int) -> float:
        children = [child for child, fork in enumerate(forks) if fork["parent"] == index]
        ends: list[tuple[int | None, float]] = [(depth + 1, place(child, depth + 1)) for child in children]
        below = {asset for child in children for asset in forks[child]["assets"]}
        for asset in forks[index]["assets"]:
            if asset not in below:
                ends.append((None, len(leaves)))
                leaves.append(asset)
        row = (ends[0][1] + ends[-1][1]) / 2
        places[index] = depth, row
        branches.extend((depth, row, *end) for end in ends)
        return row

    place(0, 0)
    edge = 1 + max(depth for depth, _ in places.values())
    lines = {
        "mode": "lines",
        "x": [x for depth, _, end, _ in branches for x in (depth, depth, end or edge, None)],
        "y": [y for _, row, _, end in branches for y in (row, end, end, None)],
        "line": {"color": GREY},
        "hoverinfo": "skip",
    }
    texts = [_fork_text(forks[index]) for index in places]
    taus = [forks[index]["kendall_tau"] for index in places]
    nodes = {
        "mode": "markers+text",
        "x": [depth for depth, _ in places.values()],
        "y": [row for _, row in places.values()],
        "text": [f" {text[0]}" if tau is None else f" {tau:.2f}" for text, tau in zip(texts, taus, strict=True)],
        "textposition": "top left",
        "hovertext": ["<br>".join(text) for text in texts],
        "hoverinfo": "text",
        "marker": {"color": NAVY, "size": 9},
    }
    rows = {"tickvals": list(range(len(leaves))), "ticktext": list(map(label, leaves)), "side": "right"}
    return figure(
        "The copula's tree, with Kendall's tau at each fork",
        [lines, nodes],
        xaxis={"visible": False, "range": [-0.1 * edge - 0.1, edge]},
        yaxis=rows | {"autorange": "reversed", "showgrid": False, "zeroline": False, "automargin": True},
        showlegend=False,
        height=max(300, 130 + 26 * len(leaves)),
    )


def kendall_tau(copula: Json) -> Figure:
    names = list(map(label, copula["assets"]))
    cells = {"type": "heatmap", "x": names, "y": names, "z": copula["kendall_tau"], "zmin": -1, "zmax": 1}
    cells |= {"colorscale": "RdBu", "texttemplate": "%{z:.2f}" if len(names) <= _MOST_NUMBERED_ASSETS else ""}
    rows = {"type": "category", "autorange": "reversed"}
    height = min(200 + 30 * len(names), 700)
    return figure("Kendall's tau of the model", [cells], xaxis={"type": "category"}, yaxis=rows, height=height)


def draws(result: Json) -> Figure:
    rows = result["samples"][:_MOST_DRAWS]
    names = result["assets"][:_MOST_DRAWN_ASSETS]
    dimensions = [{"label": label(name), "values": [row[j] for row in rows]} for j, name in enumerate(names)]
    pairs = {"type": "splom", "dimensions": dimensions, "marker": {"color": BLUE, "size": 3}, "diagonal_visible": False}
    return figure(f"The first {len(rows):,} draws", [pairs], height=600)
