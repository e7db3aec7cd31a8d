"""Keywords spelt out at run time, since `help` and notebooks do not look inside an unpacked TypedDict."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from pydantic.fields import FieldInfo

from tailnest.reading import ReadOptions
from tailnest.schema import Schema, descriptions

Function = TypeVar("Function", bound=Callable[..., Any])

_BESIDES = """Besides the request's fields:

`values`, `percent`, `dates`, `times`, `decimal`, `encoding`, `sheet` and `column` say how to read the data.
`calibration`, `margins`, `family` and `reflect` are set on the model. `progress=False` hides the bar."""
_OF_PORTFOLIOS = """
`weights`, `positions`, `amounts`, `holdings`, `value`, `currency`, `sectors`, `map` and `leave_out` are set on the
portfolio. `portfolio_sheet`, `columns`, `ignore` and `volatility` say how to read a holdings file."""


def _default(field: FieldInfo | None) -> Any:
    default = None if field is None else field.default
    if isinstance(default, list):
        return [getattr(entry, "type", entry) for entry in default] or None
    return getattr(default, "type", None) if isinstance(default, Schema) else None if default == {} else default


def _described(fields: Iterable[tuple[str, FieldInfo]], texts: Mapping[str, str]) -> str:
    lines = []
    for name, field in fields:
        lines.append(name if _default(field) is None else f"{name} = {_default(field)!r}")
        lines += textwrap.wrap(texts.get(name, ""), 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def spelt_out(keywords: Any, request: type[Schema]) -> Callable[[Function], Function]:
    """Put the keywords in the signature and the docstring, with the request's own defaults and descriptions."""
    own = {name: field for name, field in request.model_fields.items() if name in keywords.__annotations__}
    fields = {**own, **ReadOptions.model_fields}
    defaults = {name: _default(fields.get(name)) for name in [*own, *keywords.__annotations__]} | {"progress": True}

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        named = [each.replace(annotation=each.empty) for each in signature.parameters.values()][:-1]
        added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=d) for name, d in defaults.items()]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *added])
        besides = _BESIDES + (_OF_PORTFOLIOS if "portfolio" in request.model_fields else "")
        described = _described(own.items(), descriptions(request))
        parts = [inspect.getdoc(function) or "", "The request's fields:", described, besides]
        function.__doc__ = "\n\n".join(parts)
        return function

    return decorate
