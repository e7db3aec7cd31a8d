"""Documents that print briefly, however many numbers they hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tailnest.schema import Schema

_MOST_CHARACTERS, _MOST_ENTRIES = 100, 10


@dataclass(frozen=True)
class _Elided:
    text: str

    def __repr__(self) -> str:
        return self.text


def _briefly(value: Any) -> Any:
    if isinstance(value, Schema) and len(repr(value)) > _MOST_CHARACTERS:
        return _Elided(f"{type(value).__name__}(...)")
    if isinstance(value, list | dict) and (len(value) > _MOST_ENTRIES or len(repr(value)) > _MOST_CHARACTERS):
        return _Elided(f"<{type(value).__name__} of {len(value):,}>")
    return value


class Brief(Schema):
    """A document whose `repr` gives a long field by its size."""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        return ((name, _briefly(value)) for name, value in super().__repr_args__())
