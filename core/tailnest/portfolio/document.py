"""A portfolio as a request states it."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from tailnest.errors import InputError, listed
from tailnest.market import Currency, Returns
from tailnest.notices import Notice, warn
from tailnest.portfolio.holdings import Holding, Holdings
from tailnest.portfolio.instruments.terms import Amount
from tailnest.portfolio.origin import Form, HoldingsReading
from tailnest.schema import Schema


class Portfolio(Schema):
    """What is held. By default equal weights of a value of 1."""

    weights: dict[str, Amount] | None = Field(None, min_length=1)
    """Shares of `value`, restored at each close and never normalised."""
    positions: dict[str, Amount] | None = Field(None, min_length=1)
    """Units held."""
    amounts: dict[str, Amount] | None = Field(None, min_length=1)
    """Money in each asset, held without rebalancing."""
    holdings: Holdings | None = Field(None, min_length=1)
    """The general form: stocks, cash, futures, forwards, bonds, swaps and options."""
    history: dict[date, Holdings] | None = Field(None, min_length=1)
    """The holdings from each close on. `risk` takes the latest, and a backtest each day's own."""
    currency: Currency | None = None
    """Of every amount in the result. Needed where the holdings name more than one."""
    terms: Literal["dated", "rolling"] = "dated"
    """On a backtest's past days, `holdings` keep their dates and strikes, or their last time to run and moneyness."""
    value: float | None = Field(None, gt=0, le=1e18)
    sectors: dict[str, list[str]] | None = None
    """Groups of assets whose contributions to risk are also reported together."""
    map: dict[str, str] | None = None
    """For assets that the data calls otherwise, the column to use: `{"BRK.B": "BRK-B"}`."""
    leave_out: list[str] | Literal["unmatched"] | None = None
    """Assets or ids to leave out, with a serious warning; `unmatched` stands for every asset that the data lacks."""
    reading: HoldingsReading | None = None
    """How a holdings file was read."""
    warnings: list[Notice] = Field([], max_length=200)
    """From reading that file. They are repeated in the result."""

    @model_validator(mode="before")
    @classmethod
    def _in_one_form(cls, given: Any) -> Any:
        """A file may give the same portfolio in several forms. Its reading names one; a `value` asks for weights."""
        if isinstance(given, Schema) and not isinstance(given, Portfolio):
            given = dict(given)
        reading = given.get("reading") if isinstance(given, dict) else None
        form = reading.get("form") if isinstance(reading, dict) else getattr(reading, "form", None)
        if form not in get_args(Form) or not given.get(form):
            return given
        if given.get("value") is not None and given.get("weights"):
            form = "weights"
        return {name: part for name, part in given.items() if name == form or name not in get_args(Form)}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        forms = [form for form in ("holdings", "history") if getattr(self, form) is not None]
        if len(forms) > 1 or (forms and (self.sizes() or self.value)):
            raise ValueError(f"give `{forms[0]}` alone, without another form of portfolio or a `value`")
        if self.terms == "rolling" and self.holdings is None:
            raise ValueError("`terms` can be rolling only for `holdings`")
        if self.positions is not None and (self.weights is not None or self.value is not None):
            raise ValueError("give either `positions`, or `weights` with a `value`: positions fix the value themselves")
        if self.amounts is not None and (self.weights or self.positions or self.value):
            raise ValueError("give `amounts` alone: they are money, and fix the value themselves")
        if (held := self.sizes()) and not any(held.values()):
            raise ValueError("every holding is 0")
        members = [asset for sector in (self.sectors or {}).values() for asset in sector]
        if len(set(members)) < len(members):
            raise ValueError(f"{next(a for a in members if members.count(a) > 1)} appears twice in `sectors`")
        return self

    def sizes(self) -> dict[str, float] | None:
        """The weights, positions or amounts, whichever are given."""
        return self.weights or self.positions or self.amounts

    def all_holdings(self) -> list[Holding]:
        """Of `holdings`, or of every day of the `history`."""
        return [holding for held in (self.holdings or [], *(self.history or {}).values()) for holding in held]

    def filled(self, returns: Returns, universe: Sequence[str] | None = None) -> "Portfolio":
        """This portfolio checked against the chosen data, with its defaults written out.

        `universe` is what the default portfolio holds, if that is not every factor.
        """
        if outside := [asset for asset in self.sizes() or () if asset not in returns.assets]:
            raise InputError(f"portfolio: holds {listed(outside)}, which is not among `assets`.")
        if strays := [a for members in (self.sectors or {}).values() for a in members if a not in returns.assets]:
            warn("sector_members_unused", f"`sectors` lists {listed(strays)}, which is not among the chosen assets.")
        if self.amounts or self.holdings or self.history:
            return self
        if self.positions is not None:
            if returns.prices is None:
                raise InputError(
                    "portfolio.positions: units need prices, and this dataset holds returns; use `weights`."
                )
            return self
        universe = universe or returns.assets
        weights = self.weights or dict.fromkeys(universe, 1 / len(universe))
        if abs(sum(weights.values()) - 100) < 1:
            warn("weights_like_percent", "The weights add up to about 100 and are used as they are; 0.6 means 60%.")
        return self.model_copy(update={"weights": weights, "value": self.value or 1.0})
