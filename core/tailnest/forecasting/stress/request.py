"""A stress scenario as a request states it."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from tailnest.errors import listed
from tailnest.forecasting.stress.episodes import EPISODES
from tailnest.schema import Schema

EVERY_EPISODE = "all"


class Period(Schema):
    """The market's moves from one close to another."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: datetime.date = Field(alias="from")
    last: datetime.date = Field(alias="to")

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.first >= self.last:
            raise ValueError(f"`from` ({self.first}) must be before `to` ({self.last}): for one day, give its eve")
        return self


class Worst(Schema):
    """The periods in the data, none overlapping another, in which today's holdings would have lost most."""

    worst: int = Field(ge=1, le=50)
    """How many."""
    days: int = Field(1, ge=1, le=2600)
    """The trading days in each."""


class Reverse(Schema):
    loss: float = Field(gt=0, le=1e18)
    """Over the horizon, in the portfolio's currency; a share of the value for weights that have no `value`."""


def _form_of_replay(value: Any) -> str:
    if isinstance(value, Worst) or (isinstance(value, dict) and value.keys() & {"worst", "days"}):
        return "(worst)"
    return "(dates)" if isinstance(value, Period | dict) else "(episode)"


_Episode = Annotated[str, Field(json_schema_extra={"enum": [*EPISODES, EVERY_EPISODE]})]
Replayed = Annotated[
    Annotated[Period, Tag("(dates)")] | Annotated[Worst, Tag("(worst)")] | Annotated[_Episode, Tag("(episode)")],
    Discriminator(_form_of_replay),
]


class Stress(Schema):
    """One scenario: conditions that all hold together, or `shocks`, or a `replay`, or a `reverse` stress."""

    name: str | None = Field(None, max_length=200)
    below_return: dict[str, Annotated[float, Field(gt=-1.5, lt=1.5)]] = {}
    """Each named asset's log return over the horizon is below this, in decimals."""
    below_quantile: dict[str, Annotated[float, Field(gt=0, le=0.5)]] = {}
    """Each named asset is below this quantile of its unstressed forecast, such as 0.05."""
    volatility_multiplier: float = Field(1, gt=0, le=20)
    shocks: dict[str, Annotated[float, Field(ge=-1000, le=1000)]] = {}
    """A simple return for a price, and a change in decimals for a rate. A curve's name shifts all its points."""
    others: Literal["unchanged", "predicted"] = "unchanged"
    """What the factors without a shock do: nothing, or what the model expects of them given the shocks."""
    replay: Replayed | None = None
    """Two dates, the portfolio's worst periods, a known episode, or `all` those that the data covers."""
    reverse: Reverse | None = None
    """The likeliest way to lose an amount."""

    @model_validator(mode="before")
    @classmethod
    def _worst_is_a_replay(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or "worst" not in fields or "replay" in fields:
            return fields
        own = {name: fields[name] for name in Worst.model_fields if name in fields}
        return {name: value for name, value in fields.items() if name not in own} | {"replay": own}

    @field_validator("replay")
    @classmethod
    def _is_known(cls, replay: Any) -> Any:
        if isinstance(replay, str) and replay not in (*EPISODES, EVERY_EPISODE):
            raise ValueError(f"{replay!r:.60} is no known episode. Give two dates, or one of {', '.join(EPISODES)}")
        return replay

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        kinds = [f"`{field}`" for field in ("shocks", "replay", "reverse") if getattr(self, field)]
        if self.below_return or self.below_quantile or self.volatility_multiplier != 1:
            kinds.append("conditions")
        if len(kinds) > 1:
            raise ValueError(f"a scenario is of one kind, and this has {listed(kinds)}: give each its own")
        if not kinds and "volatility_multiplier" not in self.model_fields_set:
            raise ValueError(
                "give `shocks`, `replay`, `reverse`, `below_return`, `below_quantile` or `volatility_multiplier`"
            )
        if self.others == "predicted" and not self.shocks:
            raise ValueError("`others` goes with `shocks`")
        return self

    @property
    def conditioned(self) -> list[str]:
        return list(self.below_return | self.below_quantile)
