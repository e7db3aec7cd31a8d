"""A message names a field as a request has it. This adds how the command at hand takes that field."""

import re
import shlex
from collections.abc import Collection

# Nested fields that have a flag of their own.
_FLAGS = {
    "market.changes": "--changes NAME=absolute",
    "proxies": "--proxy NAME=COLUMN",
    "levels": "--level",
    "amounts": "--amounts NAME=MONEY",
    "hedges": "--hedge",
    "portfolio_sheet": "--portfolio-sheet",
}
_FIELD = re.compile(r'`"?([a-z_]+(?:\.[\w]+)*)"?(?:(?:=|: )([^`]+))?`')
_OF_REQUESTS, _OF_MODELS = ("market.", "price_cap", "fill_limit"), ("calibration.", "margins")


def _as_flag(field: str, value: str, flags: Collection[str]) -> str | None:
    written = _FLAGS.get(field, f"--{field.replace('_', '-')}")
    if written.split()[0] not in flags:
        # The commands with `--family` also hand a model's options to the model.
        settable = _OF_REQUESTS + _OF_MODELS if "--family" in flags else _OF_REQUESTS
        return f"--set {field}=VALUE" if "--set" in flags and field.startswith(settable) else None
    if not value or value == "true" or "..." in value:
        return written
    unquoted = value.strip('"')
    return f"{written.split()[0]} {shlex.quote(value if value.startswith('{') else unquoted)}"


def with_flags(message: str, flags: Collection[str]) -> str:
    named = _FIELD.findall(re.sub(r"`(\w+)` in `margins`", r"`margins.\1`", message))
    found = (_as_flag(field, value, flags) for field, value in named)
    written = [each for each in dict.fromkeys(found) if each]
    # `--dates` says nothing beside `--dates dmy`.
    written = [each for each in written if not any(other.startswith(f"{each} ") for other in written)]
    return f"{message} (As flags: {', '.join(written)}.)" if written else message
