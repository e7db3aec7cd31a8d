"""Running a request here or on a server, and handing out its result."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from tailnest import progress_bar
from tailnest.errors import InputError, TailnestError
from tailnest_service.cli.advice import with_flags
from tailnest_service.cli.flags.groups import flag
from tailnest_service.cli.flags.outputs import Outputs, print_json, say, write

Json = dict[str, Any]


@dataclass(frozen=True)
class Place:
    workers: Annotated[int, flag("--workers", "N", "Processes to compute in, without --server.", min=1, max=1024)] = 1
    server: Annotated[str | None, flag("--server", "URL", "Run there, with TAILNEST_API_KEY if set.")] = None

    def run(self, request: Json, data: list[Path], options: Json) -> tuple[Json, Json]:
        """The result, and what a report shows beside it."""
        if data:
            from tailnest.calls import without_stored_data

            request = without_stored_data(request)
        if self.server is None:
            return _run_here(request, data, options, self.workers), {}
        return _run_there(request, data, options, self.server)


def _run_here(request: Json, data: list[Path], options: Json, workers: int) -> Json:
    if "dataset" in request or "datasets" in request:
        raise InputError("dataset: it names a dataset on a server. Give --server, or the files of data.")
    if isinstance(request.get("portfolio"), dict) and "id" in request["portfolio"]:
        raise InputError("portfolio: it names one that is stored on a server. Give --server.")

    import pyarrow

    from tailnest import engine, runner
    from tailnest.reading import read
    from tailnest_workers import compilation

    engine.parse(request)
    # Arrow would start a thread to watch for Ctrl-C.
    pyarrow.enable_signal_handlers(False)
    table = read(data, **options) if data else None
    if table is not None and table.reading is not None:
        say(table.reading.summary)
    if workers > 1 and compilation.is_pending():
        say(compilation.MESSAGE)
    else:
        compilation.on_first(lambda: say(compilation.MESSAGE))
    return runner.run(request, table, workers=workers).model_dump(mode="json")


def _run_there(request: Json, data: list[Path], options: Json, server: str) -> tuple[Json, Json]:
    from tailnest_service.client import Client

    with Client(server) as client:
        dataset = client.upload(*data, **options) if data else None
        if dataset is not None:
            say(f"{dataset['reading']['summary']} Stored as dataset {dataset['id']}.")
        job = client.submit(request, dataset)
        try:
            say(f"Submitted as job {job['id']}.")
            with progress_bar.showing(job["kind"]) as advance:
                job = client.wait(job, on_progress=advance)
        except KeyboardInterrupt:
            with suppress(TailnestError):
                client.cancel(job)
                say("The job is cancelled.")
            raise
        return client.result(job), {"job": job, "dataset": dataset}


def _content(form: str, result: Json, context: Json) -> str | bytes:
    from tailnest import presenting
    from tailnest_service.presentation.report import render_report

    if form == "html":
        return render_report(result, **context)
    return presenting.result_csv(result) if form == "csv" else presenting.result_xlsx(result)


def hand_out(result: Json, context: Json, outputs: Outputs, files: Mapping[Path, str], flags: Collection[str]) -> None:
    """What is printed for a person has its advice in `flags` too. JSON and files hold the result as it is."""
    from tailnest_service import terminal

    advised = partial(with_flags, flags=flags)
    if outputs.as_json:
        print_json(result)
    if outputs.has_room_for_tables:
        terminal.show(result, advised)
    else:
        terminal.show_warnings(result["warnings"], advised)
    for path, form in files.items():
        write(path, _content(form, result, context))
