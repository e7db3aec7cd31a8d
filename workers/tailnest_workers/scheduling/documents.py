"""What a schedule and its runs look like to a client."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tailnest.notices import Notice
from tailnest.schema import Level, Schema, shorthand

Event = Literal["finish", "breach"]
Cause = Literal["tick", "catch_up", "manual"]


def _printable(name: str) -> str:
    if not name.isprintable() or not name.strip():
        raise ValueError("a name is not blank and holds no control characters")
    return name


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]


class RiskLimit(Schema):
    """A ceiling on VaR, ES or both, in the units of the portfolio's value."""

    level: Level | None = None
    """One of the request's levels; all of them when absent."""
    var: float | None = None
    es: float | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.var is None and self.es is None:
            raise ValueError("a limit sets var, es or both")
        return self


class Webhook(Schema):
    """Where to send a signed POST when a run ends or breaches a limit."""

    url: str = Field(max_length=2000)
    on: list[Event] = Field(["finish", "breach"], min_length=1, max_length=2)
    secret: str | None = Field(None, min_length=16, max_length=200, exclude=True)
    """Signs the deliveries. One is drawn when absent. It is never shown again."""


class Definition(Schema):
    """A request to run by the calendar on a dataset's newest version."""

    name: Name
    cron: str = Field(max_length=200, examples=["30 18 * * MON-FRI"])
    timezone: str = Field("UTC", max_length=100, examples=["Europe/London"])
    request: dict[str, Any]
    """As for a job, with `dataset` or `datasets`."""
    limits: Annotated[
        list[RiskLimit],
        Field(max_length=50),
        BeforeValidator(lambda value: [value] if isinstance(value, dict) else value or []),
    ] = []
    webhook: Annotated[Webhook | None, BeforeValidator(shorthand("url"))] = None
    stale_after_days: int = Field(4, ge=0, le=3660)
    """A run is flagged when its data ends more calendar days than this before it."""
    enabled: bool = True


class Measures(Schema):
    level: float
    var: float | None
    es: float | None


class Breach(Schema):
    level: float
    measure: Literal["var", "es"]
    value: float
    limit: float


class Realised(Schema):
    """What the portfolio went on to lose over the forecast's horizon."""

    date: date
    loss: float
    exceeded: list[float]
    """The levels whose VaR the loss exceeded."""


class Delivery(Schema):
    id: str
    event: Event
    state: Literal["pending", "delivered", "failed"]
    attempts: int
    error: str | None


class Outcome(Schema):
    error: str | None = None
    as_of: date | None = None
    """The last day of the data behind the figures."""
    levels: list[Measures] = []
    breaches: list[Breach] = []
    stale: bool = False
    warnings: list[Notice] = []


class Run(Outcome):
    """One entry in a schedule's history."""

    id: str
    schedule: str
    due_at: datetime
    cause: Cause
    state: Literal["pending", "succeeded", "failed", "cancelled"]
    job: str | None
    """Null if the request was refused, or once the job is deleted."""
    dataset: str
    dataset_version: int
    dataset_versions: dict[str, int]
    """Of every dataset that it ran on, by id."""
    realised: Realised | None
    """Null until the dataset reaches the end of the horizon."""
    deliveries: list[Delivery]
    created_at: datetime
    finished_at: datetime | None


class Schedule(Definition):
    """A definition with its state."""

    id: str
    next_run_at: datetime | None
    last_run: Run | None
    webhook_secret: str | None = None
    """Shown only in the answer that drew it."""
    created_at: datetime
    updated_at: datetime
