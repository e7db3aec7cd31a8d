"""Writing a file that a person asked for."""

import os
from pathlib import Path

from tailnest.errors import InputError


def save(path: str | os.PathLike[str], content: str | bytes) -> None:
    try:
        Path(path).expanduser().write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def check_suffix(path: str | os.PathLike[str], form: str, *suffixes: str) -> None:
    """A name may have no suffix, but not that of another format: no program would open the file."""
    if (suffix := Path(path).suffix.lower()) and suffix not in suffixes:
        raise InputError(f"Cannot write {path}: this is {form}, so end the name in {suffixes[0]}, not {suffix}.")
