"""Reading a dataset from files or a DataFrame."""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailnest.data.options import ReadOptions
from tailnest.data.table import Table


@dataclass(frozen=True)
class File:
    """A file held in memory. Its name names the asset where the content does not."""

    name: str
    content: bytes


def read(source: Any, *more: Any, **settings: Any) -> Table:
    """Read a clean CSV file, a JSON body or a DataFrame."""
    options = ReadOptions(**settings)
    if isinstance(source, list | tuple):
        source = source[0]
    if not isinstance(source, pd.DataFrame):
        content = source.content if isinstance(source, File) else Path(source).read_bytes()
        if content.lstrip().startswith(b"{"):
            body = json.loads(content)
            source = pd.DataFrame(body["series"], index=pd.to_datetime(body["dates"]) if body.get("dates") else None)
        else:
            source = pd.read_csv(io.BytesIO(content), float_precision="round_trip")
    if str(source.columns[0]).lower() == "date":
        source = source.set_index(pd.to_datetime(source.iloc[:, 0])).iloc[:, 1:]
    dates = source.index.to_numpy().astype("datetime64[D]") if isinstance(source.index, pd.DatetimeIndex) else None
    values = np.ascontiguousarray(source.to_numpy(float)) / (100 if options.percent else 1)
    assets = tuple(map(str, source.columns))
    if options.values == "simple_returns":
        return Table(assets, np.log1p(values), dates, "log_returns")
    return Table(assets, values, dates, options.values)
