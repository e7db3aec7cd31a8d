"""From a leg's gain in its own currency to its holding's in the portfolio's."""

from tailnest.numerics.compiled import Floats, Integers, kernel


@kernel
def add_converted(
    gains: Floats, rows: Integers, first: int, local: Floats, values: Floats, rate: float, growth: Floats
) -> None:
    """Add rate (gain growth + value (growth - 1)) to the `rows` of `gains`, from scenario `first` on.

    One pass, where NumPy would make six over an array that does not fit the cache.
    """
    for leg in range(rows.size):
        own, row = local[leg], gains[rows[leg], first : first + growth.size]
        for i in range(growth.size):
            row[i] += rate * (own[i] * growth[i] + values[leg] * (growth[i] - 1))
