"""Whatever a caller has as data, as one table."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from tailnest.errors import InputError, listed
from tailnest.market import Table, join
from tailnest.reading.datasets import Source, read
from tailnest.reading.formats.in_memory import as_pandas
from tailnest.reading.options import ReadOptions

Data: TypeAlias = "Source | Table | Sequence[Source | Table] | Sequence[Sequence[float]]"


def table_of(data: Any, options: Mapping[str, Any], names: Sequence[str] | str | None = None) -> Table:
    """Read what is not read yet, and join it all by date. `names` are those of an array's columns."""
    if unknown := [name for name in options if name not in ReadOptions.model_fields]:
        raise InputError(f"{unknown[0]}: unknown field. The read options are {listed(list(ReadOptions.model_fields))}.")
    data = as_pandas(data, [names] if isinstance(names, str) else names)
    sources = list(data) if isinstance(data, list | tuple) else [data]
    tables = {f"table {number}": each for number, each in enumerate(sources, 1) if isinstance(each, Table)}
    unread = [each for each in sources if not isinstance(each, Table)]
    if unread or not tables:
        tables["the other data"] = read(unread, **options)
    elif options and any(options != {"values": table.holds} for table in tables.values()):
        raise InputError(f"`{min(options)}` says how to read data, and a Table is read already. Give it to `read`.")
    return join(tables)
