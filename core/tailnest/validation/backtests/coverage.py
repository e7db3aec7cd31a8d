"""The VaR tests whose exact laws can be enumerated, and the Basel traffic light."""

import math
from typing import Literal

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats, Integers
from tailnest.validation.backtests.hits import RightModel, Sequences, log_choose
from tailnest.validation.backtests.outcome import NO_EXCEEDANCE, Outcome, tie_floor, too_few

Light = Literal["green", "yellow", "red"]

_NEGLIGIBLE = 1e-30
_COUNTS_AT_ONCE = 64


def traffic_light(count: int, days: int, rate: float) -> Light:
    """Basel's zones: yellow where P(X <= count) reaches 95%, red where it reaches 99.99%."""
    # Over a few days even P(X = 0) passes 95%, and a clean record is no warning sign.
    confidence = special.bdtr(count, days, rate) if count else 0.0
    return "green" if confidence < 0.95 else "yellow" if confidence < 0.9999 else "red"


def rate_ratio(count: Integers | int, days: Integers | int, rate: float) -> Floats:
    """-2 log of the likelihood of `count` hits in `days` at `rate`, over that at their own rate."""
    # rel_entr keeps 0 * log 0 at 0: a quiet year has no exceedances.
    ratio = special.rel_entr(count, days * rate) + special.rel_entr(days - count, days * (1 - rate))
    return np.maximum(2 * ratio, 0.0)


def chi_square(statistic: float, degrees: int, exact_p_value: float) -> Outcome:
    """The outcome of a test whose textbook law is chi-square."""
    return Outcome(
        statistic=statistic, p_value=special.chdtrc(degrees, statistic), exact_p_value=min(exact_p_value, 1.0)
    )


def kupiec(hits: Sequences, null: RightModel) -> Outcome:
    """Likelihood-ratio test that exceedances occur at rate 1 - level (Kupiec, 1995)."""
    ratios = rate_ratio(np.arange(hits.days + 1), hits.days, null.rate)
    statistic = ratios[hits.on.size]
    return chi_square(statistic, 1, null.count_probabilities[ratios >= tie_floor(statistic)].sum())


def binomial(hits: Sequences, null: RightModel) -> Outcome:
    """The count in standard deviations from its mean, with the two-sided exact binomial test."""
    z = (hits.on.size - null.expected) / math.sqrt(null.expected * (1 - null.rate))
    chances = null.count_probabilities
    exact = min(chances[chances <= chances[hits.on.size] * (1 + 1e-7)].sum(), 1.0)
    return Outcome(statistic=z, p_value=2 * special.ndtr(-abs(z)), exact_p_value=exact)


def first_failure(hits: Sequences, null: RightModel) -> Outcome:
    """Kupiec's test of the time until the first exceedance, given that there is one."""
    if not hits.on.size:
        return NO_EXCEEDANCE
    waits = np.arange(1, hits.days + 1)
    ratios, chances = rate_ratio(1, waits, null.rate), (1 - null.rate) ** (waits - 1)
    statistic = ratios[hits.on[0]]
    return chi_square(statistic, 1, chances[ratios >= tie_floor(statistic)].sum() / chances.sum())


def independence(hits: Sequences, null: RightModel) -> Outcome:
    """Christoffersen's (1998) Markov test. The exact law is given the count, so a wrong rate does not disturb it."""
    if hits.days < 2:
        return too_few(hits.days, 2, "days")
    statistic = _observed_markov_ratio(hits)
    exact = _markov_survival(hits.days, np.array([hits.on.size]), np.array([tie_floor(statistic)]))[0]
    return chi_square(statistic, 1, exact)


def conditional_coverage(hits: Sequences, null: RightModel) -> Outcome:
    """Kupiec's statistic over all days plus the Markov statistic over their transitions (Christoffersen, 1998)."""
    if hits.days < 2:
        return too_few(hits.days, 2, "days")
    ratios = rate_ratio(np.arange(hits.days + 1), hits.days, null.rate)
    statistic = ratios[hits.on.size] + _observed_markov_ratio(hits)
    lacking = tie_floor(statistic) - ratios
    # Counts too rare to matter are taken to reach the statistic, which can only raise the p-value.
    reaches = np.ones(hits.days + 1)
    undecided = np.flatnonzero((lacking > 0) & (null.count_probabilities > _NEGLIGIBLE))
    for first in range(0, undecided.size, _COUNTS_AT_ONCE):
        counts = undecided[first : first + _COUNTS_AT_ONCE]
        reaches[counts] = _markov_survival(hits.days, counts, lacking[counts])
    return chi_square(statistic, 2, float(null.count_probabilities @ reaches))


def _observed_markov_ratio(hits: Sequences) -> float:
    repeats = np.count_nonzero(np.diff(hits.on) == 1)
    return float(_markov_ratio(hits.days, *np.array([hits.on.size, repeats, 0 in hits.on, hits.days - 1 in hits.on])))


def _markov_ratio(days: int, count: Integers, repeats: Integers, opens: Integers, closes: Integers) -> Floats:
    """The likelihood ratio from the hits, those that follow a hit, and whether the first and last days are hits."""
    pairs, from_hit, to_hit = days - 1, count - closes, count - opens
    cells = (repeats, from_hit - repeats, to_hit - repeats, pairs - from_hit - to_hit + repeats, pairs)
    margins = (from_hit, pairs - from_hit, to_hit, pairs - to_hit)
    ratio = sum(special.xlogy(n, n) for n in cells) - sum(special.xlogy(n, n) for n in margins)
    return np.maximum(2 * ratio, 0.0)


def _markov_survival(days: int, counts: Integers, thresholds: Floats) -> Floats:
    """P(Markov ratio >= threshold | count) for each count, by counting the sequences with each number of runs."""
    # The repeats are nearly hypergeometric; beyond this reach their chance is negligible.
    shares = counts / days
    reach = int(12 * np.sqrt(days) * (shares * (1 - shares)).max()) + 30
    middle = (counts * shares).astype(np.int64)
    row, offset, opens, closes = np.indices((counts.size, 2 * reach + 1, 2, 2)).reshape(4, -1)
    count, repeats = counts[row], middle[row] + offset - reach
    runs = count - repeats
    gaps = runs + 1 - opens - closes
    possible = (runs >= 1) & (repeats >= 0) & (gaps >= 1) & (gaps <= days - count)
    row, count, repeats, runs, gaps, opens, closes = (
        column[possible] for column in (row, count, repeats, runs, gaps, opens, closes)
    )
    log_ways = log_choose(count - 1, runs - 1) + log_choose(days - count - 1, gaps - 1)
    chances = np.exp(log_ways - log_choose(days, counts)[row])
    reached = _markov_ratio(days, count, repeats, opens, closes) >= thresholds[row]
    survival = np.bincount(row, chances * reached, counts.size)
    # No hit, or nothing but hits, has a ratio of 0; and every sequence reaches a threshold of 0.
    return np.where(thresholds <= 0, 1.0, survival)
