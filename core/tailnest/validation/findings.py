"""What the tests of a backtest found, in words, and how much of it chance explains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats
from tailnest.validation.backtests.battery import LevelRecord

SIZE = 0.05

Fault = Literal["too_low", "too_high", "timing", "thin_tail"]

# Each of these tests reacts to one fault alone, so it can name it. The others react to several.
_SPECIFIC = ("kupiec", "binomial", "independence", "weibull", "acerbi_szekely_z1", "mcneil_frey")
_TIMING = {
    "first_failure": "the first exceedance of the {} VaR came unusually early or late",
    "independence": "an exceedance of the {} VaR changes the odds of another straight after",
    "weibull": "exceedances of the {} VaR are not spread at random over time",
    "dynamic_quantile": "exceedances of the {} VaR could be foreseen from earlier ones and from the VaR itself",
    "du_escanciano_conditional": "deep exceedances of the {} VaR are too many or too close together",
}

_HEAVIEST_TAIL_DF = 2
_LARGEST_IDLE_SHARE = 0.5
_IDLE_SIZE = 0.001


@dataclass(frozen=True)
class Finding:
    fault: Fault
    words: str


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def count_in_words(record: LevelRecord) -> str:
    """The count that the tests and the light rest on."""
    counted = record.tested or record
    days = f"{len(record.tested.days):,} tested days" if record.tested else f"{len(record.var):,} days"
    expected = f"{counted.expected:,.1f}".removesuffix(".0") if counted.expected >= 1 else f"{counted.expected:.2g}"
    return (
        f"the {percent(record.level)} VaR was exceeded on {counted.exceedances:,} of {days} against {expected} expected"
    )


def p_values(records: Sequence[LevelRecord]) -> Floats:
    """The exact p-value of every test that could be computed, at every level."""
    tests = [test for record in records for test in record.tests.values()]
    return np.array([test.exact_p_value for test in tests if test.exact_p_value is not None])


def combined_p_value(p_values: Floats) -> float:
    """Simes's (1986) p-value for all the tests at once: the least of m p / k, p being the k-th smallest of m.

    Unlike Bonferroni's, it lets several small p-values add up, and loses little when the tests overlap.
    """
    return float((p_values.size * np.sort(p_values) / np.arange(1, p_values.size + 1)).min())


def rejections(records: Sequence[LevelRecord]) -> list[Finding]:
    """What the rejections mean at the level with the smallest p-value: one finding for each fault, strongest first."""
    record = min(records, key=lambda record: p_values([record]).min())
    computed = {name: test.exact_p_value for name, test in record.tests.items() if test.exact_p_value is not None}
    rejecting = [name for name in sorted(computed, key=computed.__getitem__) if computed[name] <= SIZE]
    specific = [_meaning(name, record) for name in rejecting if name in _SPECIFIC]
    general = [_meaning(name, record) for name in rejecting[:1]]
    # Too many exceedances upset the general tests too, and are then the likelier cause.
    light = list(lights([record], "yellow")) if rejecting else []
    by_fault: dict[Fault, Finding] = {}
    for finding in [*specific, *light] if specific else [*light, *general]:
        by_fault.setdefault(finding.fault, finding)
    return list(by_fault.values())


def _meaning(test: str, record: LevelRecord) -> Finding:
    level, counted = percent(record.level), record.tested or record
    if test in ("kupiec", "binomial"):
        if counted.exceedances > counted.expected:
            return Finding("too_low", f"it understates risk, as {count_in_words(record)}")
        return Finding("too_high", f"it overstates risk, as {count_in_words(record)}")
    if test in ("acerbi_szekely_z1", "mcneil_frey"):
        excess = -(record.tests["acerbi_szekely_z1"].statistic or 0.0)
        return Finding("thin_tail", f"losses beyond the {level} VaR were on average {excess:.0%} larger than its ES")
    if test == "du_escanciano_unconditional" and (record.tests[test].statistic or 0.0) < 0:
        return Finding("too_high", f"losses beyond the {level} VaR were fewer or milder than its ES implies")
    if test in ("du_escanciano_unconditional", "acerbi_szekely_z2"):
        return Finding("too_low", f"losses beyond the {level} VaR were more or deeper than its ES allows")
    words = _TIMING.get(test, "the number and spacing of exceedances of the {} VaR are unlikely for a right model")
    return Finding("timing", words.format(level))


def lights(records: Sequence[LevelRecord], colour: str) -> Iterator[Finding]:
    for record in records:
        if record.traffic_light == colour:
            yield Finding("too_low", f"the light is {colour}, as {count_in_words(record)}")


def red_years(records: Sequence[LevelRecord]) -> Iterator[Finding]:
    for record in records:
        if years := [str(year.year) for year in record.years if year.traffic_light == "red"]:
            yield Finding("timing", f"the light of the {percent(record.level)} VaR was red in {', '.join(years)}")


def idle_var(records: Sequence[LevelRecord], losses: Floats) -> Iterator[Finding]:
    """A VaR that no loss comes near, which a count of exceedances cannot tell from a lucky year.

    If the VaR is right and the tail is no heavier than Student's t with two degrees of freedom, n losses all stay
    within a share s of it with a chance of at most F(s F^-1(level))^n. This is tried on all the days, then on the
    half and the quarter with the highest VaR. Gains count as losses, so that a rising market is not blamed.
    """
    for record in records:
        tested = record.tested.days if record.tested else slice(None)
        var, moves = np.array(record.var)[tested], np.abs(losses[tested])
        # A price that stood still says nothing of scale.
        telling = (var > 0) & (moves > 0)
        var, moves = var[telling], moves[telling]
        highest_first = np.argsort(-var, kind="stable")
        for part in (1, 2, 4):
            days = highest_first[: var.size // part]
            if not days.size or (moves[days] > _LARGEST_IDLE_SHARE * var[days]).any():
                continue
            share = (moves[days] / var[days]).max()
            heaviest_var = special.stdtrit(_HEAVIEST_TAIL_DF, record.level)
            if special.stdtr(_HEAVIEST_TAIL_DF, share * heaviest_var) ** days.size <= _IDLE_SIZE:
                when = "" if part == 1 else f" on the {days.size:,} days when it was highest"
                size = f"{share:.0%}" if share >= 0.01 else "1%"
                yield Finding(
                    "too_high",
                    f"it overstates risk, as the {percent(record.level)} VaR is far too high{when}, with no gain or "
                    f"loss beyond {size} of it",
                )
                break
