"""What HTTP clients and proxies expect of every route: HEAD wherever there is GET, a true `Allow`, and a sub-path."""

import re

import anyio
from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import RedirectResponse
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailnest_workers.settings import SUB_PATH


def allowed_methods(app: FastAPI, path: str) -> str:
    routes = [route for route in iter_route_contexts(app.routes) if compile_path(route.path or "")[0].match(path)]
    methods = {method for route in routes for method in route.methods or ()}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))


class SubPath:
    """The proxy may strip the sub-path or pass it on. Routes know nothing of it, and `Location` gets it here."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        told = Headers(scope=scope).get("x-forwarded-prefix", "")
        prefix = self._root_path or (told.rstrip("/") if re.fullmatch(SUB_PATH, told) else "")
        scope["state"]["prefix"] = prefix
        if self._root_path and scope["path"] == prefix:
            # The dashboard's addresses are relative, so it needs the slash.
            await RedirectResponse(f"{prefix}/")(scope, receive, send)
            return
        if self._root_path and scope["path"].startswith(f"{prefix}/"):
            scope["path"] = scope["path"].removeprefix(prefix)

        async def relocated(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = prefix + headers["location"]
            await send(message)

        await self._app(scope, receive, relocated if prefix else send)


class Head:
    """Answers HEAD as GET, up to the headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def headers_only(message: Message) -> None:
            if not answering.cancel_called:
                # The server looks here to know that no body follows.
                scope["method"] = "HEAD"
                await send(message)
                await send({"type": "http.response.body"})
                answering.cancel()

        scope["method"] = "GET"
        with anyio.CancelScope() as answering:
            await self._app(scope, receive, headers_only)
