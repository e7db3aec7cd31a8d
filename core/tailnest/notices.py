"""Warnings that travel with a result.

Any code may call `warn`. Inside `collecting` the notice lands in that block's list, which is how a result gets its
`warnings`; outside, as when a copula class is used directly, it becomes a Python warning.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

from tailnest.schema import Schema

Severity = Literal["serious", "caution", "info"]


class Notice(Schema):
    """Something that the user should know before relying on a result."""

    code: str
    message: str
    severity: Severity = "caution"
    """`info` asks for nothing; `serious` means that the figures should not be used as they are."""


class TailnestWarning(UserWarning):
    """A notice raised while no result was collecting them."""


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def warn(code: str, message: str, severity: Severity = "caution") -> None:
    """Report a clamp, repair, fallback or doubt. Exact repeats are kept once."""
    notices = _collected.get()
    if notices is None:
        warnings.warn(f"{code}: {message}", TailnestWarning, stacklevel=2)
    elif (notice := Notice(code=code, message=message, severity=severity)) not in notices:
        notices.append(notice)


def relay(notices: Iterable[Notice]) -> None:
    """Pass on notices that an inner `collecting` block held back."""
    for notice in notices:
        warn(notice.code, notice.message, notice.severity)


def serious_first(notices: Iterable[Notice]) -> list[Notice]:
    """Within one severity the order stays."""
    return sorted(notices, key=lambda notice: get_args(Severity).index(notice.severity))


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Hold back the notices raised in this block; the caller relays or summarises them."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)
