"""The errors that tailnest raises on purpose."""

from collections.abc import Sequence

from pydantic import ValidationError


class TailnestError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(TailnestError, ValueError):
    """The request or the data cannot be used as given."""


class LimitError(InputError):
    """The input is past a configured limit."""


class TooFewRows(InputError):
    """The chosen data is too short for the request."""


class FitError(TailnestError):
    """A model could not be fitted to valid input."""


def explain(error: ValidationError, subject: str = "") -> InputError:
    """Turn pydantic's findings into one message that names each field."""
    findings = []
    errors = error.errors(include_url=False, include_input=False)
    for finding in errors[:5]:
        place = ".".join(str(step) for step in (subject, *finding["loc"]) if step != "")
        unknown = finding["type"] == "extra_forbidden"
        text = "unknown field" if unknown else finding["msg"].removeprefix("Value error, ")
        findings.append(f"{place}: {text}" if place else text)
    past_limit = any(isinstance(finding.get("ctx", {}).get("error"), LimitError) for finding in errors)
    return (LimitError if past_limit else InputError)("; ".join(dict.fromkeys(findings)))


def listed(names: Sequence[object], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
