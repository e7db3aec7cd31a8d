"""Progress on stderr, drawn without a thread of its own."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def showing(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; elsewhere a line every few seconds, so that a short run prints none."""
    console = Console(stderr=True)
    every = 0.1 if console.is_terminal else 5.0
    due = time.monotonic() + every
    with Progress(
        console=console, auto_refresh=False, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=1)

        def advance(fraction: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + every
                if console.is_terminal:
                    bar.update(task, completed=fraction, refresh=True)
                else:
                    print(f"{label}: {fraction:.0%}", file=sys.stderr, flush=True)

        yield advance
