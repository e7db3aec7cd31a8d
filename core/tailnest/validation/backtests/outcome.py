"""What a backtest reports, and the p-value of a statistic among its simulated values."""

import numpy as np

from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema


class Outcome(Schema):
    """One test's result; all three numbers are null when it cannot be computed."""

    statistic: float | None = None
    p_value: float | None = None
    """The textbook p-value, from the large-sample law."""
    exact_p_value: float | None = None
    """The finite-sample p-value: the one to act on."""
    reason: str | None = None
    """Why the test could not be computed."""


NO_EXCEEDANCE = Outcome(reason="There is no exceedance, and this test needs at least one.")


def too_few(found: int, needed: int, unit: str) -> Outcome:
    return Outcome(reason=f"This test needs at least {needed} {unit}; there {'is' if found == 1 else 'are'} {found}.")


def tie_floor(statistic: float) -> float:
    """The least value that counts as a tie with `statistic`, so that rounding cannot make a test reject."""
    return statistic - 1e-8 * max(1.0, abs(statistic))


def monte_carlo_p_value(statistic: float, simulated: Floats) -> float:
    """(1 + the simulated values at least as large) / (1 + all of them): ties count for the model."""
    return (1 + int(np.count_nonzero(simulated >= tie_floor(statistic)))) / (1 + simulated.size)
