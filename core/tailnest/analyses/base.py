"""The shape that every analysis has: plan, compute, combine."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from tailnest import presenting
from tailnest.brevity import Brief
from tailnest.market import Selection
from tailnest.notices import Notice
from tailnest.schema import Schema, Seed

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

FigureName = Literal[
    "distribution",
    "contributions",
    "backtest",
    "tree",
    "kendall_tau",
    "weights",
    "bic_over_time",
    "volatility",
    "draws",
]
Output = dict[str, Any]
"""What a part gives: JSON values and NumPy arrays, nested at will. Tuples come back as lists."""


class Request(Schema):
    """The fields that all requests share."""

    kind: str
    seed: Seed | None = None
    """Drawn and reported when absent."""

    def drawn_seed(self) -> int:
        """The seed, which the engine fills in before it plans."""
        assert self.seed is not None
        return self.seed


class DataRequest(Selection, Request):
    """A request that chooses assets and dates from a dataset."""


class Provenance(Brief):
    """What it takes to get the same numbers again."""

    version: str
    seed: int
    data_hash: str | None
    request: dict[str, Any]


class Result(Schema):
    """The fields that all results share."""

    kind: str
    warnings: list[Notice]
    provenance: Provenance

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Each table that has rows, by name. `records` has one observation in each row, as the CSV does."""
        return presenting.result_frames(self.model_dump(mode="json"))

    def plot(self, name: FigureName | None = None) -> "Figure":
        """A Plotly figure: the main one, or the one named. A name that this result lacks lists those that it has."""
        return presenting.figure_of(self.model_dump(mode="json"), name)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook with a sheet for each table."""
        presenting.check_suffix(path, "a workbook", ".xlsx")
        presenting.save(path, presenting.result_xlsx(self.model_dump(mode="json")))

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write every table and figure as one page that needs no network."""
        presenting.check_suffix(path, "a web page", ".html", ".htm")
        presenting.save(path, presenting.result_page(self.model_dump(mode="json")))

    def __repr__(self) -> str:
        return presenting.result_text(self.model_dump(mode="json"), type(self).__name__)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return presenting.result_view(self.model_dump(mode="json"))


RequestT = TypeVar("RequestT", bound=Request)
DataT = TypeVar("DataT")
PartT = TypeVar("PartT")


@dataclass(frozen=True)
class Plan(Generic[RequestT, DataT, PartT]):
    """A checked request, cut into parts that depend on the request and the data alone."""

    request: RequestT
    """With the defaults that depend on the data filled in; planning it again gives the same plan."""
    data: DataT
    """Whatever `combine` needs besides the parts' outputs."""
    parts: Sequence[PartT]
    quick: bool = True
    """Whether the whole job takes seconds, and so goes ahead of batch work."""
    cost: float = 0.0
    """Estimated CPU seconds for all the parts. The engine fills it in, from `cost.py`."""


@dataclass(frozen=True)
class Analysis:
    """One request kind."""

    request: type[Request]
    result: type[Result]
    plan: Callable[[Any, Any], Plan]
    """`plan(request, table)` raises InputError for whatever can be known at submission. It fits nothing."""
    compute: Callable[[Any], Output]
    combine: Callable[[Any, Sequence[Output]], Schema]
    """`combine(plan, outputs)` gives the result's own fields; the engine adds those of `Result`."""
    example: dict[str, Any]
    needs_data: bool = True
    """Without data, `plan` gets None for the table."""
