"""Limits on VaR and ES: a plain ceiling, or a fund rule."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tailnest.schema import Level, Schema

RuleName = Literal["ucits", "sec_18f4"]
RuleTest = Literal["absolute", "relative"]

RULE_LEVEL, RULE_HORIZON = 0.99, 20
SHARE_OF_NET_ASSETS, TIMES_THE_BENCHMARK = 0.2, 2.0


@dataclass(frozen=True)
class Rule:
    """Where the fund rules differ: in the least history that they accept, and in what must be reported."""

    title: str
    least_days: int = 0
    least_years: int = 0
    most_exceedances: int | None = None
    """Of the one-day VaR in `EXCEEDANCE_DAYS`."""
    reported_breach_days: int | None = None


EXCEEDANCE_DAYS = 250
RULES: dict[str, Rule] = {
    "ucits": Rule("UCITS", least_days=250, most_exceedances=4),
    "sec_18f4": Rule("SEC 18f-4", least_years=3, reported_breach_days=5),
}


def if_set() -> Any:
    """A field that is left out of answers while it is null."""
    return Field(None, exclude_if=lambda value: value is None)


def _tidy_path(path: str) -> str:
    steps = [step.strip() for step in path.split("/") if step.strip()]
    if not steps:
        raise ValueError("a book is a path such as 'Fund A/Equity'")
    return "/".join(steps)


BookPath = Annotated[str, Field(max_length=300), AfterValidator(_tidy_path)]


class RiskLimit(Schema):
    """A ceiling on VaR, ES or both, in the units of the portfolio's value; or a fund rule."""

    level: Level | None = None
    """One of the request's levels; all of them when absent."""
    var: float | None = None
    es: float | None = None
    horizon: Annotated[int, Field(ge=1, le=260)] | None = if_set()
    """Confines the ceiling to runs over so many days, for a portfolio whose schedules differ in that."""
    book: BookPath | None = if_set()
    """The whole portfolio when absent."""
    rule: RuleName | None = if_set()
    test: RuleTest | None = if_set()
    """A rule's 20-day 99% VaR is at most 20% of net assets (`absolute`, the default), or twice the benchmark's."""

    @model_validator(mode="before")
    @classmethod
    def _is_absolute_by_default(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("rule") and fields.get("test") is None:
            return fields | {"test": "absolute"}
        return fields

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.rule is not None:
            if given := [name for name in ("level", "var", "es", "horizon") if getattr(self, name) is not None]:
                raise ValueError(f"a rule fixes its own level, horizon and ceiling, so leave out `{given[0]}`")
        elif self.test is not None:
            raise ValueError("`test` goes with a `rule`, which is ucits or sec_18f4")
        elif self.var is None and self.es is None:
            raise ValueError("a limit sets var, es or both, or names a rule")
        return self


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value or []


Limits = Annotated[list[RiskLimit], Field(max_length=5000), BeforeValidator(_as_list)]
