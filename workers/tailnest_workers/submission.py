"""From a submitted document to a queued job."""

import hashlib
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Annotated, Any, Self

import sqlalchemy as sa
from pydantic import Field, ValidationError, model_validator

from tailnest import engine
from tailnest.analyses.base import Request
from tailnest.analyses.realised import forecast_days
from tailnest.analyses.registry import ANALYSES
from tailnest.errors import InputError, explain
from tailnest.market import Selection
from tailnest.schema import Schema
from tailnest_workers.backend import Backend
from tailnest_workers.budget import check_budget
from tailnest_workers.portfolios import definitions, requests
from tailnest_workers.portfolios.documents import PortfolioReference
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.store import caller, datasets, jobs, sources
from tailnest_workers.store.database import Database

logger = logging.getLogger(__name__)


class Source(Schema):
    """What a job adds to a request."""

    dataset: str | None = None
    """The dataset's id, for the kinds that use data."""
    dataset_version: int | None = Field(None, ge=1, lt=2**31)
    """The newest when absent."""
    datasets: list[str] | None = Field(None, min_length=1, max_length=50)
    """In place of `dataset`: several, joined by date."""
    dataset_versions: dict[str, Annotated[int, Field(ge=1, lt=2**31)]] | None = None
    """By id. The newest of each dataset that is absent."""

    @model_validator(mode="after")
    def _names_its_data_once(self) -> Self:
        if self.datasets is not None and (self.dataset is not None or self.dataset_version is not None):
            raise ValueError("give either `dataset` and `dataset_version`, or `datasets` and `dataset_versions`")
        if self.dataset_version is not None and self.dataset_versions:
            raise ValueError("give either `dataset_version` or `dataset_versions`")
        if len(set(self.ids)) < len(self.ids):
            raise ValueError("datasets names one dataset twice")
        if strangers := [name[:60] for name in self.dataset_versions or () if name not in self.ids]:
            raise ValueError(f"dataset_versions names {strangers[0]!r}, which is not among the datasets")
        return self

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        try:
            return cls(**{name: value for name, value in document.items() if name in cls.model_fields})
        except ValidationError as error:
            raise explain(error) from None

    @property
    def ids(self) -> list[str]:
        return self.datasets or ([] if self.dataset is None else [self.dataset])

    def versions(self, database: Database) -> sources.Versions:
        asked = self.dataset_versions or {}
        return {
            each: datasets.resolve_version(database, each, asked.get(each, self.dataset_version)) for each in self.ids
        }


@dataclass(frozen=True)
class Prepared:
    work: engine.Work
    versions: sources.Versions = field(default_factory=dict)
    portfolio: PortfolioStamp | None = None

    def insert(self, connection: sa.Connection, **origin: Any) -> tuple[str, list[jobs.Ticket]]:
        datasets.hold(connection, *self.versions)
        if self.portfolio is not None:
            origin |= {"portfolio_id": self.portfolio.id, "portfolio": self.portfolio.model_dump(mode="json")}
        return jobs.insert(connection, self.work, **sources.columns(self.versions), **origin)


def parse(document: Mapping[str, Any]) -> tuple[Request, Source]:
    """Check a job's form, without looking at any data."""
    request = engine.parse({name: value for name, value in document.items() if name not in Source.model_fields})
    return request, Source.of(document)


def _last_day(database: Database, document: Mapping[str, Any]) -> date | None:
    """Where the request's data ends."""
    versions = Source.of(document).versions(database)
    ends = [datasets.get(database, dataset_id, version).last_date for dataset_id, version in versions.items()]
    last = max(filter(None, ends), default=None)
    try:
        asked = Selection(end=document.get("end")).end
    except ValidationError as error:
        raise explain(error) from None
    return min(filter(None, [last, asked]), default=None)


def _prepare_stored(database: Database, document: Mapping[str, Any], reference: PortfolioReference) -> Prepared:
    portfolio = definitions.get(database, reference.id)
    settings = requests.with_settings(requests.with_data(document, portfolio), portfolio)
    day = _last_day(database, settings)
    while True:
        with database.reading() as connection:
            written, stamp = requests.with_holdings(connection, settings, portfolio, reference.book, day)
        prepared = replace(prepare(database, written), portfolio=stamp)
        work = prepared.work
        if work.plan.request.kind != "risk" or work.table is None:
            return prepared
        # The prices of what is held may stop before the data does, and the holdings must be those of that close.
        days = forecast_days(work.request, work.table)
        if not days or stamp.holdings_date <= days[-1]:
            return prepared
        day = days[-1]


def prepare(database: Database, document: Any) -> Prepared:
    """Check a request plus `dataset` against the stored data."""
    if not isinstance(document, Mapping):
        raise InputError('A job is a JSON object, such as {"kind": "risk", "model": "student", "dataset": "<id>"}.')
    if reference := requests.reference_in(document):
        return _prepare_stored(database, document, reference)
    request, source = parse(document)
    if not ANALYSES[request.kind].needs_data:
        return Prepared(engine.prepare(request))
    if not source.ids:
        raise InputError(f"dataset: a {request.kind} job needs the id of a dataset, from POST /v1/datasets.")
    versions = source.versions(database)
    return Prepared(engine.prepare(request, datasets.load_joined(database, versions)), versions)


def _replay(database: Database, idempotency_key: str | None, fingerprint: str | None) -> jobs.Job | None:
    if idempotency_key is None or (found := jobs.with_key(database, idempotency_key)) is None:
        return None
    job, first_fingerprint = found
    if fingerprint != first_fingerprint:
        raise InputError(f"Idempotency-Key: it was used for job {job.id}, whose request differs. Send a new key.")
    return job


def submit(
    backend: Backend, document: Any, idempotency_key: str | None = None, request_id: str | None = None
) -> jobs.Job:
    """Queue a job, or return the one that this key has queued before."""
    database = backend.database
    if idempotency_key and caller.current().is_limited:
        # In the common space, it could come upon a job that it may not see.
        idempotency_key = f"{caller.current().key_id}\n{idempotency_key}"
    fingerprint = idempotency_key and hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
    if job := _replay(database, idempotency_key, fingerprint):
        return job
    prepared = prepare(database, document)
    check_budget(prepared.work, backend.settings)
    try:
        with database.writing() as connection:
            job_id, tickets = prepared.insert(
                connection, idempotency_key=idempotency_key, fingerprint=fingerprint, request_id=request_id
            )
            # Counting after the insert lets a twin of the job that filled the queue find that job, not a refusal.
            jobs.check_room(connection, backend.settings.max_queued_jobs)
            job = jobs.read(connection, job_id)
    except sa.exc.IntegrityError:
        if job := _replay(database, idempotency_key, fingerprint):
            return job
        raise
    backend.broker.publish(tickets)
    logger.info("job queued", extra={"job_id": job_id, "kind": job.kind, "parts": len(tickets)})
    return job
