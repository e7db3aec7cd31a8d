"""A dataset as it was read: one column per asset, gaps included."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailnest.notices import Notice
from tailnest.numerics.compiled import Floats

Dates = NDArray[np.datetime64]
Holds = Literal["prices", "log_returns", "uniforms"]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in date order with NaN where a value is missing. Returns are decimal log returns, whatever was read."""

    assets: tuple[str, ...]
    values: Floats
    dates: Dates | None = None
    holds: Holds = "prices"
    warnings: tuple[Notice, ...] = ()
