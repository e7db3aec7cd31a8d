"""Everything that a user's program can depend on, as one line for each fact.

At a release, `python -m tests.release.surface > tests/fixtures/surface.txt` records it.
"""

import inspect
import tempfile
from pathlib import Path

import typer
from pydantic import BaseModel

import tailnest
from tailnest_service import cli, client
from tailnest_service.api.app import create_app
from tests.workers.scratch import scratch_backend

REQUIRED = " requires "
"""Marks the facts that may go, but may not appear on anything released."""


def _parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name in ("self", "cls"):
            continue
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name} takes {parameter.kind.description}"
            continue
        yield f"{name} takes {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at {position}"
        if parameter.default is parameter.empty:
            yield f"{name}{REQUIRED}{parameter.name}"
        else:
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"


def _members(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("tailnest")]
    yield name
    yield from (f"{name} is a {base.__name__}" for base in cls.__mro__ if issubclass(base, Exception))
    if not issubclass(cls, BaseModel) and inspect.isfunction(cls.__init__):
        yield from _parameters(f"{name}()", cls.__init__)
    for base in own:
        for member in [*vars(base), *inspect.get_annotations(base)]:
            if member.startswith(("_", "model_")):
                continue
            found = getattr(cls, member, None)
            yield from (
                _parameters(f"{name}.{member}", found)
                if inspect.isroutine(found) and callable(found)
                else [f"{name}.{member}"]
            )


def _python():
    named = {f"tailnest.{name}": getattr(tailnest, name) for name in tailnest.__all__}
    named |= {f"client.{name}": getattr(client, name) for name in ("Client", "ServiceError", "JobFailed")}
    for name, thing in named.items():
        if inspect.isclass(thing):
            yield from _members(name, thing)
        else:
            yield from _parameters(name, thing) if callable(thing) else [name]


def _flags(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} takes {flag}" for flag in parameter.opts + parameter.secondary_opts)
        if parameter.required:
            yield f"{name}{REQUIRED}{parameter.opts[0]}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _flags(f"{name} {word}", subcommand)


class _Fields:
    """Walks JSON schemas by field name, so that renaming or moving a class changes no line."""

    def __init__(self, definitions, sent):
        self._definitions, self._sent, self._tagged = definitions, sent, set()

    def of(self, path, schema, inside=()):
        if reference := schema.get("$ref"):
            if reference not in inside:
                yield from self.of(path, self._definitions[reference.rpartition("/")[2]], (*inside, reference))
            return
        fields = schema.get("properties", {})
        if tags := [f"{key}={fields[key]['const']}" for key in ("kind", "type") if "const" in fields.get(key, {})]:
            # A model or a request is the same wherever it may stand, so its fields are listed once.
            yield f"{path} may be {tags[0]}"
            if inside[-1] in self._tagged:
                return
            self._tagged.add(inside[-1])
            path = f"{'sent' if self._sent else 'answered'} {tags[0]}"
        yield path
        if "type" in schema and (self._sent or schema["type"] != "null"):
            yield f"{path} may be {schema['type']}"
        yield from (
            f"{path} may be {value!r}" for value in schema.get("enum", [schema["const"]] if "const" in schema else [])
        )
        if self._sent:
            yield from (f"{path}{REQUIRED}{name}" for name in schema.get("required", ()))
        for name, field in fields.items():
            yield from self.of(f"{path}.{name}", field, inside)
        for option in schema.get("anyOf", []) + schema.get("oneOf", []) + schema.get("allOf", []):
            yield from self.of(path, option, inside)
        for key in ("items", "additionalProperties"):
            if isinstance(schema.get(key), dict):
                yield from self.of(f"{path}[]", schema[key], inside)


def _http():
    with tempfile.TemporaryDirectory() as folder, scratch_backend("embedded", Path(folder)) as backend:
        document = create_app(backend).openapi()
    sent, answered = (_Fields(document["components"]["schemas"], side) for side in (True, False))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                yield from sent.of(f"{route} {parameter['in']} {parameter['name']}", parameter["schema"])
                if parameter.get("required"):
                    yield f"{route}{REQUIRED}{parameter['name']}"
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield from sent.of(f"{route} {media}", body.get("schema", {}))
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    yield f"{route} {status}"
                    yield from answered.of(
                        f"{route} {status}", response.get("content", {}).get("application/json", {}).get("schema", {})
                    )


def surface():
    return {*_python(), *_flags("$ tailnest", typer.main.get_command(cli.app)), *_http()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
