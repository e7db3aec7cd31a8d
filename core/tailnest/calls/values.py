"""Python's values as the JSON that a request is made of."""

import datetime
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from tailnest.errors import InputError, listed


def plain(value: Any) -> Any:
    """Series become objects, arrays lists and dates text. What JSON cannot hold is left for the request to refuse."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, pd.Series | Mapping):
        names = [str(plain(name)) for name, _ in value.items()]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{listed(repeated)} is given more than once. Add its entries up, or keep one.")
        return {name: plain(entry) for name, (_, entry) in zip(names, value.items(), strict=True)}
    if isinstance(value, np.datetime64):
        return plain(pd.Timestamp(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat() if value is pd.NaT else value.date().isoformat()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return value.item()
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return [plain(entry) for entry in value]
    return value
