"""The commands for a server's stored portfolios and its overview."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tailnest.errors import InputError, listed
from tailnest_service.cli.command import Command
from tailnest_service.cli.flags import holdings
from tailnest_service.cli.flags.data import DataFlags
from tailnest_service.cli.flags.fields import SetFlag, value_of, with_settings
from tailnest_service.cli.flags.groups import flag, with_groups
from tailnest_service.cli.flags.outputs import JsonFlag, Outputs, print_json, say, write
from tailnest_service.cli.flags.requests import Model, level_of

if TYPE_CHECKING:
    from tailnest_service.client import Client

Json = dict[str, Any]

_HERE = "http://127.0.0.1:8000"
Server = Annotated[str, flag("--server", "URL", "Its key is TAILNEST_API_KEY, if that is set.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The portfolio's name or id.")]

app = typer.Typer(help="List and change a server's stored portfolios.", no_args_is_help=True)


def _client(server: str) -> "Client":
    from tailnest_service.client import Client

    return Client(server)


def _found(client: "Client", name: str) -> Json:
    known = client.portfolios()
    matches = [each for each in known if each["id"] == name] or [each for each in known if each["name"] == name]
    if not matches:
        raise InputError(f"No portfolio is named {name!r}; there are {listed([e['name'] for e in known]) or 'none'}.")
    if len(matches) > 1:
        raise InputError(f"Several portfolios are named {name!r}. Give an id: {listed([e['id'] for e in matches])}.")
    return matches[0]


def id_on(server: str | None, name: str) -> str:
    if server is None:
        raise InputError("--stored names a portfolio on a server. Give --server.")
    with _client(server) as client:
        return _found(client, name)["id"]


def _hand_out(client: "Client", route: str, query: Json, outputs: Outputs, view: Callable[[Json], Any]) -> None:
    from tailnest_service import terminal

    files = outputs.files()
    document = client.call("GET", route, params={name: value for name, value in query.items() if value is not None})
    if outputs.as_json:
        print_json(document)
    elif outputs.has_room_for_tables:
        terminal.show_blocks(view(document))
    for path, form in files.items():
        write(path, client.download(f"{route}.{form}", **query))


def overview(*, server: Server = _HERE, outputs: Outputs) -> None:
    """A server's latest figures, breaches first."""
    from tailnest_service import listings

    with _client(server) as client:
        _hand_out(client, "/v1/overview", {}, outputs, listings.overview)


@app.command("list")
def list_portfolios(server: Server = _HERE, as_json: JsonFlag = False) -> None:
    """List them."""
    from tailnest_service import listings, terminal

    with _client(server) as client:
        known = client.portfolios()
    if as_json:
        print_json(known)
    else:
        terminal.show_blocks(listings.portfolios(known))


@app.command()
def show(name: Name, server: Server = _HERE) -> None:
    """Print one's definition as JSON."""
    with _client(server) as client:
        print_json(_found(client, name))


@app.command(cls=Command)
@with_groups
def create(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    *,
    data: Annotated[list[Path] | None, flag("--data", "FILE", "Prices to store with it. Repeat.")] = None,
    dataset: Annotated[list[str] | None, flag("--dataset", "ID", "Prices that are stored already. Repeat.")] = None,
    currency: holdings.CurrencyFlag = None,
    model: Model = None,
    mapped: holdings.MapFlag = None,
    leave_out: holdings.LeaveOutFlag = None,
    settings: SetFlag = None,
    reading: DataFlags,
    server: Server = _HERE,
) -> None:
    """Store one, and print its id."""
    fields = {"currency": currency, "model": model and value_of(model, "--model"), "datasets": list(dataset or ())}
    fields = with_settings(holdings.with_matches(fields, mapped, leave_out), settings)
    with _client(server) as client:
        if data:
            stored = client.upload(*data, **reading.options())
            say(f"{stored['reading']['summary']} Stored as dataset {stored['id']}.")
            fields["datasets"] = [*fields["datasets"], stored["id"]]
        print(client.call("POST", "/v1/portfolios", json={"name": name} | fields)["id"])


@app.command(cls=Command)
def change(
    name: Name,
    mapped: holdings.MapFlag = None,
    leave_out: holdings.LeaveOutFlag = None,
    settings: SetFlag = None,
    server: Server = _HERE,
) -> None:
    """Change one's fields, such as its limits."""
    if not (mapped or leave_out or settings):
        raise InputError("""Say what to change, as in --set 'limits=[{"level": 0.99, "var": 40000}]'.""")
    with _client(server) as client:
        before = _found(client, name)
        after = with_settings(holdings.with_matches(before, mapped, leave_out), settings)
        changed = {field: value for field, value in after.items() if field not in before or value != before[field]}
        version = client.call("PATCH", f"/v1/portfolios/{before['id']}", json=changed)["version"]
        say(f"{before['name']} is at version {version}.")


@app.command(cls=Command)
def hold(
    name: Name,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A holdings file, as it was exported.")],
    date: Annotated[str, flag("--date", "DATE", "The close from which they are held.")],
    sheet: Annotated[str | None, flag("--sheet", "NAME", "Its sheet.")] = None,
    columns: holdings.ColumnsFlag = None,
    ignore: holdings.IgnoreFlag = None,
    currency: holdings.CurrencyFlag = None,
    volatility: holdings.VolatilityFlag = None,
    dates: Annotated[str | None, flag("--dates", "dmy|mdy|ymd", "The order, where no row shows it.")] = None,
    decimal: Annotated[str | None, flag("--decimal", ".|,", "The decimal mark, where no number shows it.")] = None,
    encoding: Annotated[str | None, flag("--encoding", "NAME", "Of text that is not Unicode.")] = None,
    server: Server = _HERE,
) -> None:
    """Store one's holdings from a close on."""
    from tailnest_service import terminal

    options: Json = {"sheet": sheet, "columns": columns, "ignore": ignore, "currency": currency}
    options |= {"volatility": volatility, "dates": dates, "decimal": decimal, "encoding": encoding}
    try:
        day = datetime.date.fromisoformat(date)
    except ValueError:
        raise InputError(f"--date: write a date such as 2030-06-28; got {date!r}.") from None
    with _client(server) as client:
        stored = client.put_holdings(_found(client, name), day, file, **options)
    say(f"Stored {stored['count']:,} holding(s) from {stored['date']} on, as version {stored['version']}.")
    terminal.show_warnings(stored["warnings"])


@app.command(cls=Command)
def schedule(
    name: Name,
    cron: Annotated[str, typer.Argument(metavar="CRON", help='Such as "30 18 * * MON-FRI".')],
    timezone: Annotated[str, flag("--timezone", "ZONE", "Such as Europe/London.")] = "UTC",
    now: Annotated[bool, flag("--now", None, "Also run it once now, and wait for that.")] = False,
    settings: SetFlag = None,
    server: Server = _HERE,
) -> None:
    """Run one's risk by the calendar, and print the schedule's id."""
    with _client(server) as client:
        portfolio = _found(client, name)
        request = {"kind": "risk", "portfolio": {"id": portfolio["id"]}}
        fields = {"name": portfolio["name"], "cron": cron, "timezone": timezone, "request": request}
        made = client.call("POST", "/v1/schedules", json=with_settings(fields, settings))
        print(made["id"])
        if now:
            run = client.run_schedule(made)
            if run["job"] is None:
                raise InputError(f"The schedule is stored, but its run failed: {run['error']}")
            client.result(run["job"])


@app.command(cls=Command)
@with_groups
def history(
    name: Name,
    *,
    book: Annotated[str | None, flag("--book", "PATH", "One book, not the whole.")] = None,
    level: Annotated[str | None, flag("--level", "LEVEL", "By default that of the most used limit.")] = None,
    start: Annotated[str | None, flag("--start", "DATE", "The first close.")] = None,
    end: Annotated[str | None, flag("--end", "DATE", "The last close.")] = None,
    server: Server = _HERE,
    outputs: Outputs,
) -> None:
    """Each close's VaR and ES, its limit, and the loss that followed."""
    from tailnest_service import listings

    query = {"book": book, "level": level and level_of(level), "start": start, "end": end}
    with _client(server) as client:
        _hand_out(client, f"/v1/portfolios/{_found(client, name)['id']}/history", query, outputs, listings.history)


@app.command()
def delete(name: Name, server: Server = _HERE) -> None:
    """Delete one, with its holdings and its record."""
    with _client(server) as client:
        client.delete_portfolio(_found(client, name))
