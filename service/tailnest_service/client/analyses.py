"""The package's four functions, computed by a service."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

from tailnest import progress_bar
from tailnest.errors import InputError, TailnestError
from tailnest_service.client.connection import Json, id_of
from tailnest_service.client.jobs import Jobs

if TYPE_CHECKING:
    from tailnest import BacktestResult, FitResult, OptimiseResult, RiskResult
    from tailnest.calls import BacktestKeywords, FitKeywords, Held, OptimiseKeywords, RiskKeywords
    from tailnest.reading import Data


def _is_stored(data: Any) -> bool:
    return isinstance(data, Mapping) and isinstance(data.get("id"), str)


class Analyses(Jobs):
    def risk(
        self, data: "Data | None" = None, portfolio: "Held | None" = None, **fields: "Unpack[RiskKeywords]"
    ) -> "RiskResult":
        """As `tailnest.risk`. `data` may be a stored dataset or a list of them; anything else is uploaded as one.

        A stored dataset or portfolio is given as its JSON or as `{"id": ...}`. A stored portfolio needs no `data`.
        """
        return self._analyse("risk", data, portfolio, fields)

    def backtest(
        self, data: "Data | None" = None, portfolio: "Held | None" = None, **fields: "Unpack[BacktestKeywords]"
    ) -> "BacktestResult":
        """As `tailnest.backtest`, with `data` and `portfolio` as for this client's `risk`."""
        return self._analyse("backtest", data, portfolio, fields)

    def fit(self, data: "Data", **fields: "Unpack[FitKeywords]") -> "FitResult":
        """As `tailnest.fit`, with `data` as for this client's `risk`."""
        return self._analyse("fit", data, None, fields)

    def optimise(
        self, data: "Data | None" = None, portfolio: "Held | None" = None, **fields: "Unpack[OptimiseKeywords]"
    ) -> "OptimiseResult":
        """As `tailnest.optimise`, with `data` and `portfolio` as for this client's `risk`."""
        return self._analyse("optimise", data, portfolio, fields)

    def _analyse(self, kind: str, data: Any, portfolio: Any, keywords: Mapping[str, Any]) -> Any:
        from tailnest.calls import Call, compose, plain, warn_of_serious, without_stored_data

        fields = dict(keywords) if data is None else without_stored_data(keywords)
        wants_bar = fields.pop("progress", True)
        call = Call.of(kind, portfolio, fields)
        datasets = self._datasets(data, call.read_options, plain(fields.get("assets")))
        columns = list(dict.fromkeys(asset for dataset in datasets for asset in dataset["assets"]))
        stored = {"datasets": [dataset["id"] for dataset in datasets]} if datasets else {}
        job = self.submit(compose(call, columns or None) | stored)
        try:
            with progress_bar.showing(kind, wants_bar) as advance:
                job = self.wait(job, on_progress=advance)
        except KeyboardInterrupt:
            with suppress(TailnestError):
                self.cancel(job)
            raise
        result = self.typed_result(job)
        warn_of_serious(result)
        return result

    def _datasets(self, data: Any, options: Json, names: Any) -> list[Json]:
        from tailnest.reading import as_pandas

        sources = [] if data is None else data if isinstance(data, list | tuple) else [data]
        if not all(map(_is_stored, sources)):
            return [self.upload(as_pandas(data, names), **options)]
        if options:
            raise InputError(
                f"`{min(options)}` says how to read data, and a dataset is read already. Give it to `upload`."
            )
        return [self.call("GET", f"/v1/datasets/{id_of(source)}") for source in sources]
