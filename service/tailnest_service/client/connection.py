"""Calls to a service, repeated where that is safe."""

import os
import time
from collections.abc import Mapping
from typing import Any, Self

import httpx

from tailnest.errors import InputError, TailnestError
from tailnest_service.listening import is_loopback

Json = dict[str, Any]
_TRY_AGAIN = (429, 502, 503, 504)
_PAGE = 1000


class ServiceError(TailnestError):
    """The service refused a call (`status` is the HTTP status) or was not reached (`status` is None)."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def _detail(reply: httpx.Response) -> str:
    try:
        return str(reply.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{reply.request.url} answered {reply.status_code} {reply.reason_phrase}."


def id_of(thing: str | Mapping[str, Any]) -> str:
    return thing if isinstance(thing, str) else thing["id"]


def given(options: Mapping[str, Any]) -> Json:
    return {name: value for name, value in options.items() if value is not None}


class Connection:
    """What every call shares: the address, the key and the patience."""

    def __init__(self, url: str = "http://127.0.0.1:8000", key: str | None = None, *, patience: float = 60) -> None:
        key = (key or os.environ.get("TAILNEST_API_KEY", "")).strip()
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise InputError(f"{url!r} is not a server's address, such as http://127.0.0.1:8000.")
        if not (key.isascii() and key.isprintable()):
            raise InputError("The API key holds characters that no key has.")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(300, connect=10),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not is_loopback(base.host),
        )
        self._patience = patience
        self._reached = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def call(self, method: str, path: str, *, repeatable: bool = False, **arguments: Any) -> Any:
        """Any other route; the arguments are those of `httpx.request`."""
        return self._json(self._reply(method, path, repeatable, arguments))

    def download(self, path: str, **query: Any) -> bytes:
        """A route that answers with a file, such as `/v1/overview.xlsx`."""
        return self._reply("GET", path, False, {"params": given(query)}).content

    def _every(self, path: str) -> list[Json]:
        """All the pages of a list."""
        items: list[Json] = []
        while True:
            page = self.call("GET", path, params={"limit": _PAGE, "offset": len(items)})
            items += page["items"]
            if not page["items"] or len(items) >= page["total"]:
                return items

    def _reply(self, method: str, path: str, repeatable: bool, arguments: Json) -> httpx.Response:
        give_up_at = None
        while True:
            try:
                reply = self._http.request(method, path, **arguments)
            except httpx.HTTPError as error:
                failure, pause = ServiceError(f"{self._http.base_url} does not answer: {error or repr(error)}"), 0.5
            else:
                self._reached = True
                if reply.is_success:
                    return reply
                failure, hint = ServiceError(_detail(reply), reply.status_code), reply.headers.get("Retry-After", "")
                pause = float(hint) if hint.isdecimal() else 1.0
            give_up_at = give_up_at or time.monotonic() + self._patience
            transient = self._reached and failure.status in (None, *_TRY_AGAIN)
            if not (transient and (repeatable or method == "GET")) or time.monotonic() + pause > give_up_at:
                raise failure
            time.sleep(pause)

    def _json(self, reply: httpx.Response) -> Any:
        try:
            return reply.json() if reply.content else None
        except ValueError:
            raise ServiceError(f"{reply.request.url} did not answer with JSON.", reply.status_code) from None
