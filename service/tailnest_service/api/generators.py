"""The rules that an OpenAPI document must keep for a client to be generated from it, whatever classes it is made of."""

import re
from collections.abc import Iterator
from typing import Any

SCHEMAS = "#/components/schemas/"
Json = dict[str, Any]
_FILE = {"schema": {"type": "string", "format": "binary"}}


def renamed(node: Any, names: dict[str, str]) -> Any:
    """With the references to these schemas changed."""
    if isinstance(node, dict):
        return {key: renamed(value, names) for key, value in node.items()}
    if isinstance(node, list):
        return [renamed(value, names) for value in node]
    if isinstance(node, str) and node.startswith(SCHEMAS):
        name = node.removeprefix(SCHEMAS)
        return SCHEMAS + names.get(name, name)
    return node


def _spellings(name: str) -> Iterator[str]:
    """Pydantic tells classes of one name apart by their modules' paths. As little of the path is used as will do."""
    words = [re.sub(r"[\W_]+(.?)", lambda found: found[1].upper(), f"_{word}") for word in name.split("__")]
    for start in reversed(range(max(len(words) - 1, 1))):
        yield "".join(words[start:])


def _class_names(schemas: Json) -> dict[str, str]:
    """A generator makes one class for each schema, named by its title without punctuation."""
    names: dict[str, str] = {}
    for name in sorted(schemas, key=lambda name: (not name.isalnum(), name)):
        spellings = [*_spellings(name), *(f"{next(_spellings(name))}{number}" for number in range(2, 100))]
        names[name] = next(spelling for spelling in spellings if spelling not in names.values())
    return names


def _may_be_object(field: Any) -> bool:
    if not isinstance(field, dict):
        return False
    inner = [*field.get("anyOf", ()), *field.get("oneOf", ()), field.get("items")]
    return "$ref" in field or field.get("type") == "object" or any(map(_may_be_object, inner))


def _with_safe_defaults(schema: Json, is_change: bool) -> Json:
    """A generated client sends every default, so a PATCH must have none. One for an object cannot be generated."""
    fields = {name: dict(field) for name, field in schema.get("properties", {}).items()}
    for field in fields.values():
        if is_change:
            field.pop("default", None)
        elif field.get("default") is not None and _may_be_object(field):
            field["x-default"] = field.pop("default")
    return schema | {"properties": fields} if fields else schema


def _offer_files_as_bytes(document: Json) -> None:
    """A generator drops an answer whose media type it does not know, such as a workbook's."""
    operations = [operation for item in document["paths"].values() for operation in item.values()]
    for response in (response for operation in operations for response in operation.get("responses", {}).values()):
        if _FILE in response.get("content", {}).values():
            response["content"]["application/octet-stream"] = _FILE


def fit_for_generators(document: Json) -> Json:
    _offer_files_as_bytes(document)
    patches = [item["patch"] for item in document["paths"].values() if "patch" in item]
    changes = {patch["requestBody"]["content"]["application/json"]["schema"]["$ref"] for patch in patches}
    schemas = document["components"]["schemas"]
    names = _class_names(schemas)
    document["components"]["schemas"] = {
        names[name]: _with_safe_defaults(schema, SCHEMAS + name in changes) | {"title": names[name]}
        for name, schema in schemas.items()
    }
    return renamed(document, names)
