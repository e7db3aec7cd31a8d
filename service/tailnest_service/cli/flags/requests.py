"""The flags that stand for a request's common fields. Each group gives them as the Python functions' keywords."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tailnest.errors import InputError
from tailnest_service.cli.flags.fields import SetFlag, by_name
from tailnest_service.cli.flags.groups import flag
from tailnest_service.cli.flags.holdings import columns_by_name
from tailnest_service.cli.flags.outputs import ReportFlag

Json = dict[str, Any]

Prices = Annotated[list[Path] | None, typer.Argument(metavar="PRICES", help="Data files or folders, joined by date.")]
Seed = Annotated[int | None, flag("--seed", "N", "Drawn and reported when absent.", min=0)]
Window = Annotated[int | None, flag("--window", "N", "The returns to fit to.", min=1)]
_MODELS = "such as recommended (the default), student, hopac, kendall or historical, or one as JSON"
Model = Annotated[str | None, flag("--model", "MODEL", f"A model, {_MODELS}.")]
Models = Annotated[list[str] | None, flag("--model", "MODEL", f"A model, {_MODELS}. Repeat to compare several.")]
Levels = Annotated[list[str] | None, flag("--level", "LEVEL", "Such as 0.99 or 99%. Repeat. By default 95% and 99%.")]


def level_of(text: str) -> float:
    try:
        level = round(float(text[:-1]) / 100, 12) if text.endswith("%") else float(text)
    except ValueError:
        level = 0
    if not 0.5 < level < 1:
        raise InputError(f"--level: a level is a confidence between 0.5 and 1, such as 0.99 or 99%; got {text}.")
    return level


def levels_of(texts: list[str] | None) -> list[float] | None:
    return [level_of(part) for part in names_of(texts) or ()] or None


def names_of(texts: list[str] | None) -> list[str] | None:
    """From a flag that is repeated, or holds several between commas. JSON stays whole."""
    parts = [part for text in texts or () for part in ([text] if text.startswith("{") else text.split(","))]
    return [part.strip() for part in parts] or None


@dataclass(frozen=True)
class Basis:
    """What a verb's request starts from and ends with."""

    request: Annotated[Path | None, flag("--request", "FILE", "A JSON request, whose fields the flags replace.")] = None
    settings: SetFlag = None
    dataset: Annotated[list[str] | None, flag("--dataset", "ID", "With --server: a stored dataset. Repeat.")] = None
    report: ReportFlag = None


@dataclass(frozen=True)
class Fitting:
    assets: Annotated[list[str] | None, flag("--assets", "A,B", "By default the portfolio's, else all.")] = None
    start: Annotated[str | None, flag("--start", "DATE", "The first return to use.")] = None
    end: Annotated[str | None, flag("--end", "DATE", "The last return to use.")] = None
    missing: Annotated[
        Literal["drop", "fill", "estimate", "reject"] | None,
        flag("--missing", None, "What to do with a date that only some assets have. By default drop."),
    ] = None
    proxy: Annotated[list[str] | None, flag("--proxy", "NAME=COLUMN", "Stands in where NAME has no data.")] = None
    family: Annotated[str | None, flag("--family", "NAME", "The model's, such as clayton or gumbel.")] = None
    seed: Seed = None

    def keywords(self) -> Json:
        proxies = self.proxy and columns_by_name(self.proxy, "--proxy")
        same = {name: getattr(self, name) for name in ("start", "end", "missing", "family", "seed")}
        return same | {"assets": names_of(self.assets), "proxies": proxies or None}


def _sizes(name: str, help: str) -> Any:
    return flag(name, "NAME=NUMBER,...", help)


@dataclass(frozen=True)
class Forecast:
    horizon: Annotated[int | None, flag("--horizon", "DAYS", "In trading days; by default 1.", min=1)] = None
    simulations: Annotated[int | None, flag("--simulations", "N", "Scenarios to draw.", min=100)] = None
    calibration: Annotated[
        Literal["none", "tracked", "anchored"] | None, flag("--calibration", None, "How the forecasts are scaled.")
    ] = None
    changes: Annotated[
        list[str] | None, flag("--changes", "NAME=absolute", "For a rate, or a price that can fall below zero.")
    ] = None
    weights: Annotated[list[str] | None, _sizes("--weights", "Shares of the value, in place of a file.")] = None
    positions: Annotated[list[str] | None, _sizes("--positions", "Units held.")] = None
    amounts: Annotated[list[str] | None, _sizes("--amounts", "Money in each asset.")] = None
    value: Annotated[float | None, flag("--value", "MONEY", "What weights are shares of.")] = None
    stored: Annotated[str | None, flag("--stored", "NAME", "With --server: a stored portfolio, by name or id.")] = None

    def keywords(self) -> Json:
        return {name: getattr(self, name) for name in ("horizon", "simulations", "calibration")}

    def portfolio(self) -> Json:
        """The fields of `portfolio` that the flags give."""
        sizes = {
            name: by_name(getattr(self, name), f"--{name}", "KO=0.6") for name in ("weights", "positions", "amounts")
        }
        return {name: given for name, given in (sizes | {"value": self.value}).items() if given is not None}
