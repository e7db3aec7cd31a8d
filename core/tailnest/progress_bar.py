"""A progress bar on a terminal and in a notebook, drawn without a thread of its own."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tailnest.progress import Listener

_QUIET_SECONDS, _REDRAW_SECONDS = 0.5, 0.2


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _notebook_bar(label: str) -> Iterator[Listener]:
    """Plain HTML, which needs no widgets and so shows in every front end."""
    from IPython.display import display

    handle = display({"text/plain": ""}, raw=True, display_id=True)

    def draw(fraction: float) -> None:
        bar = f'{label} <progress value="{fraction:.3f}" style="width:20em"></progress> {fraction:.0%}'
        handle.update({"text/html": bar, "text/plain": f"{label} {fraction:.0%}"}, raw=True)

    try:
        yield draw
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar(label: str) -> Iterator[Listener]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda fraction: bar.update(task, completed=fraction, refresh=True)


@contextmanager
def showing(label: str, wanted: bool = True) -> Iterator[Listener | None]:
    """A listener whose bar appears once the work has proved long, and goes when it ends. None in a pipe."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    bar = _notebook_bar if _in_notebook() else _terminal_bar if on_terminal else None
    if bar is None or not wanted:
        yield None
        return
    draw: Listener | None = None
    due = time.monotonic() + _QUIET_SECONDS
    with ExitStack() as stack:

        def advance(fraction: float) -> None:
            nonlocal draw, due
            if time.monotonic() >= due:
                draw = draw or stack.enter_context(bar(label))
                draw(fraction)
                due = time.monotonic() + _REDRAW_SECONDS

        yield advance
