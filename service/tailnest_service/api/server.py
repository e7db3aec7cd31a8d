"""Running the application on a socket until a signal comes."""

import gc
import socket
import sys
from collections.abc import Callable
from types import FrameType

import uvicorn

from tailnest_service.api.app import create_app
from tailnest_workers.backend import Backend


class Server(uvicorn.Server):
    def __init__(self, backend: Backend, on_ready: Callable[[], None], on_signal: Callable[[int], None]) -> None:
        self._application = create_app(backend)
        self._on_ready = on_ready
        self._on_signal = on_signal
        # Keeping idle connections longer than clients and proxies do leaves the closing to them, which avoids resets.
        options = {"timeout_keep_alive": 75, "timeout_graceful_shutdown": 5, "server_header": False, "ws": "none"}
        if backend.settings.trusted_proxies:
            options["forwarded_allow_ips"] = ",".join(backend.settings.trusted_proxies)
        super().__init__(uvicorn.Config(self._application, log_config=None, access_log=False, **options))  # type: ignore[arg-type]

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            # A full collection over the libraries' objects would stall every request for a tenth of a second.
            gc.freeze()
            # A status read regains the GIL several times, and should not wait 5 ms for a submission at each.
            sys.setswitchinterval(0.0005)
            self._on_ready()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Unlike uvicorn's own handler, this one does not have the signal raised again once the server has stopped.
        self.should_exit = True
        self._on_signal(sig)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._application.state.watcher.close()
        await super().shutdown(sockets)
