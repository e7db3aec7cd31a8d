"""A request's fields, from a file and from flags."""

import sys
from pathlib import Path
from typing import Annotated, Any

from tailnest.errors import InputError
from tailnest_service.cli.flags.groups import flag

Json = dict[str, Any]

SetFlag = Annotated[
    list[str] | None,
    flag("--set", "FIELD=VALUE", "Any field, as JSON or text: --set market.classes.WTI=commodity. Repeat."),
]


def _json(text: str | bytes, subject: str) -> Any:
    from tailnest_service.documents import parse_json

    return parse_json(text.encode(errors="surrogateescape") if isinstance(text, str) else text, subject)


def read_request(path: Path) -> Json:
    try:
        content = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    request = _json(content, "The request" if str(path) == "-" else str(path))
    if not isinstance(request, dict):
        raise InputError(f'{path}: a request is a JSON object, such as {{"kind": "risk", "model": "student"}}.')
    return request


def value_of(text: str, subject: str) -> Any:
    """JSON where it is that or opens like it, and otherwise the text."""
    try:
        return _json(text, subject)
    except InputError:
        if text.lstrip().startswith(("{", "[")):
            raise
        return text


def by_name(texts: list[str] | None, name: str, example: str) -> Json | None:
    """Each text is a JSON object, or NAME=VALUE pairs between commas. A name such as `EURUSD=X` keeps its own sign."""
    found: Json = {}
    for text in texts or ():
        if text.lstrip().startswith("{"):
            pairs = list(value_of(text, name).items())
        else:
            pairs = [(key, value_of(value, name)) for key, _, value in (p.rpartition("=") for p in text.split(","))]
        for key, value in pairs:
            if not key.strip():
                raise InputError(f"{name}: write a name and its value, such as {example}; got {text!r}.")
            if key.strip() in found:
                raise InputError(f"{name}: {key.strip()} is given twice.")
            found[key.strip()] = value
    return found or None


def with_value(document: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    if isinstance(document, list):
        return [with_value(entry, steps, value) for entry in document]
    inner = {"type": document} if isinstance(document, str) else document if isinstance(document, dict) else {}
    return inner | {steps[0]: with_value(inner.get(steps[0]), steps[1:], value)}


def with_settings(document: Json, settings: list[str] | None) -> Json:
    """A path through a list, as in `models.reflect`, sets the field on every entry."""
    for setting in settings or ():
        path, equals, text = setting.partition("=")
        if not (equals and all(steps := path.split("."))):
            raise InputError(f"--set: write a field and its value, such as missing=fill; got {setting!r}.")
        document = with_value(document, steps, value_of(text, f"--set {path}"))
    return document
