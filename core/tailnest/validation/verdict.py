"""A backtest in one sentence."""

from collections.abc import Iterator, Sequence

from tailnest.validation.backtests.battery import LevelRecord

_SIZE = 0.05
_FEWEST_EXPECTED = 2.0
_CHECKS = ("kupiec", "independence", "weibull", "acerbi_szekely_z1")


def verdict_on(records: Sequence[LevelRecord], tracked: bool = False, standing: str = "") -> str:
    """Judge a model by the exact p-values of four tests at each level; `standing` is a clause on its rank.

    Among so many tests a right model often has one p-value below 5%, so that alone makes it doubtful. It fails when
    the p-value stays below 5% after Bonferroni's correction, or a light is red.
    """
    findings = sorted(finding for record in records for finding in _findings(record))
    highest = max(records, key=lambda record: record.level)
    red = [record for record in records if record.traffic_light == "red"]
    if findings and findings[0][0] * len(findings) <= _SIZE:
        sentence = f"Fails: {findings[0][1]}"
    elif red:
        sentence = f"Fails: {_count(red[0])}"
    elif findings and findings[0][0] <= _SIZE:
        sentence = f"Doubtful: {findings[0][1]}, though chance could explain one such finding"
    elif highest.expected < _FEWEST_EXPECTED:
        sentence = f"Too few days to judge: {_count(highest)}"
    else:
        sentence = f"Passes: {_count(highest)}, and no check finds a fault"
    if tracked:
        sentence += " (tracking steers the count by design)"
    return f"{sentence}; {standing}." if standing else f"{sentence}."


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _findings(record: LevelRecord) -> Iterator[tuple[float, str]]:
    """Each check's p-value, with what a rejection means."""
    level = percent(record.level)
    direction = "understates" if record.exceedances > record.expected else "overstates"
    shortfall = -(record.tests["acerbi_szekely_z1"].statistic or 0.0)
    meanings = (
        f"it {direction} risk, as {_count(record)}",
        f"an exceedance of the {level} VaR changes the odds of another the next day",
        f"exceedances of the {level} VaR are not spread at random over time",
        f"losses beyond the {level} VaR were on average {shortfall:.0%} larger than its ES",
    )
    for name, meaning in zip(_CHECKS, meanings, strict=True):
        if (p_value := record.tests[name].exact_p_value) is not None:
            yield p_value, meaning


def _count(record: LevelRecord) -> str:
    expected = f"{record.expected:,.1f}".removesuffix(".0") if record.expected >= 1 else f"{record.expected:.2g}"
    return (
        f"the {percent(record.level)} VaR was exceeded on {record.exceedances:,} of {len(record.var):,} days "
        f"against {expected} expected"
    )
