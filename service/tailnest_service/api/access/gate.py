"""Who may call: with keys, whoever holds one; without, only programs and pages on this machine.

The check stands in front of routing, so a new route needs a key unless it is named here. `rules.py` says which key.
"""

import base64
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from tailnest_service.api.lookups import look_up
from tailnest_service.api.problems import database_down, problem
from tailnest_service.listening import is_loopback
from tailnest_workers.access.actor import Actor
from tailnest_workers.backend import Backend
from tailnest_workers.store import caller, keys
from tailnest_workers.store.database import UNREACHABLE

_READING = ("GET", "HEAD")
_MAKE_A_KEY = "Without API keys the service answers only this machine; make one with `tailnest keys create NAME`."


def _is_open(path: str) -> bool:
    return path in ("/", "/healthz") or path.startswith("/static/")


def _is_manual(path: str) -> bool:
    return path in ("/docs", "/openapi.json") or path.startswith("/docs/")


def _host_name(host_header: str) -> str | None:
    with suppress(ValueError):
        parts = urlsplit(f"//{host_header}")
        return parts.hostname if parts.netloc == host_header and "@" not in host_header else None
    return None


def _secret(headers: Headers, basic: bool) -> str | None:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    if scheme.lower() == "basic" and basic:
        with suppress(ValueError):
            return base64.b64decode(credentials).decode().partition(":")[2]
    return None


class Access:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app = app
        self._backend = backend
        # Keys are revoked, never removed, so once there are any the answer stays.
        self._locked = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, refusal = Headers(scope=scope), None
        stranger = self._stranger(scope, headers)
        is_open = scope["method"] in _READING and _is_open(scope["path"])
        if not is_open or (stranger and not self._locked):
            try:
                refusal = await self._refusal(scope, headers, stranger, is_open)
            except UNREACHABLE as error:
                refusal = database_down(error)
        state, address = scope["state"], (scope.get("client") or [None])[0]
        key = state.get("key")
        state["actor"] = Actor(key.name if key else "anonymous", key, address, state["request_id"])
        with caller.acting(state["actor"]):
            await (refusal or self._app)(scope, receive, send)

    def _stranger(self, scope: Scope, headers: Headers) -> str | None:
        """What marks a request as coming from elsewhere. A foreign Host is how DNS rebinding shows."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not is_loopback(_host_name(host)):
            return f"Host: {host[:100]!r} is not this machine."
        allowed = (f"http://{host}", f"https://{host}", *self._backend.settings.cors_origins)
        if origin is not None and origin.lower() not in allowed:
            return f"Origin: {origin[:100]!r} is neither this service nor in TAILNEST_CORS_ORIGINS."
        if scope.get("client") and not is_loopback(scope["client"][0]):
            return "The request comes from another machine."
        return None

    async def _refusal(self, scope: Scope, headers: Headers, stranger: str | None, is_open: bool) -> Response | None:
        self._locked = self._locked or await look_up(self._backend.database, keys.exist)
        if not self._locked:
            return problem(403, f"{stranger} {_MAKE_A_KEY}") if stranger else None
        if is_open:
            return None
        # A browser cannot send a bearer token to a page, so the manual also takes the key as a password. Nothing
        # else does: a browser would go on sending that password on any site's behalf.
        basic = scope["method"] in _READING and _is_manual(scope["path"])
        secret = _secret(headers, basic)
        key = await look_up(self._backend.database, keys.identify, secret) if secret else None
        if key is None or key.has_expired:
            detail = (
                "The API key is unknown or revoked." if secret else "Send an API key as `Authorization: Bearer KEY`."
            )
            if key is not None:
                detail = f"The API key expired at {key.expires_at:%Y-%m-%d %H:%M} UTC."
            return problem(401, detail, {"WWW-Authenticate": f'{"Basic" if basic else "Bearer"} realm="tailnest"'})
        scope["state"]["key"] = key
        return None
