"""Results on their way out, in memory that does not grow with them, and without holding up other requests."""

import json
import multiprocessing
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from tailnest.presenting import result_csv
from tailnest_workers.results import StoredResult, stored_result
from tailnest_workers.store.database import Database

Render = Callable[[dict[str, Any]], str | bytes]
"""Makes a file from a result. It may be sent to another process, so it is a module's function or a partial of one."""

# Packed. Parsing this much takes about a tenth of a second, during which no other thread runs.
_SMALL_BYTES = 2 * 2**20
_PIECE_BYTES = 2**19
_SAMPLES_BEGIN, _SAMPLES_END = b',"samples":[[', b"]]"
_ONE_AT_A_TIME = threading.Semaphore()


def _accepts_gzip(request: Request) -> bool:
    offers = request.headers.get("accept-encoding", "").lower().replace(" ", "").split(",")
    return any(offer.partition(";")[0] == "gzip" and offer.rstrip("0.") != "gzip;q=" for offer in offers)


def json_response(result: StoredResult, request: Request) -> Response:
    """Results are stored gzipped, so most clients are sent the very bytes that are stored."""
    if not _accepts_gzip(request):
        return StreamingResponse(result.text(), media_type="application/json")
    headers = {"Content-Encoding": "gzip", "Vary": "Accept-Encoding", "Content-Length": str(result.packed_size)}
    if result.packed_size <= _SMALL_BYTES:
        return Response(b"".join(result.packed()), headers=headers, media_type="application/json")
    return StreamingResponse(result.packed(), headers=headers, media_type="application/json")


def _render(result: StoredResult, render: Render) -> bytes:
    made = render(json.loads(b"".join(result.text())))
    return made.encode() if isinstance(made, str) else made


def _render_to_file(database_url: str, job_id: str, render: Render, path: str) -> None:
    os.nice(5)
    Path(path).write_bytes(_render(stored_result(Database(database_url), job_id), render))


def _rendered_apart(result: StoredResult, render: Render) -> Iterator[bytes]:
    url = result.database.engine.url.render_as_string(hide_password=False)
    with tempfile.NamedTemporaryFile(prefix="tailnest-") as file:
        spawning = multiprocessing.get_context("spawn")
        with _ONE_AT_A_TIME, ProcessPoolExecutor(1, spawning, max_tasks_per_child=1) as process:
            process.submit(_render_to_file, url, result.job_id, render, file.name).result()
        yield from iter(partial(file.read, _PIECE_BYTES), b"")


def rendered(result: StoredResult, render: Render) -> tuple[bytes, Iterator[bytes]]:
    """A file's beginning, and the rest. A large result is parsed in a process of its own, which then ends."""
    if result.packed_size <= _SMALL_BYTES:
        return _render(result, render), iter(())
    pieces = _rendered_apart(result, render)
    # Made before the answer begins, so that a failure can still be told.
    return next(pieces, b""), pieces


def file_response(result: StoredResult, render: Render, media_type: str, headers: dict[str, str]) -> Response:
    first, rest = rendered(result, render)
    return StreamingResponse(chain([first], rest), headers=headers, media_type=media_type)


def _sample_csv(result: StoredResult) -> Iterator[bytes]:
    """The rows of a sample's JSON are CSV already, but for their brackets. Its other fields all come before them."""
    pieces, text = result.text(), b""
    while _SAMPLES_BEGIN not in text:
        text += next(pieces)
    head, _, text = text.partition(_SAMPLES_BEGIN)
    yield result_csv({**json.loads(head + b"}"), "samples": []}).encode()
    for piece in pieces:
        rows, separator, text = (text + piece).rpartition(b"],[")
        yield (rows + separator).replace(b"],[", b"\r\n")
    yield text.partition(_SAMPLES_END)[0] + b"\r\n"


def csv_response(result: StoredResult) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{result.kind}-{result.job_id}.csv"'}
    if result.kind == "sample" and result.packed_size > _SMALL_BYTES:
        return StreamingResponse(_sample_csv(result), headers=headers, media_type="text/csv")
    return file_response(result, result_csv, "text/csv", headers)
