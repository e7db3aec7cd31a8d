"""The command that runs one request, here or on a server."""

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from tailnest.errors import InputError, TailnestError
from tailnest.market import DecimalMark, Values
from tailnest.reading import DateOrder, ReadOptions, Times
from tailnest_service.cli import portfolio_file
from tailnest_service.documents import parse_json

Json = dict[str, Any]
Listener = Callable[[float], None]
_STORED_DATA = ("dataset", "dataset_version", "datasets", "dataset_versions")


def _say(message: str) -> None:
    print("".join(character if character.isprintable() else " " for character in message), file=sys.stderr, flush=True)


def _option(name: str, choices: Any = None) -> Any:
    metavar = "|".join(get_args(choices)) or None
    return typer.Option(f"--{name}", metavar=metavar, help=ReadOptions.model_fields[name].description)


def _read_request(path: Path) -> Json:
    try:
        content = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    request = parse_json(content, "The request" if str(path) == "-" else str(path))
    if not isinstance(request, dict):
        raise InputError(f'{path}: a request is a JSON object, such as {{"kind": "risk", "model": "student"}}.')
    return request


def _run_here(request: Json, data: list[Path], options: Json, workers: int, advance: Listener) -> tuple[Json, Json]:
    import pyarrow

    from tailnest import engine, runner
    from tailnest.reading import read
    from tailnest_workers import compilation

    if "dataset" in request or "datasets" in request:
        raise InputError("dataset: it names a dataset on a server. Give --server, or the files with --data.")
    engine.parse(request)
    # Arrow would start a thread to watch for Ctrl-C.
    pyarrow.enable_signal_handlers(False)
    table = read(data, **options) if data else None
    if table is not None and table.reading is not None:
        _say(table.reading.summary)
    if workers > 1 and compilation.is_pending():
        _say(compilation.MESSAGE)
    else:
        compilation.on_first(lambda: _say(compilation.MESSAGE))
    return runner.run(request, table, workers=workers, on_progress=advance).model_dump(mode="json"), {}


def _run_there(request: Json, data: list[Path], options: Json, server: str, advance: Listener) -> tuple[Json, Json]:
    """The result, and what a report shows beside it."""
    from tailnest_service.client import Client

    with Client(server) as client:
        dataset = client.upload(*data, **options) if data else None
        if dataset is not None:
            _say(f"{dataset['reading']['summary']} Stored as dataset {dataset['id']}.")
        job = client.submit(request, dataset)
        _say(f"Submitted as job {job['id']}.")
        try:
            job = client.wait(job, on_progress=advance)
        except KeyboardInterrupt:
            with suppress(TailnestError):
                client.cancel(job)
                _say("The job is cancelled.")
            raise
        return client.result(job), {"job": job, "dataset": dataset}


def _write_report(path: Path, result: Json, context: Json) -> None:
    from tailnest_service.presentation.report import render_report

    try:
        path.write_text(render_report(result, **context), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    _say(f"The report is in {path}.")


def run(
    request: Annotated[Path, typer.Argument(metavar="REQUEST.json", help="The request; - reads it from stdin.")],
    data: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A data file or a folder of them. Repeat for several.")
    ] = None,
    values: Annotated[str, _option("values", Values)] = "prices",
    percent: Annotated[bool, _option("percent")] = False,
    dates: Annotated[str | None, _option("dates", DateOrder)] = None,
    times: Annotated[str | None, _option("times", Times)] = None,
    decimal: Annotated[str | None, _option("decimal", DecimalMark)] = None,
    encoding: Annotated[str | None, _option("encoding")] = None,
    sheet: Annotated[str | None, _option("sheet")] = None,
    column: Annotated[str | None, _option("column")] = None,
    portfolio: portfolio_file.FileFlag = None,
    portfolio_sheet: portfolio_file.SheetFlag = None,
    columns: portfolio_file.ColumnsFlag = None,
    ignore: portfolio_file.IgnoreFlag = None,
    currency: portfolio_file.CurrencyFlag = None,
    volatility: portfolio_file.VolatilityFlag = None,
    mapped: portfolio_file.MapFlag = None,
    leave_out: portfolio_file.LeaveOutFlag = None,
    workers: Annotated[int, typer.Option(min=1, max=1024, help="Processes to compute in, without --server.")] = 1,
    server: Annotated[str | None, typer.Option(metavar="URL", help="Run there, with TAILNEST_API_KEY if set.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[Path | None, typer.Option(help="Also write the result as one HTML page.")] = None,
) -> None:
    """Run one request and print its result."""
    from tailnest_service import progress_line, terminal

    if report is not None and (report.is_dir() or not report.parent.is_dir()):
        raise InputError(f"--report: {report} is not a file in a folder that exists.")
    options = {"values": values, "percent": percent, "dates": dates, "times": times, "decimal": decimal}
    options |= {"encoding": encoding, "sheet": sheet, "column": column}
    about_holdings = {"sheet": portfolio_sheet, "columns": columns, "ignore": ignore, "volatility": volatility}
    flags = portfolio_file.PortfolioFlags(portfolio, about_holdings | {"currency": currency}, mapped, leave_out)
    document = flags.applied(_read_request(request), options, _say)
    if data:
        # The files take the place of the stored dataset, so one document serves for both.
        document = {name: value for name, value in document.items() if name not in _STORED_DATA}
    with progress_line.showing("running") as advance:
        if server is None:
            result, context = _run_here(document, data or [], options, workers, advance)
        else:
            result, context = _run_there(document, data or [], options, server, advance)
    if as_json:
        print(json.dumps(result, allow_nan=False))
        terminal.show_warnings(result["warnings"])
    else:
        terminal.show(result)
    if report is not None:
        _write_report(report, result, context)
