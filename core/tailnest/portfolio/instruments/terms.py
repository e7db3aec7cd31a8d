"""What every holding has."""

from typing import Annotated

from pydantic import AfterValidator, Field

from tailnest.schema import Schema

Amount = Annotated[float, Field(ge=-1e18, le=1e18)]
Positive = Annotated[float, Field(gt=0, le=1e18)]
Rate = Annotated[float, Field(ge=-1, le=100)]
Name = Annotated[str, Field(min_length=1, max_length=300)]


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
