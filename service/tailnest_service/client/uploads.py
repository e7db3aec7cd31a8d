"""Files, folders and frames as the parts of an upload."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tailnest.errors import InputError
from tailnest_service.client.connection import Json

Part = tuple[str, tuple[str, Any]]


def _files_of(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    return sorted(file for file in source.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))


def _parquet(frame: Any) -> bytes:
    """It keeps every digit, and the service reads it as `tailnest.read` reads the frame."""
    frame = frame.rename(columns=str)
    # Parquet has one type for a column, and a column of objects may hold several.
    mixed = [name for name, kind in frame.dtypes.items() if kind == "object"]
    try:
        return frame.astype(dict.fromkeys(mixed, "string")).to_parquet()
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"The DataFrame cannot be sent: {str(error)[:200]}") from None


def _each(sources: Sequence[Any]) -> Iterator[Any]:
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            from tailnest.reading import as_pandas

            source = as_pandas(source)
        yield from _each(source) if isinstance(source, list | tuple) else [source]


def _from_memory(source: Any, options: Json) -> tuple[str, bytes, Json]:
    """A name, the content, and the read options that the source settles."""
    import pandas as pd

    from tailnest.market import Table
    from tailnest.reading import File

    if isinstance(source, File):
        return source.name, source.content, {}
    if isinstance(source, Table):
        if options.get("percent") or options.get("values", source.holds) != source.holds:
            raise InputError(f"A Table is read already, and holds {source.holds}: leave out `values` and `percent`.")
        if source.bad_cells:
            raise InputError("This Table has cells that could not be read, which would arrive as gaps. Send its files.")
        return "table.parquet", _parquet(source.to_frame()), {"values": source.holds, "percent": False}
    if isinstance(source, pd.Series):
        source = source.to_frame("asset" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"Cannot send a {type(source).__name__}: give a path, a folder, a frame or a Table.")
    return "frame.parquet", _parquet(source), {}


def parts_of(sources: Sequence[Any], options: Json, stack: ExitStack) -> tuple[list[Part], Json]:
    """The parts, whose files `stack` closes, and the read options that a `Table` among them settles."""
    parts: list[Part] = []
    settled: Json = {}
    for source in _each(sources):
        if isinstance(source, str | os.PathLike):
            try:
                files = _files_of(Path(source))
                parts += [("files", (file.name, stack.enter_context(file.open("rb")))) for file in files]
            except OSError as error:
                raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
        else:
            name, content, own = _from_memory(source, options | settled)
            parts.append(("files", (name, content)))
            settled |= own
    if settled and len(parts) > 1 and settled["values"] != options.get("values", "prices"):
        raise InputError(f"A Table of {settled['values']} is sent with other data: set `values` to say that all is.")
    return parts, settled
