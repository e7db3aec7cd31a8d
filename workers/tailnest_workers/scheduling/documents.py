"""What a schedule and its runs look like to a client."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from tailnest.notices import Notice
from tailnest.schema import Schema, shorthand
from tailnest_workers.oversight.checks import Check, Report
from tailnest_workers.oversight.figures import Measures
from tailnest_workers.portfolios.documents import Name
from tailnest_workers.portfolios.limits import Limits, RuleName, RuleTest, if_set

Event = Literal["finish", "breach", "late"]
Cause = Literal["tick", "catch_up", "manual", "arrival"]


class Webhook(Schema):
    """Where to send a signed POST when a run ends, breaches a limit or is late."""

    url: str = Field(max_length=2000)
    on: list[Event] = Field(["finish", "breach", "late"], min_length=1, max_length=3)
    secret: str | None = Field(None, min_length=16, max_length=200, exclude=True)
    """Signs the deliveries. One is drawn when absent. It is never shown again."""


class Definition(Schema):
    """A request to run by the calendar on a dataset's newest version."""

    name: Name
    cron: str = Field(max_length=200, examples=["30 18 * * MON-FRI"])
    timezone: str = Field("UTC", max_length=100, examples=["Europe/London"])
    request: dict[str, Any]
    """As for a job, with `dataset`, `datasets` or a stored `portfolio`."""
    limits: Limits = []
    """Besides those of a stored portfolio."""
    webhook: Annotated[Webhook | None, BeforeValidator(shorthand("url"))] = None
    stale_after_days: int = Field(4, ge=0, le=3660)
    """A run is flagged when its data ends more calendar days than this before it."""
    holdings_stale_after_days: int = Field(0, ge=0, le=3660)
    """A run is flagged when its stored holdings are dated more calendar days than this before its close.
    Holdings of a single date are taken as fixed, unless the schedule runs `on_arrival`."""
    late_after_minutes: float = Field(30, gt=0, le=1_000_000)
    """A run is flagged when it has not ended this long after it was due."""
    enabled: bool = True
    on_arrival: bool = False
    """Run as soon as a close's prices and holdings are in. `cron` is then the deadline, at which it runs anyway."""

    @model_validator(mode="before")
    @classmethod
    def _has_its_portfolio_in_the_request(cls, fields: Any) -> Any:
        """A stored portfolio may stand beside the request, which is then by default its risk."""
        if not isinstance(fields, dict) or "portfolio" not in fields:
            return fields
        request = fields.get("request", {"kind": "risk"})
        if not isinstance(request, dict) or "portfolio" in request:
            raise ValueError("give `portfolio` once, in the `request`")
        rest = {name: value for name, value in fields.items() if name != "portfolio"}
        return rest | {"request": request | {"portfolio": fields["portfolio"]}}


class Breach(Schema):
    level: float
    measure: Literal["var", "es"]
    value: float
    limit: float
    book: str | None = if_set()
    rule: RuleName | None = if_set()
    test: RuleTest | None = if_set()


class Realised(Schema):
    """What the portfolio went on to lose over the forecast's horizon."""

    date: date
    loss: float
    exceeded: list[float]
    """The levels whose VaR the loss exceeded."""
    first_loss: float | None = if_set()
    """What it was before holdings or prices were corrected."""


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
    checks: list[Check] = []
    """Every limit that was in force when the run started. Empty in runs from before these were kept."""
    breaches: list[Breach] = []
    reports: list[Report] = []
    stale: bool = False
    warnings: list[Notice] = []


class Run(Outcome):
    """One entry in a schedule's history."""

    id: str
    schedule: str
    due_at: datetime
    cause: Cause
    state: Literal["pending", "succeeded", "failed", "cancelled"]
    late: bool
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
