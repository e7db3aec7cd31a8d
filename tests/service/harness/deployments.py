"""Real tailnest services on loopback, started by the commands that users run."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

COMMAND = [sys.executable, "-m", "tailnest_service"]
PATIENCE = 240
"""Generous, since a cold kernel cache on a busy machine is slow; a passing test never waits it out."""


def environment(**settings):
    """This process's environment without its tailnest settings and proxies, plus `TAILNEST_<NAME>` for each given."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("TAILNEST_") and not name.lower().endswith("_proxy")
    }
    # At their usual low priority, workers would starve beside the other tests.
    settings = {"worker_nice": 0, **settings}
    return kept | {f"TAILNEST_{name.upper()}": str(value) for name, value in settings.items() if value is not None}


def tailnest(*arguments, stdin=None, **settings):
    """Run a command to its end."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**settings), input=stdin, capture_output=True, text=True, timeout=PATIENCE
    )


def eventually(check, what="the condition", patience=PATIENCE):
    """The first true value of `check()`."""
    deadline = time.monotonic() + patience
    while not (value := check()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return value


def living(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Command:
    """A long-running command, with its stdout and stderr in one file. `within` is a command that runs it."""

    def __init__(self, log, arguments, settings, within=()):
        self.log = Path(log)
        with self.log.open("wb") as output:
            self.process = psutil.Popen(
                [*within, *COMMAND, *map(str, arguments)],
                env=environment(**settings),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,
            )

    def output(self):
        return self.log.read_text(errors="replace")

    def expect(self, pattern):
        def found():
            running = self.process.poll() is None
            match = re.search(pattern, self.output())
            assert match or running, f"It ended before printing {pattern!r}:\n{self.output()}"
            return match

        return eventually(found, pattern)

    def address(self):
        return self.expect(r'(?:serving at |"url": ")(http://[\w.]+:\d+)')[1]

    def family(self):
        """The process and its descendants."""
        with suppress(psutil.NoSuchProcess):
            return living([self.process, *self.process.children(recursive=True)])
        return []

    def stop(self, number=signal.SIGINT):
        """Signal it as a terminal would, and give its exit status."""
        family = self.family()
        if family:
            os.killpg(self.process.pid, number)
        try:
            return self.process.wait(PATIENCE)
        finally:
            if self.process.poll() is None:
                kill(family)


class Deployment:
    """What tests need of either arrangement: `url`, an `http` client for it, and `database_url`."""

    def __init__(self, folder, workers, settings, within=()):
        self.folder, self.workers, self.settings, self.within = Path(folder), workers, settings, within
        self.commands = []
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        self.http.close()

    def launch(self, *arguments):
        log = self.folder / f"{arguments[0]}-{len(self.commands)}.log"
        self.commands.append(Command(log, arguments, self.settings, self.within))
        return self.commands[-1]

    def attach(self, command):
        self.api = command
        self.url = self.http.base_url = command.address()

    def wait_until_ready(self):
        eventually(lambda: self.http.get("/readyz").status_code in (200, 401), "readiness")

    def stop(self):
        for command in self.commands:
            command.stop()

    def output(self):
        return "".join(command.output() for command in self.commands)

    def processes(self):
        return [process for command in self.commands for process in command.family()]

    def worker_mains(self):
        """Forks keep their parent's command line, so a main process is a `worker` whose parent is none."""
        workers = {}
        for process in self.processes():
            with suppress(psutil.Error):
                if "worker" in process.cmdline():
                    workers[process] = process.ppid()
        return [process for process, parent in workers.items() if parent not in {other.pid for other in workers}]


class Embedded(Deployment):
    """`tailnest serve`, with its home in `folder`."""

    def __init__(self, folder, workers=2, arguments=(), within=(), **settings):
        super().__init__(folder, workers, settings, within)
        self.home, self.arguments = self.folder / "a home", arguments
        self.database_url = f"sqlite:///{self.home / 'tailnest.db'}"

    def start(self):
        self.attach(self.launch("serve", "--port", 0, "--workers", self.workers, "--home", self.home, *self.arguments))
        self.wait_until_ready()


class Cluster(Deployment):
    """`tailnest api` and `tailnest worker`, on a migrated database and a broker."""

    def __init__(self, folder, workers=2, **settings):
        super().__init__(folder, workers, settings)
        self.database_url = settings["database_url"]

    def start_api(self):
        self.attach(self.launch("api", "--port", 0))

    def start_worker(self):
        return self.launch("worker", "--workers", self.workers)

    def start(self):
        self.start_worker()
        self.start_api()
        self.wait_until_ready()
