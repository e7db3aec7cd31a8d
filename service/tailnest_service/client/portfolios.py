"""Stored portfolios, their schedules, and what those have published."""

import datetime
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from tailnest.errors import InputError
from tailnest_service.client.connection import Connection, Json, given, id_of
from tailnest_service.client.uploads import parts_of

if TYPE_CHECKING:
    from tailnest.calls import Held


def _plain(value: Any) -> Any:
    from tailnest.calls import plain

    return plain(value)


def _definition(fields: Json) -> Json:
    from tailnest.calls import portfolio_document

    if (datasets := fields.get("datasets")) is not None:
        fields["datasets"] = list(map(id_of, datasets if isinstance(datasets, list | tuple) else [datasets]))
    if fields.get("benchmark") is not None:
        fields["benchmark"] = portfolio_document(fields["benchmark"], field="benchmark")
    return _plain(fields)


class Portfolios(Connection):
    def create_portfolio(self, name: str, **fields: Any) -> Json:
        """The fields are `currency`, `datasets`, `market`, `model`, `benchmark`, `map`, `leave_out` and `limits`."""
        return self.call("POST", "/v1/portfolios", json=_definition({"name": name, **fields}))

    def portfolios(self) -> list[Json]:
        return self._every("/v1/portfolios")

    def portfolio(self, portfolio: str | Json) -> Json:
        return self.call("GET", f"/v1/portfolios/{id_of(portfolio)}")

    def change_portfolio(self, portfolio: str | Json, **fields: Any) -> Json:
        """Replace the fields that are given."""
        return self.call("PATCH", f"/v1/portfolios/{id_of(portfolio)}", json=_definition(fields))

    def delete_portfolio(self, portfolio: str | Json) -> None:
        self.call("DELETE", f"/v1/portfolios/{id_of(portfolio)}")

    def put_holdings(self, portfolio: str | Json, date: str | datetime.date, holdings: "Held", **options: Any) -> Json:
        """Store the holdings from that close on, in any form that `tailnest.risk` takes.

        For a file or a frame, the options are those of `tailnest.read_holdings`.
        """
        from tailnest.calls import is_file, portfolio_document

        path = f"/v1/portfolios/{id_of(portfolio)}/holdings/{_plain(date)}"
        if not is_file(holdings):
            if options:
                raise InputError(f"`{min(options)}` says how to read a holdings file, and these holdings are none.")
            return self.call("PUT", path, repeatable=True, json=portfolio_document(holdings))
        if isinstance(options.get("columns"), dict):
            options["columns"] = [f"{role}={heading}" for role, heading in options["columns"].items()]
        with ExitStack() as stack:
            return self.call("PUT", path, params=given(options), files=parts_of([holdings], {}, stack)[0])

    def holdings(self, portfolio: str | Json, date: str | datetime.date) -> Json:
        """Those in force at that close."""
        return self.call("GET", f"/v1/portfolios/{id_of(portfolio)}/holdings/{_plain(date)}")

    def history(self, portfolio: str | Json, **choice: Any) -> Json:
        """Each close's figures and the loss that followed. Choose by `book`, `level`, `horizon`, `start` and `end`."""
        return self.call("GET", f"/v1/portfolios/{id_of(portfolio)}/history", params=_plain(given(choice)))

    def overview(self) -> Json:
        """In `items`, the latest figures of every portfolio, book and other schedule, breaches first."""
        return self.call("GET", "/v1/overview")

    def create_schedule(
        self, name: str, cron: str, request: Json | None = None, *, portfolio: str | Json | None = None, **fields: Any
    ) -> Json:
        """Run a request by the calendar. With a stored `portfolio`, the request is by default its risk."""
        named = given({"request": request, "portfolio": portfolio and {"id": id_of(portfolio)}})
        return self.call("POST", "/v1/schedules", json=_plain({"name": name, "cron": cron, **named, **fields}))

    def schedules(self) -> list[Json]:
        return self._every("/v1/schedules")

    def schedule(self, schedule: str | Json) -> Json:
        return self.call("GET", f"/v1/schedules/{id_of(schedule)}")

    def change_schedule(self, schedule: str | Json, **fields: Any) -> Json:
        """Replace the fields that are given, such as `enabled=False`."""
        return self.call("PATCH", f"/v1/schedules/{id_of(schedule)}", json=_plain(fields))

    def delete_schedule(self, schedule: str | Json) -> None:
        self.call("DELETE", f"/v1/schedules/{id_of(schedule)}")

    def run_schedule(self, schedule: str | Json) -> Json:
        """Start a run now. Its `job` can be waited for."""
        return self.call("POST", f"/v1/schedules/{id_of(schedule)}/runs")

    def runs(self, schedule: str | Json) -> list[Json]:
        """The newest first."""
        return self._every(f"/v1/schedules/{id_of(schedule)}/runs")
