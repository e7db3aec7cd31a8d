"""`risk`, `backtest`, `fit` and `optimise`: a request written as flags."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tailnest.errors import InputError
from tailnest_service.cli import portfolios
from tailnest_service.cli.command import flags_of
from tailnest_service.cli.execution import Place, hand_out
from tailnest_service.cli.flags.data import DataFlags
from tailnest_service.cli.flags.fields import by_name, read_request, value_of, with_settings, with_value
from tailnest_service.cli.flags.groups import flag
from tailnest_service.cli.flags.holdings import PortfolioFlags
from tailnest_service.cli.flags.outputs import Outputs
from tailnest_service.cli.flags.requests import (
    Basis,
    Fitting,
    Forecast,
    Levels,
    Model,
    Models,
    Prices,
    Window,
    level_of,
    levels_of,
    names_of,
)

Json = dict[str, Any]


@dataclass(frozen=True)
class Shared:
    """What every verb takes."""

    context: typer.Context
    fitting: Fitting
    basis: Basis
    reading: DataFlags
    place: Place
    outputs: Outputs
    prices: Prices = None

    def run(self, kind: str, own: Json, forecast: Forecast | None = None, held: PortfolioFlags | None = None) -> None:
        forecast, held, data = forecast or Forecast(), held or PortfolioFlags(), self.prices or []
        files = self.outputs.files(self.basis.report, [*data, held.portfolio, self.basis.request])
        if not (data or self.place.server):
            raise InputError(f"Give a file of prices: tailnest {kind} prices.csv. Or give --server and a --dataset.")
        if data and self.basis.dataset:
            raise InputError("Both files and --dataset are given. Leave one out.")
        options = self.reading.options()
        request = self._request(kind, self.fitting.keywords() | forecast.keywords() | own, forecast)
        result, beside = self.place.run(held.applied(request, options), data, options)
        hand_out(result, beside, self.outputs, files, flags_of(self.context))

    def _request(self, kind: str, keywords: Json, forecast: Forecast) -> Json:
        from tailnest.calls import Call, compose, without_stored_data

        fields = read_request(self.basis.request) if self.basis.request else {}
        if self.basis.dataset:
            fields = without_stored_data(fields) | {"datasets": self.basis.dataset}
        for path, value in keywords.items():
            if value is not None:
                fields = with_value(fields, path.split("."), value)
        stated = forecast.portfolio()
        if forecast.stored is not None:
            stated["id"] = portfolios.id_on(self.place.server, forecast.stored)
        changes = by_name(forecast.changes, "--changes", "WTI=absolute") or {}
        for name, value in stated.items():
            fields = with_value(fields, ["portfolio", name], value)
        for column, how in changes.items():
            fields = with_value(fields, ["market", "changes", column], how)
        fields = with_settings(fields, self.basis.settings)
        portfolio = None if kind == "fit" else fields.pop("portfolio", None)
        call = Call.of(kind, portfolio or None, fields)
        if call.read_options:
            raise InputError(f"`{min(call.read_options)}` says how to read data, and is no field of a request.")
        return compose(call)


def _model(text: str | None) -> Any:
    return text and value_of(text, "--model")


def risk(
    *,
    model: Model = None,
    level: Levels = None,
    window: Annotated[str | None, flag("--window", "N|stressed", "The returns to fit to; by default 1000.")] = None,
    benchmark: Annotated[Path | None, flag("--benchmark", "FILE", "A holdings file to compare with.")] = None,
    stress: Annotated[list[str] | None, flag("--stress", "JSON", "A scenario, or an episode's name. Repeat.")] = None,
    forecast: Forecast,
    held: PortfolioFlags,
    shared: Shared,
) -> None:
    """Today's VaR and ES, and where they come from."""
    scenarios = [value_of(text, "--stress") for text in stress or ()]
    own = {
        "model": _model(model),
        "levels": levels_of(level),
        "window": window and value_of(window, "--window"),
        "benchmark": benchmark,
        "stress": [{"replay": each} if isinstance(each, str) else each for each in scenarios] or None,
    }
    shared.run("risk", own, forecast, held)


def backtest(
    *,
    model: Models = None,
    level: Levels = None,
    window: Window = None,
    days: Annotated[int | None, flag("--days", "N", "Test the last so many; by default all.", min=1)] = None,
    refit_every: Annotated[int | None, flag("--refit-every", "DAYS", "By default 1.", min=1)] = None,
    forecast: Forecast,
    held: PortfolioFlags,
    shared: Shared,
) -> None:
    """Test past forecasts, and rank the models."""
    models = [_model(text) for text in names_of(model) or ()] or None
    own = {"models": models, "levels": levels_of(level), "window": window, "days": days, "refit_every": refit_every}
    shared.run("backtest", own, forecast, held)


def fit(
    *,
    model: Model = None,
    window: Window = None,
    standard_errors: Annotated[bool, flag("--standard-errors", None, "Find them by the bootstrap.")] = False,
    shared: Shared,
) -> None:
    """Fit a copula, and show its parameters."""
    shared.run("fit", {"model": _model(model), "window": window, "standard_errors": standard_errors or None})


def optimise(
    *,
    objective: Annotated[
        Literal["min_es", "risk_parity", "hedge"] | None, flag("--objective", None, "By default min_es.")
    ] = None,
    hedge: Annotated[list[str] | None, flag("--hedge", "NAME", "An asset to hedge with. Repeat.")] = None,
    min_weight: Annotated[float | None, flag("--min-weight", "SHARE", "For every asset; by default 0.")] = None,
    max_weight: Annotated[float | None, flag("--max-weight", "SHARE", "For every asset.")] = None,
    model: Model = None,
    level: Annotated[str | None, flag("--level", "LEVEL", "Of the ES; by default 97.5%.")] = None,
    window: Window = None,
    forecast: Forecast,
    held: PortfolioFlags,
    shared: Shared,
) -> None:
    """Find weights or a hedge by their ES."""
    hedges = [value_of(text, "--hedge") if text.startswith("{") else text for text in names_of(hedge) or ()]
    own = {
        "objective": objective or ("hedge" if hedges else None),
        "hedges": hedges or None,
        "constraints.min_weight": min_weight,
        "constraints.max_weight": max_weight,
        "model": _model(model),
        "level": level and level_of(level),
        "window": window,
    }
    shared.run("optimise", own, forecast, held)
