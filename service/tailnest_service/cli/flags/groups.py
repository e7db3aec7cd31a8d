"""Flags that several commands share, declared once as the fields of a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import typer


def flag(name: str, metavar: str | None, help: str, **checks: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, **checks)


def _flattened(taker: Any) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(taker).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            yield from _flattened(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _called(taker: Any, given: dict[str, Any]) -> Any:
    arguments = {
        name: _called(each.annotation, given) if dataclasses.is_dataclass(each.annotation) else given[name]
        for name, each in inspect.signature(taker).parameters.items()
    }
    return taker(**arguments)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer: each parameter that is a dataclass stands for a flag for each of its fields."""

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        _called(command, given)

    flat = list(_flattened(command))
    vars(gathering)["__signature__"] = inspect.Signature(flat)
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathering
