"""The processes that `serve` starts, restarts when they die, and takes with it however it ends."""

import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

logger = logging.getLogger(__name__)


class Supervised:
    """A command that is kept running. It must end when its stdin closes."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        on_death: Callable[[], None] = lambda: None,
    ) -> None:
        self._name = name
        self._command = command
        self._environment = environment
        self._on_death = on_death
        self._stopping = threading.Event()
        self._starting = threading.Lock()
        self._process = self._start()
        self._watcher = threading.Thread(target=self._watch, name=name, daemon=True)
        self._watcher.start()

    def _start(self) -> subprocess.Popen[bytes]:
        # Its own process group keeps a terminal's Ctrl-C away from it, so that things stop in order.
        return subprocess.Popen(
            self._command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=self._environment, process_group=0
        )

    def _watch(self) -> None:
        pause = 0.1
        while True:
            began = time.monotonic()
            status = self._process.wait()
            self._close_stdin()
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            if self._stopping.is_set():
                return
            logger.warning("The %s ended with status %s; restarting it.", self._name, status)
            self._on_death()
            pause = 0.1 if time.monotonic() - began > 30 else min(2 * pause, 10)
            self._stopping.wait(pause)
            with self._starting:
                if self._stopping.is_set():
                    return
                self._process = self._start()

    def _close_stdin(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()

    def ask_to_stop(self, number: signal.Signals) -> None:
        with self._starting:
            self._stopping.set()
        self._process.send_signal(number)

    def stop(self, patience: float = 0) -> None:
        """Wait so long for it to end as it was asked to, then end it."""
        with self._starting:
            self._stopping.set()
        self._watcher.join(patience)
        self._close_stdin()
        self._watcher.join(10)
        self._process.kill()
        self._watcher.join()
