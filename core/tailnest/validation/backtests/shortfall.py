"""The ES tests, which draw on each day's own forecast tail."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats, Integers, kernel
from tailnest.numerics.random import uniforms
from tailnest.validation.backtests.coverage import chi_square
from tailnest.validation.backtests.hits import RightModel, Sequences, replications
from tailnest.validation.backtests.outcome import NO_EXCEEDANCE, Outcome, monte_carlo_p_value, tie_floor, too_few
from tailnest.validation.backtests.tails import SLICE_WEIGHTS, TAIL_POINTS, depths_of, slices_at
from tailnest.validation.scoring import unusable_es

_LAGS = 5
_NO_SPREAD = 1e-9


@dataclass(frozen=True, eq=False)
class Shortfalls:
    """The losses of one level beside the forecasts of their tails."""

    hits: Sequences
    null: RightModel
    losses: Floats
    var: Floats
    es: Floats
    tails: Floats

    @cached_property
    def residuals(self) -> Floats:
        """loss / ES - 1 on the days of exceedance."""
        return self.losses[self.hits.on] / self.es[self.hits.on] - 1

    @cached_property
    def forecast_residuals(self) -> Floats:
        """The values that each of `residuals` could have taken, one for each slice of its day's tail."""
        return self.tails[self.hits.on] / self.es[self.hits.on, None] - 1

    @cached_property
    def simulated_residuals(self) -> Floats:
        """Rows of `residuals` drawn from the forecasts, given the days of exceedance."""
        count = self.hits.on.size
        slices = slices_at(uniforms(self.null.rng(3), replications(count), count))
        return self.forecast_residuals.ravel()[slices + TAIL_POINTS * np.arange(count)]

    @cached_property
    def depths(self) -> Floats:
        """Du and Escanciano's cumulative violations on the days of exceedance; on the others they are 0."""
        on = self.hits.on
        return depths_of(self.losses[on], self.var[on], self.tails[on])

    def obstacle(self, fewest: int) -> Outcome | None:
        """Why the residuals cannot be tested, if so."""
        if self.hits.on.size < fewest:
            return NO_EXCEEDANCE if fewest == 1 else too_few(self.hits.on.size, fewest, "exceedances")
        if reason := unusable_es(self.es):
            return Outcome(reason=reason)
        if np.ptp(self.forecast_residuals, axis=1).max() < _NO_SPREAD:
            return Outcome(
                reason="The forecasts have a single possible loss beyond the VaR, so there is no spread to test "
                "against. Use a longer window, more simulations or a lower level."
            )
        return None


def acerbi_szekely_z1(record: Shortfalls) -> Outcome:
    """Z1 = 1 - the mean of loss / ES over the exceedances; negative when ES is too low (Acerbi and Szekely, 2014)."""
    if obstacle := record.obstacle(1):
        return obstacle
    excess = record.residuals.mean()
    error = math.sqrt((record.forecast_residuals**2 @ SLICE_WEIGHTS).sum()) / record.residuals.size
    exact = monte_carlo_p_value(excess, record.simulated_residuals.mean(axis=1))
    return Outcome(statistic=-excess, p_value=special.ndtr(-excess / error), exact_p_value=exact)


def acerbi_szekely_z2(record: Shortfalls) -> Outcome:
    """Z2 = 1 - the sum of loss / ES over the exceedances, divided by the number expected."""
    if reason := unusable_es(record.es):
        return Outcome(reason=reason)
    null, ratios = record.null, record.tails / record.es[:, None]
    total = (record.residuals + 1).sum()
    variance = null.rate * (ratios**2 @ SLICE_WEIGHTS - null.rate).sum()
    simulated = null.sequences.totals(ratios.ravel()[TAIL_POINTS * null.sequences.on + slices_at(null.depths)])
    return Outcome(
        statistic=1 - total / null.expected,
        p_value=special.ndtr((null.expected - total) / math.sqrt(variance)),
        exact_p_value=_with_quiet_sequences(total, simulated, 0.0, null),
    )


def mcneil_frey(record: Shortfalls) -> Outcome:
    """One-sided t test that the exceedance residuals have mean 0 (McNeil and Frey, 2000)."""
    if obstacle := record.obstacle(2):
        return obstacle
    count = record.residuals.size
    if np.ptp(record.residuals) < _NO_SPREAD:
        return Outcome(reason="Every exceedance is the same multiple of its ES, so the t statistic has no denominator.")

    def studentised(residuals: Floats) -> Floats:
        return math.sqrt(count) * residuals.mean(axis=-1) / np.maximum(residuals.std(axis=-1, ddof=1), 1e-12)

    statistic = float(studentised(record.residuals))
    exact = monte_carlo_p_value(statistic, studentised(record.simulated_residuals))
    return Outcome(statistic=statistic, p_value=special.stdtr(count - 1, -statistic), exact_p_value=exact)


def du_escanciano_unconditional(record: Shortfalls) -> Outcome:
    """Two-sided test that the cumulative violations have mean rate / 2 (Du and Escanciano, 2017)."""
    null = record.null
    mean, error = null.expected / 2, math.sqrt(null.expected * (1 / 3 - null.rate / 4))
    statistic = (record.depths.sum() - mean) / error
    simulated = null.distribution("violations", lambda: abs(null.sequences.totals(null.depths) - mean) / error)
    return Outcome(
        statistic=statistic,
        p_value=2 * special.ndtr(-abs(statistic)),
        exact_p_value=_with_quiet_sequences(abs(statistic), simulated, mean / error, null),
    )


def du_escanciano_conditional(record: Shortfalls) -> Outcome:
    """Box-Pierce test on five autocorrelations of the cumulative violations, about their mean under a right model.

    The exact p-value ranks the autocovariances, not the autocorrelations. Dividing by the sample's own variance makes
    the statistic smaller as exceedances grow, and the exact test would reject an understated ES less than a right one.
    """
    null = record.null
    if null.days <= _LAGS:
        return too_few(null.days, _LAGS + 1, "days")
    if not record.hits.on.size:
        return NO_EXCEEDANCE

    def measured(sequences: Sequences, depths: Floats) -> tuple[Floats, Floats]:
        sums, covariances = np.empty(sequences.starts.size - 1), np.empty(_LAGS + 1)
        _autocovariances(sequences.on, sequences.starts, depths, null.days, null.rate / 2, covariances, sums)
        return null.days * sums / (null.rate * (1 / 3 - null.rate / 4)) ** 2, covariances

    (with_known_variance,), covariances = measured(record.hits, record.depths)
    statistic = null.days * ((covariances[1:] / covariances[0]) ** 2).sum()
    simulated = null.distribution("autocovariances", lambda: measured(null.sequences, null.depths)[0])
    return chi_square(statistic, _LAGS, monte_carlo_p_value(with_known_variance, simulated))


def _with_quiet_sequences(statistic: float, simulated: Floats, when_quiet: float, null: RightModel) -> float:
    """The p-value over all sequences, from the simulated ones with a hit and the known chance of none."""
    quiet = null.count_probabilities[0]
    return min(
        quiet * (when_quiet >= tie_floor(statistic)) + (1 - quiet) * monte_carlo_p_value(statistic, simulated), 1
    )


@kernel
def _autocovariances(
    on: Integers, starts: Integers, depths: Floats, days: int, mean: float, covariances: Floats, sums: Floats
) -> None:
    """Fill in each sequence's sum of g_j^2 over j > 0, and leave the last one's g_j in `covariances`.

    g_j is the mean of (H_t - mean)(H_(t-j) - mean), where H is 0 off the hit days.
    """
    for sequence in range(sums.size):
        for lag in range(_LAGS + 1):
            covariances[lag] = (days - lag) * mean * mean
        for i in range(starts[sequence], starts[sequence + 1]):
            for lag in range(_LAGS + 1):
                covariances[lag] -= mean * depths[i] * (int(on[i] >= lag) + int(on[i] < days - lag))
            earlier = i
            while earlier >= starts[sequence] and on[i] - on[earlier] <= _LAGS:
                covariances[on[i] - on[earlier]] += depths[i] * depths[earlier]
                earlier -= 1
        sums[sequence] = 0.0
        for lag in range(_LAGS + 1):
            covariances[lag] /= days - lag
            if lag:
                sums[sequence] += covariances[lag] ** 2
