"""The base of every request, model and result document."""

import ast
import inspect
import itertools
import sys
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetCoreSchemaHandler


def _failing_fast(node: Any) -> Any:
    """Stop at a collection's first bad entry: reporting each of a million costs seconds and gigabytes."""
    if isinstance(node, dict):
        if node.get("type") in ("list", "dict", "tuple"):
            node["fail_fast"] = True
        _failing_fast([child for key, child in node.items() if key not in ("default", "metadata")])
    elif isinstance(node, list | tuple):
        for child in node:
            _failing_fast(child)
    return node


@cache
def _docstrings_in(module: str) -> dict[str, dict[str, str]]:
    """By class and field, the strings that follow a field's annotation."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (OSError, TypeError):
        return {}
    return {
        node.name: {
            field.target.id: inspect.cleandoc(str(after.value.value))
            for field, after in itertools.pairwise(node.body)
            if isinstance(field, ast.AnnAssign) and isinstance(field.target, ast.Name)
            if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
        }
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    }


def descriptions(schema: type[BaseModel]) -> dict[str, str]:
    """The fields' docstrings. pydantic would read them for every class as it is made, for a tenth of a start-up."""
    found = {}
    for name in schema.model_fields:
        owner = next((base for base in schema.__mro__ if name in inspect.get_annotations(base)), schema)
        if text := _docstrings_in(owner.__module__).get(owner.__name__, {}).get(name):
            found[name] = text
    return found


def _describe(document: dict[str, Any], schema: type[BaseModel]) -> None:
    for name, text in descriptions(schema).items():
        if (field := document["properties"].get(schema.model_fields[name].alias or name)) is not None:
            field["description"] = text


class Schema(BaseModel):
    """An immutable document that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, json_schema_extra=_describe)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return _failing_fast(handler(source))


class Options(Schema):
    """Fields that can be a URL's parameters, for which FastAPI needs the docstrings to have been read at once."""

    model_config = ConfigDict(use_attribute_docstrings=True)


def _check_level(level: float) -> float:
    if 0 < level <= 0.5:
        raise ValueError(f"a level is a confidence such as 0.99, not a tail probability: for {level:g}, {_hint(level)}")
    if not 0 < level < 1:
        raise ValueError(f"a level lies between 0.5 and 1, such as 0.99; got {level:g}")
    return level


def _hint(level: float) -> str:
    return f"write {1 - level:g}" if level < 0.5 else "choose a higher one"


Level = Annotated[float, AfterValidator(_check_level), Field(examples=[0.99])]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


def shorthand(field: str) -> Callable[[Any], Any]:
    """A validator that lets a bare string stand for `{field: string}`."""
    return lambda value: {field: value} if isinstance(value, str) else value
