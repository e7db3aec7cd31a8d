"""The dates and sizes of fixed coupons."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator


def _spelled_out(name: object) -> object:
    """Let `ACT/360`, `Act/Act (ICMA)` and `Actual/365F` pass."""
    if not isinstance(name, str):
        return name
    name = re.sub(r"\bact\b", "actual", name.lower())
    return re.sub(r"[ _(]*(icma|isma|fixed|f)\)?$", "", name).strip()


Frequency = Literal[1, 2, 3, 4, 6, 12]
DayCount = Annotated[
    Literal["actual/actual", "actual/360", "actual/365", "30/360", "30e/360"], BeforeValidator(_spelled_out)
]
