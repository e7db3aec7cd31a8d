"""What every holding has."""

import re
from abc import abstractmethod
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from tailnest.market import major_unit
from tailnest.portfolio.instruments.legs import Leg
from tailnest.schema import Schema

Amount = Annotated[float, Field(ge=-1e18, le=1e18)]
Positive = Annotated[float, Field(gt=0, le=1e18)]
Rate = Annotated[float, Field(ge=-1, le=100)]
Name = Annotated[str, Field(min_length=1, max_length=300)]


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


def _tidy_path(path: str) -> str:
    steps = [step.strip() for step in path.split("/") if step.strip()]
    if not 0 < len(steps) <= 20:
        raise ValueError("a book is a path of 1 to 20 names, such as 'Fund A/Equity'")
    return "/".join(steps)


class Terms(Schema):
    """The base of the types of holding."""

    type: str
    id: Name | None = None
    """Unique in the portfolio; by default made from the terms."""
    book: Annotated[Name, AfterValidator(_tidy_path)] | None = None
    """A path such as `Fund A/Equity`."""
    tags: dict[Name, Name] = Field({}, max_length=50)

    @abstractmethod
    def label(self) -> str:
        """What a person would call it."""

    @abstractmethod
    def legs(self, base: str | None) -> list[Leg]:
        """What it comes to in a portfolio whose currency is `base`."""

    def times(self, multiple: float) -> Self:
        """So many times this holding. A negative multiple is the other side of it."""
        sizes = {field: getattr(self, field, None) for field in ("quantity", "amount", "face")}
        return self.model_copy(update={field: multiple * size for field, size in sizes.items() if size is not None})

    def currencies(self) -> list[str]:
        """Those that it names."""
        currency = getattr(self, "currency", None)
        return [] if currency is None else [major_unit(currency)[0]]


def quoted_in(currency: str | None, base: str | None) -> tuple[str | None, float]:
    """The currency of a price, and how much of it one point is."""
    return (base, 1.0) if currency is None else major_unit(currency)
