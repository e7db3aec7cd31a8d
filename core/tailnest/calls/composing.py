"""From a function's keywords to the one request document."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tailnest.calls.portfolios import holdings_in, is_file, portfolio_document
from tailnest.calls.values import plain
from tailnest.errors import InputError
from tailnest.reading import ReadOptions

Json = dict[str, Any]

MODEL_OPTIONS = ("calibration", "margins", "family", "reflect")
PORTFOLIO_FIELDS = ("weights", "positions", "amounts", "holdings", "value", "currency", "sectors", "map", "leave_out")
FILE_OPTIONS = {"portfolio_sheet": "sheet", "columns": "columns", "ignore": "ignore", "volatility": "volatility"}
_PLURALS = {"risk": {"level": "levels"}, "backtest": {"level": "levels", "model": "models"}}
_LISTS = ("levels", "models", "assets", "hedges", "what_if")
_STORED_DATA = ("dataset", "dataset_version", "datasets", "dataset_versions")


def without_stored_data(document: Mapping[str, Any]) -> Json:
    """Files take the place of a stored dataset, so that one document serves for both."""
    return {name: value for name, value in document.items() if name not in _STORED_DATA}


@dataclass(frozen=True)
class Call:
    """A call's keywords, sorted by what they are for."""

    kind: str
    portfolio: Any
    fields: Json
    read_options: Json

    @classmethod
    def of(cls, kind: str, portfolio: Any, keywords: Mapping[str, Any]) -> "Call":
        """A keyword that is None is one left out."""
        fields = {name: value for name, value in keywords.items() if value is not None}
        if fields.pop("kind", kind) != kind:
            raise InputError(f"kind: this is a {keywords['kind']!r} request, not {kind!r}. `run` takes any kind.")
        options = {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
        return cls(kind, portfolio, fields, options)


def compose(call: Call, columns: Sequence[str] | None = None) -> Json:
    """The request, unchecked. `columns` are the data's, which name weights that come in their order."""
    fields = dict(call.fields)
    others = {name: fields.pop(name) for name in ("benchmark", "previous") if name in fields}
    fields = _with_lists(call.kind, plain(fields))
    assets = fields.get("assets") or columns
    fields |= {name: portfolio_document(held, assets, name) for name, held in others.items()}
    return {"kind": call.kind, **_with_model_options(call.kind, _with_portfolio(call, fields, assets))}


def _with_lists(kind: str, fields: Json) -> Json:
    """One entry stands for a list of one."""
    plurals = _PLURALS.get(kind, {})
    for singular, plural in plurals.items():
        if singular in fields and plural in fields:
            raise InputError(f"Give `{singular}` or `{plural}`, not both.")
    fields = {plurals.get(name, name): value for name, value in fields.items()}
    return fields | {name: [fields[name]] for name in _LISTS if not isinstance(fields.get(name, []), list)}


def _with_portfolio(call: Call, fields: Json, assets: Sequence[str] | None) -> Json:
    if call.kind == "fit":
        return fields
    stated = {name: fields[name] for name in PORTFOLIO_FIELDS if name in fields}
    if isinstance(stated.get("weights"), list):
        stated |= portfolio_document(stated["weights"], assets, "weights")
    options = {option: fields[name] for name, option in FILE_OPTIONS.items() if name in fields}
    if is_file(call.portfolio):
        options["currency"] = stated.get("currency")
        held = holdings_in(call.portfolio, options, call.read_options, "portfolio_sheet")
    elif options:
        raise InputError(f"`{min(FILE_OPTIONS.keys() & fields)}` describes a holdings file: give one as `portfolio`.")
    else:
        held = {} if call.portfolio is None else portfolio_document(call.portfolio, assets)
    if twice := [name for name in stated if held.get(name) not in (None, stated[name])]:
        raise InputError(f"`{twice[0]}` is given both in `portfolio` and beside it. Leave one out.")
    if "reading" in held and (forms := [name for name in PORTFOLIO_FIELDS[:4] if name in stated]):
        raise InputError(f"Both `{forms[0]}` and a holdings file are given. Leave one out.")
    rest = {name: value for name, value in fields.items() if name not in stated and name not in FILE_OPTIONS}
    return rest | {"portfolio": held | stated} if held or stated else rest


def _with_model_options(kind: str, fields: Json) -> Json:
    options = {name: fields[name] for name in MODEL_OPTIONS if name in fields}
    default = "archimedean" if "family" in options else "recommended"

    def given_options(model: Any) -> Any:
        model = {"type": model} if isinstance(model, str) else model
        return {"type": default} | model | options if isinstance(model, dict) else model

    rest = {name: value for name, value in fields.items() if name not in options}
    if not fields.keys() & {"model", "models"}:
        if not options:
            return rest
        if "id" in fields.get("portfolio", {}):
            raise InputError(f"A stored portfolio may have a model of its own: with `{min(options)}`, name a `model`.")
    if kind == "backtest":
        return rest | {"models": [given_options(model) for model in fields.get("models", [default])]}
    return rest | {"model": given_options(fields.get("model", default))}
