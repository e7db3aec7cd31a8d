"""Strict JSON from a request's body or a file."""

import json
import math
import re
from collections import Counter
from typing import Any, NoReturn

from tailnest import limits
from tailnest.errors import InputError, LimitError

_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_BRACKET = re.compile(r"[\[\]{}]")
# Far more than any request has, and few enough that their objects fit in memory.
_MOST_CONTAINERS = 2_000_000


def _check_nesting(text: str, subject: str) -> None:
    # A fork takes two levels, an object and its list of children; the rest leaves room for the request around a tree.
    deepest = 2 * limits.TREE_DEPTH.value + 20
    if text.count("[") + text.count("{") <= deepest:
        return
    depth = 0
    for seen, bracket in enumerate(_BRACKET.finditer(_STRING.sub("", text))):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > deepest:
            raise LimitError(
                f"{subject} nests more than {deepest} levels deep, past the limit of {limits.TREE_DEPTH.value} "
                f"{limits.TREE_DEPTH.unit} for a tree (set by {limits.TREE_DEPTH.variable})."
            )
        if seen > 2 * _MOST_CONTAINERS:
            raise LimitError(f"{subject} is past the limit of {_MOST_CONTAINERS:,} lists and objects.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the name {name[:60]!r} appears twice in one object")
    return members


def _no_number(text: str) -> NoReturn:
    raise ValueError(f"{text[:30]} is not a finite number")


def _finite(text: str) -> float:
    return number if math.isfinite(number := float(text)) else _no_number(text)


def parse_json(content: bytes, subject: str) -> Any:
    """Refuses what would otherwise be misread in silence, such as a repeated name, or could not be stored."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        raise InputError(f"{subject} is not UTF-8 text (byte {error.start:,}).") from None
    _check_nesting(text, subject)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_float=_finite, parse_constant=_no_number)
        if _ESCAPED_SURROGATE.search(text):
            json.dumps(document, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise InputError(f"{subject} is not valid JSON: a \\u escape is half of a surrogate pair.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{subject} is not valid JSON: {error}.") from None
    return document
