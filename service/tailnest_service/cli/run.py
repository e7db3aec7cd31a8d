"""The command that runs one request of any kind."""

from pathlib import Path
from typing import Annotated

import typer

from tailnest_service.cli.command import flags_of
from tailnest_service.cli.execution import Place, hand_out
from tailnest_service.cli.flags.data import DataFlags
from tailnest_service.cli.flags.fields import SetFlag, read_request, with_settings
from tailnest_service.cli.flags.groups import flag
from tailnest_service.cli.flags.holdings import PortfolioFlags
from tailnest_service.cli.flags.outputs import Outputs, ReportFlag


def run(
    context: typer.Context,
    request: Annotated[Path, typer.Argument(metavar="REQUEST.json", help="The request; - reads it from stdin.")],
    *,
    data: Annotated[list[Path] | None, flag("--data", "FILE", "A data file or a folder of them. Repeat.")] = None,
    settings: SetFlag = None,
    reading: DataFlags,
    holdings: PortfolioFlags,
    place: Place,
    outputs: Outputs,
    report: ReportFlag = None,
) -> None:
    """Run a request of any kind from a JSON file."""
    files = outputs.files(report, [request, holdings.portfolio, *(data or ())])
    options = reading.options()
    document = holdings.applied(with_settings(read_request(request), settings), options)
    hand_out(*place.run(document, data or [], options), outputs, files, flags_of(context))
