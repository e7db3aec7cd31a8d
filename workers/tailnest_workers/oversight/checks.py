"""Judging figures by limits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from tailnest.schema import Schema
from tailnest_workers.oversight.figures import WHOLE, Figures, Json, at_level
from tailnest_workers.portfolios.limits import (
    RULE_HORIZON,
    RULE_LEVEL,
    RULES,
    SHARE_OF_NET_ASSETS,
    TIMES_THE_BENCHMARK,
    RiskLimit,
    RuleName,
    RuleTest,
)

NEAR = 0.8
"""The share of a limit from which its use is called near."""


class Check(Schema):
    """One figure against the limit on it."""

    book: str | None = None
    rule: RuleName | None = None
    test: RuleTest | None = None
    level: float
    horizon: int
    measure: Literal["var", "es"]
    value: float | None
    limit: float | None
    utilisation: float | None = None
    """The figure over the limit; null if either is unknown or the limit is not positive."""
    breached: bool = False
    reason: str | None = None
    """Why it could not be judged."""

    @property
    def subject(self) -> tuple[Any, ...]:
        """What stays the same while the figure and the limit change."""
        return self.book, self.rule, self.test, self.level, self.horizon, self.measure

    @property
    def urgency(self) -> tuple[bool, float]:
        return self.breached, self.utilisation or 0.0

    @property
    def title(self) -> str:
        figure = f"{self.horizon}-day {100 * self.level:.10g}% {'VaR' if self.measure == 'var' else 'ES'}"
        return f"{RULES[self.rule].title} {self.test}: {figure}" if self.rule else figure

    def unjudged(self, reason: str) -> "Check":
        return self.model_copy(update={"value": None, "utilisation": None, "breached": False, "reason": reason})


class Report(Schema):
    """Something that a fund rule requires to be reported."""

    book: str | None
    rule: RuleName
    cause: Literal["exceedances", "days_in_breach"]
    count: int
    message: str


def compared(value: float | None, limit: float | None, reason: str | None = None, **subject: Any) -> Check:
    if value is None or limit is None:
        return Check(**subject, value=value, limit=limit, reason=reason or "The figure is not known.")
    utilisation = value / limit if limit > 0 else None
    return Check(**subject, value=value, limit=limit, utilisation=utilisation, breached=value > limit)


def _not_held(book: str | None) -> str:
    return f"The portfolio has no book {book!r}."


def ceiling_checks(limits: Sequence[RiskLimit], figures: Mapping[str, Figures], horizon: int) -> list[Check]:
    """Of two ceilings on one figure, the lower counts."""

    def each() -> Iterator[Check]:
        for limit in limits:
            if limit.horizon not in (None, horizon):
                continue
            own = figures.get(limit.book or WHOLE)
            for level in [limit.level] if limit.level else [entry.level for entry in figures[WHOLE].levels]:
                measures = at_level(own.levels, level) if own else None
                reason = f"The level {level:g} was not computed." if own else _not_held(limit.book)
                for measure in ("var", "es"):
                    if (ceiling := getattr(limit, measure)) is not None:
                        subject = {"book": limit.book, "level": level, "horizon": horizon, "measure": measure}
                        yield compared(getattr(measures, measure, None), ceiling, reason, **subject)

    lowest: dict[tuple[Any, ...], Check] = {}
    for check in each():
        lowest[check.subject] = min(check, lowest.get(check.subject, check), key=lambda each: each.limit or 0.0)
    return list(lowest.values())


def unwatched_checks(limits: Sequence[RiskLimit], figures: Mapping[str, Figures]) -> list[Check]:
    """Ceilings for a horizon that no run has."""
    horizons = sorted({limit.horizon for limit in limits if limit.horizon})
    reason = "No schedule has that horizon."
    return [check.unjudged(reason) for days in horizons for check in ceiling_checks(limits, figures, days)]


def without_value(check: Check) -> Check:
    """Weights alone are worth 1, and so would never reach a ceiling that is meant as money."""
    if check.rule or check.reason or check.breached or (check.limit or 0.0) <= 1:
        return check
    return check.unjudged("The holdings are weights worth 1 in all, and the ceiling is money. Give them a `value`.")


def benchmark_rate(result: Json) -> float | None:
    """The benchmark's VaR at the rules' level, as a share of its value."""
    relative = result.get("relative")
    if not relative or relative["benchmark_value"] <= 0:
        return None
    at_rule_level = (entry for entry in relative["levels"] if entry["level"] == RULE_LEVEL)
    return next((entry["benchmark_var"] / relative["benchmark_value"] for entry in at_rule_level), None)


def rule_checks(
    limits: Sequence[RiskLimit], figures: Mapping[str, Figures], benchmark: float | None, unmet: Mapping[str, str]
) -> list[Check]:
    """`figures` are over the rules' horizon. `unmet` says, by rule, why they cannot serve it."""

    def check(limit: RiskLimit) -> Check:
        subject: dict[str, Any] = {"book": limit.book, "rule": limit.rule, "test": limit.test}
        subject |= {"level": RULE_LEVEL, "horizon": RULE_HORIZON, "measure": "var"}
        own = figures.get(limit.book or WHOLE)
        if limit.rule in unmet or own is None or own.value is None:
            return compared(None, None, unmet.get(limit.rule or "") or _not_held(limit.book), **subject)
        var = getattr(at_level(own.levels, RULE_LEVEL), "var", None)
        if limit.test == "absolute":
            return compared(var, SHARE_OF_NET_ASSETS * own.value, **subject)
        if benchmark is None:
            return compared(var, None, "There is no benchmark of positive value to compare with.", **subject)
        return compared(var, TIMES_THE_BENCHMARK * benchmark * own.value, **subject)

    checks = [check(limit) for limit in limits if limit.rule]
    return list({each.subject: each for each in checks}.values())
