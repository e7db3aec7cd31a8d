"""A backtest in one sentence: whether the forecasts hold, why, and what to try next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema
from tailnest.validation import findings
from tailnest.validation.backtests.battery import LevelRecord
from tailnest.validation.backtests.hits import tail_probability
from tailnest.validation.findings import SIZE, Fault, Finding

Grade = Literal["passes", "doubtful", "fails", "too_few_days"]

_DOUBT = 0.25  # reached at the latest when a fifth of the tests reject
_FEWEST_EXPECTED = 2.0


class Verdict(Schema):
    """What all the tests and lights come to."""

    verdict: str
    """One sentence, which begins with the outcome and ends with the next step."""
    outcome: Grade
    combined_p_value: float
    """One p-value for every test at every level, allowing for their number."""
    next_step: str


@dataclass(frozen=True)
class Judgement:
    """A verdict before it is known how the other models fared."""

    outcome: Grade
    fault: Fault | None
    grounds: str
    combined_p_value: float
    days_needed: int
    """The fewest days with which the highest level can pass."""

    def verdict(self, next_step: str, *remarks: str) -> Verdict:
        word = "Too few days to judge" if self.outcome == "too_few_days" else self.outcome.capitalize()
        clauses = [self.grounds, *filter(None, remarks), f"next, {next_step}"]
        return Verdict(
            verdict=f"{word}: {'; '.join(clauses)}.",
            outcome=self.outcome,
            combined_p_value=self.combined_p_value,
            next_step=f"{next_step[0].upper()}{next_step[1:]}.",
        )


def judge(records: Sequence[LevelRecord], losses: Floats, horizon: int = 1) -> Judgement:
    """Weigh one model's records, one for each level."""
    p_values = findings.p_values(records)
    combined = findings.combined_p_value(p_values)
    highest = max(records, key=lambda record: record.level)
    days_needed = horizon * math.ceil(_FEWEST_EXPECTED / tail_probability(highest.level))

    outcome, found = _weigh(records, losses, combined)
    if outcome == "passes" and (highest.tested or highest).expected < _FEWEST_EXPECTED:
        outcome = "too_few_days"
    grounds = ", and ".join(finding.words for finding in found) or findings.count_in_words(highest)
    tally = _tally(int((p_values <= SIZE).sum()), p_values.size, combined)
    return Judgement(outcome, found[0].fault if found else None, f"{grounds} ({tally})", combined, days_needed)


def _weigh(records: Sequence[LevelRecord], losses: Floats, combined: float) -> tuple[Grade, list[Finding]]:
    """The outcome, with the findings that decide it."""
    rejections = findings.rejections(records)[:2]
    if idle := next(findings.idle_var(records, losses), None):
        others = [finding for finding in rejections if finding.fault != idle.fault and combined <= SIZE]
        return "fails", [idle, *others[:1]]
    if combined <= SIZE:
        return "fails", rejections
    if red := next(findings.lights(records, "red"), None):
        return "fails", [red]
    doubts = [*findings.lights(records, "yellow"), *findings.red_years(records)][:1]
    if combined <= _DOUBT:
        doubts += [finding for finding in rejections if not doubts or finding.fault != doubts[0].fault]
    return ("doubtful" if doubts else "passes"), doubts[:2]


def _tally(rejecting: int, tests: int, combined: float) -> str:
    if not rejecting:
        return f"none of the {tests} tests rejects at 5%"
    tally = f"{rejecting} of {tests} tests {'rejects' if rejecting == 1 else 'reject'} at 5%"
    if combined <= SIZE:
        return tally
    return f"{tally}, which chance {'could explain' if combined <= _DOUBT else 'explains'} among so many"
