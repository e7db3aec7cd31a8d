"""Running a request on this machine, in a loop or a process pool."""

import multiprocessing
import signal
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from tailnest import engine, progress_bar
from tailnest.analyses.base import Result
from tailnest.errors import InputError, TailnestError
from tailnest.market import Table
from tailnest.progress import Listener, advance, listening
from tailnest.reading import table_of

_work: engine.Work


def run(
    request: Mapping[str, Any],
    data: Any = None,
    *,
    workers: int = 1,
    on_progress: Listener | None = None,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Run one request and return its result.

    `data` is a table from `read`, or anything that `read` takes, such as a DataFrame; `options` are those of `read`.
    The numbers do not depend on `workers`; above 1, a script must guard its entry point with `__name__ == "__main__"`.
    Long work shows a bar on a terminal and in a notebook, unless `progress` is false or `on_progress` is given, which
    is called with the fraction done.
    """
    if workers < 1:
        raise InputError(f"workers: must be at least 1; got {workers}.")
    table = None if data is None and not options else table_of([] if data is None else data, options)
    work = engine.prepare(request, table)
    with progress_bar.showing(work.plan.request.kind, progress and on_progress is None) as bar:
        listener = on_progress or bar
        with listening(listener):
            return _in_pool(work, workers) if min(workers, work.size) > 1 else _in_loop(work, listener)


def _in_loop(work: engine.Work, on_progress: Listener | None) -> Result:
    outputs: list[bytes] = []
    for index in range(work.size):
        outputs.append(
            work.compute(index, on_progress and (lambda done: on_progress((len(outputs) + done) / work.size)))
        )
        advance(len(outputs) / work.size)
    with listening(None):
        return work.combine(engine.drained(outputs))


def _in_pool(work: engine.Work, workers: int) -> Result:
    pool = ProcessPoolExecutor(
        min(workers, work.size), multiprocessing.get_context("spawn"), _start_worker, (work.request, work.table)
    )
    try:
        futures = [pool.submit(_compute, index) for index in range(work.size)]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            advance(done / work.size)
        # A worker still holds the fit that the last step may need.
        return pool.submit(_combine, [future.result() for future in futures]).result()
    except BaseException as error:
        # The pool would wait for its running parts, which can take minutes.
        for process in list(pool._processes.values()):
            process.kill()
        if isinstance(error, BrokenProcessPool):
            raise TailnestError("A worker process died, perhaps for lack of memory; try fewer workers.") from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(request: dict[str, Any], table: Table | None) -> None:
    global _work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _work = engine.prepare(request, table)


def _compute(index: int) -> bytes:
    return _work.compute(index)


def _combine(outputs: list[bytes]) -> Result:
    return _work.combine(engine.drained(outputs))
