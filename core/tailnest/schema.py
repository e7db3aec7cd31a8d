"""The base of every request, model and result document."""

from collections.abc import Callable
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


class Schema(BaseModel):
    """An immutable document that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return _failing_fast(handler(source))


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
