"""Making, changing and deleting stored portfolios. Each change is a version, so limits keep their history."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter, ValidationError

from tailnest.errors import InputError, explain, listed
from tailnest.market import Market
from tailnest.models import AnyModel
from tailnest.portfolio import Portfolio
from tailnest_workers.errors import Conflict
from tailnest_workers.portfolios import holdings, requests
from tailnest_workers.portfolios.documents import PortfolioDefinition, PortfolioVersion, StoredPortfolio
from tailnest_workers.store import datasets, sources
from tailnest_workers.store.database import Database, find, new_id, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import portfolio_datasets, portfolio_versions, portfolios, schedules

_REQUEST_FIELDS: dict[str, Any] = {"model": AnyModel, "market": Market, "benchmark": Portfolio}
_STATE = StoredPortfolio.model_fields.keys() - PortfolioDefinition.model_fields.keys()


def _schedules_of(connection: sa.Connection, portfolio_id: str) -> list[str]:
    query = sa.select(schedules.c.id).where(schedules.c.portfolio_id == portfolio_id)
    return list(connection.scalars(query.order_by(schedules.c.created_at)))


def _portfolio(connection: sa.Connection, row: sa.Row) -> StoredPortfolio:
    return StoredPortfolio(
        **row.definition,
        id=row.id,
        version=row.version,
        latest_holdings=holdings.latest(connection, row.id),
        schedules=_schedules_of(connection, row.id),
        created_at=row.created_at,
        updated_at=row.updated_at,
    )


def _parse(document: Any) -> PortfolioDefinition:
    """The fields of state are passed over, so that what was read can be sent back."""
    if not isinstance(document, Mapping):
        raise InputError('A portfolio is a JSON object, such as {"name": "Funds", "datasets": ["<id>"]}.')
    if "holdings" in document:
        raise InputError("holdings: they have dates of their own; send them to /v1/portfolios/{id}/holdings/{date}.")
    try:
        definition = PortfolioDefinition.model_validate({key: document[key] for key in document if key not in _STATE})
    except ValidationError as error:
        raise explain(error) from None
    for field, kind in _REQUEST_FIELDS.items():
        if (value := getattr(definition, field)) is not None:
            try:
                TypeAdapter(kind).validate_python(value)
            except ValidationError as error:
                raise explain(error, field) from None
    if len(set(definition.datasets)) < len(definition.datasets):
        raise InputError("datasets: one is listed twice.")
    if definition.benchmark is None and any(limit.test == "relative" for limit in definition.limits):
        raise InputError("limits: a relative rule compares the VaR with that of a `benchmark`, so give one.")
    return definition


def write(connection: sa.Connection, portfolio_id: str, old: sa.Row | None, new: dict[str, Any] | None) -> None:
    """Every change of a definition: `old` is the locked row, None to create; `new` is None to delete."""
    this = portfolios.c.id == portfolio_id
    if new is None:
        connection.execute(portfolios.delete().where(this))
        return
    datasets.hold(connection, *new["datasets"])
    moment, version = now(), 1 if old is None else old.version + 1
    columns = {"definition": new, "version": version}
    if old is None:
        connection.execute(
            portfolios.insert(), {**columns, "id": portfolio_id, "created_at": moment, "updated_at": moment}
        )
    else:
        connection.execute(portfolios.update().where(this).values(**columns, updated_at=moment))
    connection.execute(portfolio_versions.insert(), {**columns, "portfolio_id": portfolio_id, "created_at": moment})
    connection.execute(portfolio_datasets.delete().where(portfolio_datasets.c.portfolio_id == portfolio_id))
    for dataset_id in new["datasets"]:
        connection.execute(portfolio_datasets.insert(), {"portfolio_id": portfolio_id, "dataset_id": dataset_id})
    for schedule in connection.execute(sa.select(schedules).where(schedules.c.portfolio_id == portfolio_id)).all():
        if not requests.brings_own_data(schedule.definition["request"]):
            following = schedules.update().where(schedules.c.id == schedule.id)
            connection.execute(following.values(sources.schedule_columns(new["datasets"])))


def read(connection: sa.Connection, portfolio_id: str) -> StoredPortfolio:
    return _portfolio(connection, find(connection, sa.select(portfolios), portfolios, portfolio_id))


def hold(connection: sa.Connection, portfolio_id: str) -> None:
    """Keep the portfolio from being deleted or held by another until this transaction, which saves a schedule, ends."""
    find(connection, sa.select(portfolios.c.id).with_for_update(key_share=True), portfolios, portfolio_id)


def create(database: Database, document: Any) -> StoredPortfolio:
    definition, portfolio_id = _parse(document), new_id()
    with database.writing() as connection:
        write(connection, portfolio_id, None, definition.model_dump(mode="json"))
        return read(connection, portfolio_id)


def change(database: Database, portfolio_id: str, document: Any, *, merge: bool) -> StoredPortfolio:
    """Replace the definition or, with `merge`, only the fields given."""
    with database.writing() as connection:
        old = find(connection, sa.select(portfolios).with_for_update(key_share=True), portfolios, portfolio_id)
        definition = _parse({**old.definition, **document} if merge and isinstance(document, Mapping) else document)
        if not definition.datasets and old.definition["datasets"] and _schedules_of(connection, portfolio_id):
            raise Conflict(f"Portfolio {portfolio_id} has a schedule, which needs its datasets.")
        if (new := definition.model_dump(mode="json")) != old.definition:
            write(connection, portfolio_id, old, new)
        return read(connection, portfolio_id)


def delete(database: Database, portfolio_id: str) -> None:
    """Its holdings, record and breaches go with it; its jobs stay."""
    with database.writing() as connection:
        old = find(connection, sa.select(portfolios).with_for_update(), portfolios, portfolio_id)
        if users := _schedules_of(connection, portfolio_id):
            raise Conflict(f"Portfolio {portfolio_id} is needed by schedule {listed(users, 3)}. Delete that first.")
        write(connection, portfolio_id, old, None)


def get(database: Database, portfolio_id: str) -> StoredPortfolio:
    with database.reading() as connection:
        return read(connection, portfolio_id)


def page(database: Database, span: Span) -> Page[StoredPortfolio]:
    query = sa.select(portfolios).order_by(portfolios.c.created_at.desc(), portfolios.c.id)
    with database.reading() as connection:
        return span.of(connection, query, lambda row: _portfolio(connection, row))


def _version(row: sa.Row) -> PortfolioVersion:
    return PortfolioVersion(**row.definition, version=row.version, updated_at=row.created_at)


def _versions_of(portfolio_id: str) -> sa.Select:
    return sa.select(portfolio_versions).where(portfolio_versions.c.portfolio_id == portfolio_id)


def at_version(connection: sa.Connection, portfolio_id: str, version: int) -> PortfolioVersion | None:
    """None once the portfolio is deleted."""
    row = connection.execute(_versions_of(portfolio_id).where(portfolio_versions.c.version == version)).first()
    return None if row is None else _version(row)


def versions(database: Database, portfolio_id: str, span: Span) -> Page[PortfolioVersion]:
    with database.reading() as connection:
        find(connection, sa.select(portfolios.c.id), portfolios, portfolio_id)
        return span.of(connection, _versions_of(portfolio_id).order_by(portfolio_versions.c.version.desc()), _version)
