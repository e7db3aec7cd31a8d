"""From a submitted document to a queued job."""

import hashlib
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from pydantic import Field, ValidationError

from tailnest import engine
from tailnest.analyses.registry import ANALYSES
from tailnest.errors import InputError, explain
from tailnest.schema import Schema
from tailnest_workers.backend import Backend
from tailnest_workers.store import datasets, jobs
from tailnest_workers.store.database import Database

logger = logging.getLogger(__name__)


class Source(Schema):
    """What a job adds to a request."""

    dataset: str | None = None
    """The dataset's id, for the kinds that use data."""
    dataset_version: int | None = Field(None, ge=1, lt=2**31)
    """The newest when absent."""


@dataclass(frozen=True)
class Prepared:
    work: engine.Work
    dataset_id: str | None = None
    dataset_version: int | None = None

    def insert(self, connection: sa.Connection, **origin: Any) -> tuple[str, list[jobs.Ticket]]:
        if self.dataset_id is not None:
            datasets.hold(connection, self.dataset_id)
        source = {"dataset_id": self.dataset_id, "dataset_version": self.dataset_version}
        return jobs.insert(connection, self.work, **source, **origin)


def prepare(database: Database, document: Any) -> Prepared:
    """Check a request plus `dataset` against the stored data."""
    if not isinstance(document, Mapping):
        raise InputError('A job is a JSON object, such as {"kind": "risk", "model": "student", "dataset": "<id>"}.')
    request = engine.parse({name: value for name, value in document.items() if name not in Source.model_fields})
    try:
        source = Source(**{name: value for name, value in document.items() if name in Source.model_fields})
    except ValidationError as error:
        raise explain(error) from None
    if not ANALYSES[request.kind].needs_data:
        return Prepared(engine.prepare(request))
    if source.dataset is None:
        raise InputError(f"dataset: a {request.kind} job needs the id of a dataset, from POST /v1/datasets.")
    version = datasets.resolve_version(database, source.dataset, source.dataset_version)
    return Prepared(engine.prepare(request, datasets.load(database, source.dataset, version)), source.dataset, version)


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
    fingerprint = idempotency_key and hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
    if job := _replay(database, idempotency_key, fingerprint):
        return job
    prepared = prepare(database, document)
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
