"""Reading request bodies without trusting their declared length."""

import tempfile
from collections.abc import AsyncGenerator
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from tailnest import limits
from tailnest.errors import InputError, LimitError
from tailnest.reading import File
from tailnest_service.api.problems import TooLarge
from tailnest_service.documents import parse_json

_IN_MEMORY_BYTES = 4 * 2**20
# Smaller documents parse in less time than it takes to hand them to a thread.
_INLINE_BYTES = 20_000


def _check_size(size: int, limit: limits.Limit) -> None:
    try:
        limit.check(size, "The body")
    except LimitError as error:
        raise TooLarge(str(error)) from None


async def _chunks(request: Request, limit: limits.Limit) -> AsyncGenerator[bytes, None]:
    _check_size(int(request.headers.get("content-length", 0)), limit)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        _check_size(size, limit)
        yield chunk


async def _whole(request: Request, limit: limits.Limit) -> bytes:
    # Waiting on disk, bodies that turn out too large or arrive slowly cost no memory.
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        async for chunk in _chunks(request, limit):
            spool.write(chunk)
        spool.seek(0)
        return spool.read()


async def _document(request: Request) -> Any:
    most = request.app.state.backend.settings.max_request_bytes
    content = await _whole(request, limits.Limit("TAILNEST_MAX_REQUEST_BYTES", most, "bytes"))
    # Checking a value takes far more memory than its few bytes of JSON, above all if it is wrong.
    if content.count(b",") > (values := max(most // 32, 2**16)):
        raise TooLarge(f"The body is past the limit of {values:,} values (TAILNEST_MAX_REQUEST_BYTES over 32).")
    if len(content) <= _INLINE_BYTES:
        return parse_json(content, "The body")
    return await run_in_threadpool(parse_json, content, "The body")


class _WholeMultiPart(MultiPartParser):
    """Starlette drops a last file that was cut short without a word."""

    complete = False

    def on_end(self) -> None:
        self.complete = True


async def _multipart(request: Request) -> list[File]:
    most = limits.ASSETS.value
    parser = _WholeMultiPart(request.headers, _chunks(request, limits.UPLOAD_BYTES), max_files=most, max_fields=20)
    try:
        form = await parser.parse()
    except InputError:
        raise
    except (MultiPartException, ValueError) as error:
        raise InputError(f"The multipart body cannot be read: {getattr(error, 'message', error)}") from None
    try:
        if not parser.complete:
            raise InputError("The multipart body ends before its closing boundary.")
        files = []
        for field, upload in form.multi_items():
            if not isinstance(upload, UploadFile):
                raise InputError(f"{field[:60]}: a form holds only `files`; options go in the query string.")
            files.append(File(upload.filename or "", await upload.read()))
    finally:
        await form.close()
    return files


async def _files(request: Request) -> list[File]:
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        files = await _multipart(request)
    else:
        content = await _whole(request, limits.UPLOAD_BYTES)
        files = [File(request.query_params.get("name", ""), content)] if content else []
    if not files:
        raise InputError("The body is empty. Send a file as it is, multipart `files`, or JSON with `series`.")
    return files


Document = Annotated[Any, Depends(_document)]
Files = Annotated[list[File], Depends(_files)]
