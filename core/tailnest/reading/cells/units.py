"""From numbers as written to prices, decimal log returns or uniforms, refusing those that cannot be."""

import numpy as np

from tailnest import notices
from tailnest.errors import InputError
from tailnest.market import IF_RETURNS, Flags, Floats
from tailnest.reading.cells.numerals import Place
from tailnest.reading.options import ReadOptions

# Far past anything that a warning would do for, and still safe to square and sum.
_LARGEST_LOG_RETURN = 1e15


def _moves_slowly(values: Floats) -> bool:
    """Whether each value lies near the one before, as a rate does and a return does not."""
    present = values[~np.isnan(values)]
    return len(present) >= 3 and bool(np.median(np.abs(np.diff(present))) < 0.1 * np.median(np.abs(present)))


def total_losses(values: Floats, in_percent: bool) -> Flags:
    """The odd simple return of -100% or less. Where there are more, it is the unit that is wrong."""
    present = values[~np.isnan(values)] / (100 if in_percent else 1)
    count = np.count_nonzero(present <= -1)
    odd = 0 < count <= max(len(present) // 100, len(present) >= 5) and np.median(np.abs(present)) < 0.1
    return (values <= (-100 if in_percent else -1)) & odd


def in_table_units(
    values: Floats, percent_signs: Flags | None, options: ReadOptions, place: Place, rate: bool
) -> Floats:
    """`percent_signs` marks the cells that carry one, and `rate` says that the column is named like one."""
    written = values

    def refuse(wrong: Flags, complaint: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            sign = "%" if percent_signs is not None and percent_signs[row] else ""
            raise InputError(f"{place(row)}: {written[row]:.10g}{sign} {complaint}")

    if options.values == "prices":
        if percent_signs is not None and not rate:
            if not _moves_slowly(values):
                refuse(percent_signs, f"is not a price. {IF_RETURNS}")
            notices.warn(
                "percent_levels",
                f"{place(int(percent_signs.argmax()))} has a percent sign, so its column was read as a rate in "
                "percent. It is no price: name it in a request's `market.curves` or `market.changes`.",
            )
        return values
    if percent_signs is not None and not options.percent:
        refuse(
            ~percent_signs & (np.abs(values) > 0),
            "has no percent sign, as others in its column do. If it is in percent too, set `percent=true`.",
        )
    if options.percent or percent_signs is not None:
        values = values / 100
    if options.values == "uniforms":
        refuse((values <= 0) | (values >= 1), "is not a uniform, which lies strictly between 0 and 1.")
    elif options.values == "simple_returns":
        hint = "" if options.percent or percent_signs is not None else " If these are in percent, set `percent=true`."
        refuse(values <= -1, f"as a simple return is a loss of 100% or more.{hint}")
        values = np.log1p(values)
    refuse(np.abs(values) > _LARGEST_LOG_RETURN, "is not a return.")
    return values
