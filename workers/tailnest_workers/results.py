"""A stored result, read a slice at a time, for whoever must not hold it whole."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from tailnest_workers.errors import NotFound
from tailnest_workers.store import jobs
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import results

_SLICE_BYTES = 4 * 2**20
_TEXT_BYTES = 2**19
_GZIP = 31


@dataclass(frozen=True)
class StoredResult:
    database: Database
    job_id: str
    kind: str
    packed_size: int

    def _slice(self, start: int) -> bytes:
        """No connection is kept between slices, as a download may be slow."""
        this = results.c.job_id == self.job_id
        with self.database.reading() as connection:
            if not self.database.is_sqlite:
                piece = sa.func.substr(results.c.content, start + 1, _SLICE_BYTES, type_=sa.LargeBinary)
                found = connection.scalar(sa.select(piece).where(this))
            else:
                # SQLite's substr would load the whole value. The transaction keeps the row's number to this result.
                connection.exec_driver_sql("BEGIN")
                row = connection.scalar(sa.select(sa.literal_column("rowid")).select_from(results).where(this))
                found = None if row is None else _blob_slice(connection.connection, row, start)
        if found is None:
            raise NotFound(f"Job {self.job_id} has just been deleted.")
        return found

    def packed(self) -> Iterator[bytes]:
        """The result's JSON, gzipped."""
        return map(self._slice, range(0, self.packed_size, _SLICE_BYTES))

    def text(self) -> Iterator[bytes]:
        unpacker = zlib.decompressobj(_GZIP)
        for piece in self.packed():
            while piece:
                yield unpacker.decompress(piece, _TEXT_BYTES)
                piece = unpacker.unconsumed_tail
        yield unpacker.flush()


def _blob_slice(connection: Any, row: int, start: int) -> bytes:
    with connection.blobopen(results.name, "content", row, readonly=True) as blob:
        return blob[start : start + _SLICE_BYTES]


def stored_result(database: Database, job_id: str) -> StoredResult:
    row = jobs.result_row(database, job_id, sa.func.length(results.c.content).label("size"))
    return StoredResult(database, job_id, row.kind, row.size)
