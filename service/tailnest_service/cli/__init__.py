"""The `tailnest` command. Commands import what they need when they run, so that `--help` answers at once."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from tailnest.errors import InputError, TailnestError
from tailnest.version import __version__
from tailnest_service.cli import keys, portfolios, run, scratch, services, verbs
from tailnest_service.cli.command import Command
from tailnest_service.cli.flags.groups import with_groups
from tailnest_workers.errors import NotFound, SetupError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _verb in (verbs.risk, verbs.backtest, verbs.fit, verbs.optimise, run.run, portfolios.overview):
    app.command(cls=Command)(with_groups(_verb))
for _command in (services.serve, services.api, services.worker, services.migrate):
    app.command()(_command)
app.command(hidden=True)(services.warm_up)
app.add_typer(portfolios.app, name="portfolios")
app.add_typer(keys.app, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tailnest {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Portfolio VaR, ES and backtests from GARCH margins and hierarchical copulas."""


def main() -> None:
    # Parallelism is between parts. These take effect only if set before the libraries load.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    os.environ.setdefault("JE_ARROW_MALLOC_CONF", "background_thread:false")
    # Collecting the libraries' objects on the way out would take half a second, to no purpose.
    atexit.register(gc.freeze)
    # Importing and compiling make a million lasting objects, which the default would search again and again.
    gc.set_threshold(2000, 10, 100)
    try:
        scratch.arrange()
        app(prog_name="tailnest")
    except TailnestError as error:
        print(f"tailnest: {error}", file=sys.stderr)
        refused = 400 <= (getattr(error, "status", None) or 0) < 429
        sys.exit(2 if refused or isinstance(error, InputError | SetupError | NotFound) else 1)
