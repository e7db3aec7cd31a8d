"""Arrays and the frames of other libraries, as pandas frames."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from tailnest.errors import InputError


class ArrowFrame(Protocol):
    """A frame of Polars, PyArrow or any library that can hand its columns to Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def _is_rows(source: Any) -> bool:
    first = source[0] if isinstance(source, list | tuple) and source else None
    return isinstance(first, Real) or (first is not None and _is_rows(first))


def _array_frame(source: Any, names: Sequence[str] | None) -> pd.DataFrame:
    try:
        # A masked value is a missing one, whatever lies under the mask.
        values: np.ndarray = np.ma.asarray(source, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError("An array holds numbers alone, in rows of one length. For dates, give a DataFrame.") from None
    if values.ndim not in (1, 2):
        raise InputError(f"An array has a row for each day and a column for each asset; got the shape {values.shape}.")
    frame = pd.DataFrame(values)
    if names is not None and len(names) != frame.shape[1]:
        raise InputError(f"assets: names the array's {frame.shape[1]} columns, and has {len(names)} names.")
    return frame.set_axis(list(names or (f"X{number}" for number in range(1, frame.shape[1] + 1))), axis="columns")


def as_pandas(source: Any, names: Sequence[str] | None = None) -> Any:
    """A frame for whatever holds columns in memory; anything else as it is. `names` are those of an array's columns."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return source
    if (isinstance(source, np.ndarray) and source.dtype.names is None) or _is_rows(source):
        return _array_frame(source, names)
    if hasattr(source, "collect_schema") and hasattr(source, "collect"):
        source = source.collect()
    try:
        if hasattr(source, "__arrow_c_stream__"):
            table = pa.table(source.to_frame() if hasattr(source, "to_frame") else source)
            return table.to_pandas(date_as_object=False, use_threads=False)
        return pd.DataFrame(source) if isinstance(source, Mapping | np.ndarray) else source
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"Cannot read this {type(source).__name__} as columns: {error}.") from None
