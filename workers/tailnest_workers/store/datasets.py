"""Datasets and their versions. A version never changes, so a job can always be run again on the data that it saw."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from tailnest.errors import listed
from tailnest.market import BadCell, Holds, Reading, Revision, Table, join, revision_between
from tailnest.market import append as append_rows
from tailnest.notices import Notice, serious_first
from tailnest.reading import ReadOptions
from tailnest.schema import Schema
from tailnest_workers.errors import Conflict, NotFound
from tailnest_workers.store import caller, corrections, sources, table_format
from tailnest_workers.store.database import Database, find, new_id, now, storable
from tailnest_workers.store.jobs import UNFINISHED
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import dataset_versions as versions
from tailnest_workers.store.tables import datasets, jobs, portfolio_datasets, schedules


class _Description(Schema):
    assets: list[str]
    rows: int
    first_date: date | None
    last_date: date | None
    holds: Holds
    data_hash: str
    """What the provenance of a result from this version shows."""
    warnings: list[Notice]
    reading: Reading | None
    """How the upload that made this version was read."""
    bad_cells: list[BadCell] = []
    """A request that would use one is refused, until an appended row gives its value."""
    changes: Revision | None = None
    """Since the version before."""


class Dataset(_Description):
    """One version of a dataset."""

    id: str
    name: str
    version: int
    latest_version: int
    sample: str | None
    """The sample that it was made from, if any."""
    read_options: ReadOptions
    """Those of the first upload, which are the defaults for appended rows."""
    created_at: datetime
    updated_at: datetime
    """When this version was made."""


_DATASETS = sa.select(datasets, versions.c.version, versions.c.description, versions.c.created_at.label("updated_at"))
_DATASETS = _DATASETS.join_from(datasets, versions)
_LATEST = _DATASETS.where(versions.c.version == datasets.c.latest_version)


def _dataset(row: sa.Row) -> Dataset:
    columns = dict(row._mapping)
    return Dataset(**columns.pop("description"), **columns)


def _version_row(
    dataset_id: str, version: int, table: Table, kept_rows: int = 0, changes: Revision | None = None
) -> dict[str, Any]:
    description = _Description(
        assets=list(table.assets),
        rows=len(table.values),
        first_date=None if table.dates is None else table.dates[0].item(),
        last_date=None if table.dates is None else table.dates[-1].item(),
        holds=table.holds,
        data_hash=table.content_hash,
        warnings=serious_first(table.warnings),
        reading=table.reading,
        bad_cells=list(table.bad_cells),
        changes=changes,
    )
    return {
        "dataset_id": dataset_id,
        "version": version,
        "description": description.model_dump(mode="json"),
        "created_at": now(),
        "continues": kept_rows > 0,
        "format": table_format.FORMAT,
        "content": storable(table_format.encode(table, kept_rows), "The dataset"),
    }


def create(database: Database, name: str, table: Table, options: ReadOptions, sample: str | None = None) -> Dataset:
    first = _version_row(new_id(), 1, table)
    row = {"id": first["dataset_id"], "name": name, "latest_version": 1, "created_at": first["created_at"]}
    with database.writing() as connection:
        connection.execute(datasets.insert(), {**row, "read_options": options.model_dump(), "sample": sample})
        connection.execute(versions.insert(), first)
        return _dataset(find(connection, _LATEST, datasets, row["id"]))


def resolve_version(database: Database, dataset_id: str, version: int | None = None) -> int:
    """The newest version, or the one asked for if it exists."""
    with database.reading() as connection:
        latest = find(connection, sa.select(datasets.c.latest_version), datasets, dataset_id).latest_version
    if version is not None and not 1 <= version <= latest:
        raise NotFound(f"Dataset {dataset_id} has no version {version}; its newest is {latest}.")
    return version or latest


def get(database: Database, dataset_id: str, version: int | None = None) -> Dataset:
    query = _DATASETS.where(versions.c.version == resolve_version(database, dataset_id, version))
    with database.reading() as connection:
        return _dataset(find(connection, query, datasets, dataset_id))


def page(database: Database, span: Span) -> Page[Dataset]:
    with database.reading() as connection:
        return span.of(connection, _LATEST.order_by(datasets.c.created_at.desc(), datasets.c.id), _dataset)


@lru_cache(maxsize=4)
def load(database: Database, dataset_id: str, version: int) -> Table:
    dataset = get(database, dataset_id, version)
    earlier = sa.and_(versions.c.dataset_id == dataset_id, versions.c.version <= version)
    start = sa.select(sa.func.max(versions.c.version)).where(earlier, ~versions.c.continues).correlate(None)
    query = sa.select(versions.c.format, versions.c.content).where(
        earlier, versions.c.version >= start.scalar_subquery()
    )
    with database.reading() as connection:
        pieces = connection.execute(query.order_by(versions.c.version)).all()
    if not pieces:
        raise NotFound(f"Dataset {dataset_id} has just been deleted.")
    if any(piece.format != table_format.FORMAT for piece in pieces):
        raise Conflict(f"Dataset {dataset_id} is stored in a format from a newer tailnest.")
    values, dates = table_format.decode([piece.content for piece in pieces])
    warnings, bad_cells = tuple(dataset.warnings), tuple(dataset.bad_cells)
    return Table(tuple(dataset.assets), values, dates, dataset.holds, warnings, dataset.reading, bad_cells)


def load_joined(database: Database, versions: sources.Versions) -> Table:
    """These versions of one dataset or several, joined by date."""
    return join({f"dataset {each}": load(database, each, version) for each, version in versions.items()})


def newest(database: Database, dataset_ids: Iterable[str]) -> sources.Versions:
    return {each: resolve_version(database, each) for each in dataset_ids}


def append(database: Database, dataset_id: str, rows: Table, restate: bool = False) -> tuple[Dataset, bool]:
    """The dataset with these rows, and whether they changed anything. Rows sent twice make one version."""
    while True:
        version = resolve_version(database, dataset_id)
        before = load(database, dataset_id, version)
        after = append_rows(before, rows, restate)
        if after.content_hash == before.content_hash:
            return get(database, dataset_id, version), False
        # Storing only the new days keeps a daily append from copying the whole history each time.
        kept_rows = len(before.values) if table_format.starts_with(after, before) else 0
        row = _version_row(dataset_id, version + 1, after, kept_rows, revision_between(before, after))
        unchanged = datasets.update().where(datasets.c.id == dataset_id, datasets.c.latest_version == version)
        with database.writing() as connection:
            if connection.execute(unchanged.values(latest_version=version + 1)).rowcount:
                connection.execute(versions.insert(), row)
                corrections.of_prices(connection, dataset_id, before, after)
                return _dataset(find(connection, _LATEST, datasets, dataset_id)), True


def hold(connection: sa.Connection, *dataset_ids: str) -> None:
    """Keep datasets from being deleted until this transaction, which makes something that needs them, ends."""
    for dataset_id in dataset_ids:
        find(connection, sa.select(datasets.c.id).with_for_update(read=True, key_share=True), datasets, dataset_id)


def delete(database: Database, dataset_id: str) -> None:
    """Delete every version, unless an unfinished job, a portfolio or a schedule needs the dataset."""
    with database.writing() as connection:
        find(connection, sa.select(datasets.c.id).with_for_update(), datasets, dataset_id)
        needs = {
            "schedule": sa.select(schedules.c.id).where(sources.uses(schedules, dataset_id)),
            "portfolio": sa.select(portfolio_datasets.c.portfolio_id).filter_by(dataset_id=dataset_id),
            "unfinished job": sa.select(jobs.c.id).where(sources.uses(jobs, dataset_id), jobs.c.state.in_(UNFINISHED)),
        }
        for noun, query in needs.items():
            if users := connection.scalars(caller.current().narrowed(query)).all():
                raise Conflict(f"Dataset {dataset_id} is needed by {noun} {listed(users, 3)}. Delete that first.")
        if any(connection.execute(query).first() for query in needs.values()):
            raise Conflict(f"Dataset {dataset_id} is in use. A key without limits is told by what.")
        connection.execute(datasets.delete().where(datasets.c.id == dataset_id))
