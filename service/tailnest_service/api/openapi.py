"""The OpenAPI document. Bodies are parsed by the core, not by FastAPI, so their schemas are added here."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import create_model
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from tailnest.analyses.registry import ANALYSES
from tailnest_service.api.access import repeats
from tailnest_service.api.generators import SCHEMAS, fit_for_generators, renamed
from tailnest_service.api.problems import Problem
from tailnest_workers.oversight.breaches import Comment
from tailnest_workers.portfolios.documents import PortfolioDefinition, PortfolioReference
from tailnest_workers.scheduling.documents import Definition
from tailnest_workers.submission import Source

_BODIES = (Definition, PortfolioDefinition, PortfolioReference, Comment)
_DATASET = {"dataset": "0123456789abcdef01234567"}


def _body(content: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": content}}


def _json_body(schema: str, examples: dict[str, Any]) -> dict[str, Any]:
    shown = {name: {"summary": name, "value": value} for name, value in examples.items()}
    return _body({"application/json": {"schema": {"$ref": SCHEMAS + schema}, "examples": shown}})


_BINARY = {"type": "string", "format": "binary"}
_SERIES = {
    "type": "object",
    "required": ["series"],
    "properties": {
        "dates": {"type": "array", "items": {"type": "string", "format": "date"}},
        "series": {"type": "object", "additionalProperties": {"type": "array", "items": {"type": ["number", "null"]}}},
    },
}
FILES_BODY = _body(
    {
        "application/octet-stream": {"schema": _BINARY},
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "required": ["files"],
                "properties": {"files": {"type": "array", "items": _BINARY}},
            }
        },
        "application/json": {
            "schema": _SERIES,
            "example": {"dates": ["2024-01-02", "2024-01-03"], "series": {"BA": [251.8, 243.9], "KO": [59.8, 60.0]}},
        },
    }
)
JOB_BODY = _json_body(
    "JobRequest", {kind: {**each.example, **(_DATASET if each.needs_data else {})} for kind, each in ANALYSES.items()}
)
_NIGHTLY = {
    "name": "Nightly VaR",
    "cron": "30 18 * * MON-FRI",
    "timezone": "Europe/London",
    "request": {"kind": "risk", "model": "student", **_DATASET},
    "limits": [{"level": 0.99, "var": 0.04}],
}
SCHEDULE_BODY = _json_body("Definition", {"nightly": _NIGHTLY})
SCHEDULE_CHANGE_BODY = _json_body("DefinitionChange", {"pause": {"enabled": False}})
_FUNDS = {
    "name": "Funds",
    "currency": "USD",
    "datasets": [_DATASET["dataset"]],
    "limits": [{"book": "Fund A", "level": 0.99, "var": 250_000}, {"book": "Fund B", "rule": "ucits"}],
}
PORTFOLIO_BODY = _json_body("PortfolioDefinition", {"funds": _FUNDS})
PORTFOLIO_CHANGE_BODY = _json_body("PortfolioChange", {"rename": {"name": "Equity funds"}})
_HELD = {"holdings": [{"asset": "KO", "quantity": 1000, "book": "Fund A"}]}
HOLDINGS_BODY = _body(
    FILES_BODY["requestBody"]["content"] | _json_body("Portfolio", {"held": _HELD})["requestBody"]["content"]
)
COMMENT_BODY = _json_body("Comment", {"comment": {"comment": "The hedge is put on today."}})
RESULT = {"$ref": SCHEMAS + "JobResult"}


def _core_schemas() -> dict[str, Any]:
    requests: list[Any] = [
        create_model(f"{kind.title()}Job", __base__=(Source, each.request), __doc__=each.request.__doc__)
        for kind, each in ANALYSES.items()
    ]
    results: list[Any] = [each.result for each in ANALYSES.values()]
    models: list[tuple[Any, JsonSchemaMode]] = [(model, "validation") for model in (*requests, *_BODIES)]
    models += [(model, "serialization") for model in (*results, Problem)]
    references, document = models_json_schema(models, ref_template=SCHEMAS + "{model}")
    schemas = document["$defs"]
    for kind, result in zip(ANALYSES, results, strict=True):
        name = references[result, "serialization"]["$ref"].removeprefix(SCHEMAS)
        schemas[name]["properties"]["kind"] = {"type": "string", "const": kind}
    schemas["DefinitionChange"] = {**schemas["Definition"], "title": "DefinitionChange", "required": []}
    schemas["PortfolioChange"] = {**schemas["PortfolioDefinition"], "title": "PortfolioChange", "required": []}
    # Without an id it is a portfolio that is written out, so a request needs none.
    del schemas["PortfolioReference"]["required"]
    for request in requests:
        fields = schemas[request.__name__]["properties"]
        if "portfolio" in fields:
            written = fields["portfolio"].get("anyOf") or [{"$ref": fields["portfolio"].pop("$ref")}]
            fields["portfolio"]["anyOf"] = [*written, {"$ref": SCHEMAS + "PortfolioReference"}]
    for name, mode, members in (("JobRequest", "validation", requests), ("JobResult", "serialization", results)):
        choices = [references[member, mode] for member in members]  # type: ignore[index]
        mapping = {kind: choice["$ref"] for kind, choice in zip(ANALYSES, choices, strict=True)}
        schemas[name] = {"oneOf": choices, "discriminator": {"propertyName": "kind", "mapping": mapping}}
    return schemas


def _fields(schema: dict[str, Any]) -> set[str]:
    return set(schema.get("properties", ()))


def document(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        made = get_openapi(title=app.title, version=app.version, summary=app.summary, routes=app.routes)
        core = _core_schemas()
        # A route's class and one of the core may share a name and nothing else.
        own = made["components"]["schemas"]
        clashes = [name for name in own if name in core and _fields(own[name]) != _fields(core[name])]
        names = {name: f"Core{name}" for name in clashes}
        core = {names.get(name, name): schema for name, schema in renamed(core, names).items()}
        made["components"]["schemas"] = {**core, **own}
        made["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        made["security"] = [{"key": []}, {}]
        for item in made["paths"].values():
            if item.get("post", {}).get("operationId") in repeats.ROUTES:
                item["post"].setdefault("parameters", []).append(repeats.PARAMETER)
        app.openapi_schema = fit_for_generators(made)
    return app.openapi_schema
