import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tailnest.reading.datasets import read
from tailnest.reading.options import ReadOptions
from tailnest_workers.errors import SetupError
from tailnest_workers.store import datasets, migrating, tables
from tailnest_workers.store.database import UNREACHABLE, Database
from tests.workers.cases import prices, store_prices


def test_the_migrations_build_the_tables_that_the_code_uses(backend):
    with backend.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    assert not migrating.migrate(backend.database)


def test_a_database_from_a_newer_version_is_refused(backend):
    with backend.database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer tailnest"):
        migrating.migrate(backend.database)


def test_a_file_that_is_no_database_is_refused_by_name(tmp_path):
    (tmp_path / "tailnest.db").write_bytes(b"not a database" * 100)
    with pytest.raises(SetupError, match="tailnest.db cannot be opened"):
        migrating.migrate(Database(f"sqlite:///{tmp_path / 'tailnest.db'}"))


def test_a_daily_append_stores_only_its_days(backend):
    dataset = store_prices(backend.database, 990)
    for day in range(990, 1000):
        datasets.append(backend.database, dataset, read(prices()[day - 1 : day + 1]))
    with backend.database.reading() as connection:
        first, *later = connection.scalars(
            sa.select(sa.func.length(tables.dataset_versions.c.content)).order_by(tables.dataset_versions.c.version)
        )
    assert len(later) == 10 and max(later) < first / 40
    for version in (1, 4, 11):
        assert np.array_equal(datasets.load(backend.database, dataset, version).values, prices()[: 989 + version])


def test_filling_a_gap_leaves_the_earlier_versions_as_they_were(backend):
    holed = prices()[:50].copy()
    holed.iloc[20, 1] = np.nan
    dataset = datasets.create(backend.database, "holed", read(holed), ReadOptions()).id
    for rows in (prices()[50:52], prices()[19:22], prices()[52:55]):
        datasets.append(backend.database, dataset, read(rows))
    assert np.isnan(datasets.load(backend.database, dataset, 2).values[20, 1])
    assert np.array_equal(datasets.load(backend.database, dataset, 4).values, prices()[:55])


@pytest.mark.parametrize("backend", ["cluster"], indirect=True)
def test_a_database_that_has_turned_read_only_counts_as_an_outage(backend):
    with pytest.raises(UNREACHABLE), backend.database.writing() as connection:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        connection.execute(tables.workers.delete())
