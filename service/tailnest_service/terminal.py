"""Results as tables for a terminal. Long lists are cut short here; `--json` has everything."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

Json = dict[str, Any]
Blocks = Iterator[RenderableType]

_MOST_ROWS = 30
_MOST_COLUMNS = 8
_HEADLINE_TESTS = {"kupiec": "Kupiec", "independence": "Indep.", "conditional_coverage": "Cond. cov."}


def plain(text: str, style: str = "") -> Text:
    """Names come from files, so neither Rich's markup nor the terminal's escapes may act."""
    return Text("".join(character if character.isprintable() else " " for character in text), style)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"
    return "-" if value is None else str(value)


def _percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _chance(p_value: float | None) -> str:
    return "-" if p_value is None else "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _best_p_value(test: Json) -> str:
    return _chance(test["p_value"] if test["exact_p_value"] is None else test["exact_p_value"])


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], most: int = _MOST_ROWS) -> Blocks:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(headings):
        table.add_column(plain(heading), justify="right" if number else "left", overflow="fold")
    every = list(rows)
    for row in every[:most]:
        table.add_row(*(plain(_cell(value)) for value in row))
    if every:
        yield from (plain(title, "bold"), table)
        if len(every) > most:
            yield plain(f"... and {len(every) - most:,} more rows; --json has them all.")
        yield plain("")


def _named(parameters: Json) -> str:
    return ", ".join(f"{name} {_cell(value)}" for name, value in parameters.items())


def _some(assets: Sequence[str]) -> str:
    return " ".join(assets) if len(assets) <= 4 else f"{' '.join(assets[:3])} and {len(assets) - 3} more"


def _matrix(title: str, assets: Sequence[str], matrix: Sequence[Sequence[float]]) -> Blocks:
    shown = assets[:_MOST_COLUMNS]
    title += f" (the first {len(shown)} of {len(assets)} assets)" if len(shown) < len(assets) else ""
    rows = ([name, *(f"{value:.3f}" for value in row[: len(shown)])] for name, row in zip(shown, matrix, strict=False))
    yield from _table(title, ["", *shown], rows)


def _degarch(result: Json) -> Blocks:
    margins = result["assets"]
    rows = (
        [each["name"], each["next_volatility"], each["log_likelihood"], each["bic"], each["converged"]]
        for each in margins
    )
    yield from _table("Margins", ["Asset", "Next volatility", "Log-lik.", "BIC", "Converged"], rows)
    names = list(dict.fromkeys(name for each in margins for name in each["parameters"]))
    rows = ([each["name"], *map(each["parameters"].get, names)] for each in margins)
    yield from _table("Parameters", ["Asset", *names], rows)


def _copula(fit: Json) -> Blocks:
    scalars = {name: value for name, value in fit["copula"].items() if isinstance(value, str | int | float)}
    reflected = fit["copula"].get("reflected")
    yield plain(f"Copula: {_named(scalars)}" + (f"; reflected: {_some(reflected)}" if reflected else ""))
    yield plain("")
    rows = (
        [each["name"], each["log_likelihood"], each["n_parameters"], each["aic"], each["bic"], each["chosen"]]
        for each in fit["candidates"]
    )
    yield from _table(f"Fit to {fit['rows']:,} rows", ["Model", "Log-lik.", "Parameters", "AIC", "BIC", "Chosen"], rows)


def _fit(result: Json) -> Blocks:
    yield from _copula(result)
    forks = (
        [fork["name"] or _some(fork["assets"]), fork["family"], _named(fork["parameters"]), fork["kendall_tau"]]
        for fork in result["forks"]
    )
    yield from _table("Forks", ["Assets", "Family", "Parameters", "Tau"], forks)
    errors = (
        [name, each["estimate"], each["standard_error"]] for name, each in (result["standard_errors"] or {}).items()
    )
    yield from _table("Standard errors", ["Parameter", "Estimate", "Standard error"], errors)
    yield from _matrix("Kendall's tau of the model", result["assets"], result["kendall_tau"])


def _gof(result: Json) -> Blocks:
    yield from _copula(result["fit"])
    rows = ([name, test["statistic"], _chance(test["p_value"])] for name, test in result["tests"].items())
    yield from _table("Goodness of fit (a small p-value rejects the model)", ["Test", "Statistic", "p-value"], rows)


def _risk(result: Json) -> Blocks:
    levels, top = result["levels"], max(result["levels"], key=lambda entry: entry["level"])
    title = f"Loss over {result['horizon']} day(s)" + (f" after {result['as_of']}" if result["as_of"] else "")
    rows = ([_percent(each["level"]), each["var"], each["es"], each["var_standard_error"]] for each in levels)
    yield from _table(
        f"{title}, on a value of {_cell(result['value'])}", ["Level", "VaR", "ES", "Std. error of VaR"], rows
    )
    for noun, shares in (("Asset", top["contributions"]), ("Sector", top["sector_contributions"])):
        largest = sorted(([name, share["var"], share["es"]] for name, share in shares.items()), key=lambda row: -row[2])
        yield from _table(f"Contributions at {_percent(top['level'])}", [noun, "VaR", "ES"], largest)
    stressed = (
        [stress["name"], stress["probability"], _percent(entry["level"]), entry["var"], entry["es"]]
        for stress in result["stress"]
        for entry in stress["levels"]
    )
    yield from _table("Under stress", ["Stress", "Probability", "Level", "VaR", "ES"], stressed)


def _backtest(result: Json) -> Blocks:
    dates, days = result["dates"], len(result["losses"])
    rows = [
        [
            model["name"],
            _percent(entry["level"]),
            entry["exceedances"],
            f"{entry['expected']:.1f}",
            entry["traffic_light"],
        ]
        + [_best_p_value(entry["tests"][name]) for name in _HEADLINE_TESTS]
        for model in result["models"]
        for entry in model["levels"]
    ]
    title = f"Backtest of {days:,} days" + (f", {dates[0]} to {dates[-1]}" if dates else "")
    headings = ["Model", "Level", "Exceedances", "Expected", "Light", *_HEADLINE_TESTS.values()]
    yield from _table(f"{title}, with exact p-values", headings, rows, len(rows))
    ranking = result["ranking"] if len(result["models"]) > 1 else None
    ranks = [[standing["name"], standing["rank"], standing["relative_loss"]] for standing in ranking or ()]
    yield from _table("Ranking by quantile loss", ["Model", "Rank", "Relative loss"], ranks, len(ranks))
    yield from (plain(f"{model['name']}. {model['verdict']}") for model in result["models"])
    yield plain("")


def _validate(result: Json) -> Blocks:
    title = (
        f"{result['exceedances']} exceedances of the {_percent(result['level'])} VaR in {len(result['var']):,} days, "
        f"against {result['expected']:.1f} expected: {result['traffic_light']}"
    )
    rows = (
        [name, test["statistic"], _chance(test["p_value"]), _chance(test["exact_p_value"])]
        for name, test in result["tests"].items()
    )
    yield from _table(title, ["Test", "Statistic", "p-value", "Exact p-value"], rows)
    yield from (plain(result["verdict"]), plain(""))


def _evaluate(result: Json) -> Blocks:
    densities, asked = result["log_density"], result["provenance"]["request"]["kendall_at"] or []
    points = zip(range(1, len(densities) + 1), densities, result["cdf"] or [None] * len(densities), strict=True)
    yield from _table("At each point", ["Point", "Log-density", "CDF"], points)
    yield from _table("Kendall function", ["At", "K"], zip(asked, result["kendall_cdf"] or [], strict=False))
    yield from _matrix("Kendall's tau", result["assets"], result["kendall_tau"])
    if result["reason"]:
        yield plain(result["reason"])


def _sample(result: Json) -> Blocks:
    assets = result["assets"]
    title = f"{len(result['samples']):,} draws"
    title += f" (the first {_MOST_COLUMNS} of {len(assets)} assets)" if len(assets) > _MOST_COLUMNS else ""
    rows = ([number, *row[:_MOST_COLUMNS]] for number, row in enumerate(result["samples"], 1))
    yield from _table(title, ["Row", *assets[:_MOST_COLUMNS]], rows)


VIEWS: dict[str, Callable[[Json], Blocks]] = {
    "degarch": _degarch,
    "fit": _fit,
    "gof": _gof,
    "risk": _risk,
    "backtest": _backtest,
    "validate": _validate,
    "evaluate": _evaluate,
    "sample": _sample,
}


def show(result: Json) -> None:
    """Print the tables to stdout, and the warnings and the seed to stderr."""
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for block in VIEWS[result["kind"]](result):
        console.print(block)
    messages = Console(stderr=True, soft_wrap=True)
    for warning in result["warnings"]:
        messages.print(plain(f"Warning ({warning['code']}): {warning['message']}", "yellow"))
    messages.print(plain(f"Seed: {result['provenance']['seed']}"))
