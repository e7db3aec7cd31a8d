"""What a table may hold though it is no price: rates, spreads, the odd negative quote or mistyped cell."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market.findings import Findings
from tailnest.market.table import Dates, Floats, Table, day_name

IF_RETURNS = "If this file holds returns, set `values=log_returns` or `values=simple_returns`."

_TERM = r"\d{1,2}(?:\.\d+)?[ _-]?(?:[wmy]|mos?|yrs?|wks?|(?:week|month|year|jahr|an)[se]?|年)"
_RATE_NAME = re.compile(
    # A lone 3M is the company.
    rf"(?!3m$)(?:.*[\W_]|[a-z]{{2,4}})?{_TERM}(?:[\W_].*)?"
    r"|(?:.*[\W_])?(?:yields?|yld|ytm|rendement|zins\w*|sofr|sonia|estr|eonia|tonar?|saron|effr|fedfunds"
    r"|(?:eur|l|t|h|st|n)ibor\w*|(?:interest|policy|swap|zero|par|funds)[ _]rates?)(?:[\W_].*)?"
    r"|(?:dgs|dtb|dfii|gs|usgg|gdbr|sveny)\d+\w*(?: index)?|\^(?:tnx|irx|fvx|tyx)",
    re.IGNORECASE,
)
_FUND_NAME = re.compile(r"\b(?:etf|fund|ucits|futures?|price|total return)\b", re.IGNORECASE)
# In percent. Funds and futures that are named for a term are priced well above it.
_HIGHEST_USUAL_RATE = 20


def is_rate(name: str, levels: Floats) -> bool:
    """Whether a column is named like a yield or an interest rate, and is the size of one."""
    if not _RATE_NAME.fullmatch(name) or _FUND_NAME.search(name.replace("_", " ")):
        return False
    present = levels[~np.isnan(levels)]
    return bool(present.size) and float(np.median(present)) < _HIGHEST_USUAL_RATE


def scatters_around_zero(levels: Floats) -> bool:
    """Returns change sign every other day or so. A rate stays on its side of zero for months."""
    present = levels[~np.isnan(levels)]
    positive = present > 0
    if len(present) < 2 or positive.mean() > 0.7 or (positive[1:] != positive[:-1]).mean() < 0.25:
        return False
    # A few days of oil in April 2020 change sign as often, but are too large for returns, even in percent.
    return len(present) >= 20 or float(np.median(np.abs(present))) < 5


def review_levels(table: Table) -> None:
    """Say which cells of a dataset a request may be refused for."""
    if table.bad_cells:
        problems = listed([cell.problem for cell in table.bad_cells], 3)
        notices.warn("bad_cells", f"{problems}. A request that would use such a cell is refused; others are not.")
    if table.holds != "prices":
        return
    low, returns = Findings(), Findings()
    for column in np.flatnonzero((table.values <= 0).any(axis=0)):
        asset, levels = table.assets[column], table.values[:, column]
        if is_rate(asset, levels):
            continue
        rows = np.flatnonzero(levels <= 0)
        more = f", and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        findings = returns if scatters_around_zero(levels) else low
        findings.add(len(rows), f"{asset} ({levels[rows[0]]:.10g} on {day_name(table.dates, rows[0])}{more})")
    low.warn("not_positive", "Values of zero or less", "A request that uses one as a price is refused.")
    returns.warn("returns_as_prices", "The sign changes from day to day, as that of returns does")


def check_cells(table: Table, assets: Sequence[str], since: np.datetime64 | None, until: date | None) -> None:
    """Refuse if one of these assets has a bad cell between the two dates."""
    for cell in table.bad_cells:
        if cell.asset not in assets:
            continue
        if cell.date and ((since is not None and np.datetime64(cell.date) < since) or (until and cell.date > until)):
            continue
        when, dates = (f" on {cell.date}", "choose other dates by `start` or `end`, or ") if cell.date else ("", "")
        raise InputError(
            f"{cell.problem}, and this request needs {cell.asset}{when}. Correct the cell or empty it, or {dates}"
            "leave the asset out of `assets` and the portfolio."
        )


def check_prices(assets: Sequence[str], levels: Floats, dates: Dates | None) -> None:
    """Refuse the columns that are about to be moved by log changes and are not prices."""
    if (wrong := levels <= 0).any():
        columns = np.flatnonzero(wrong.any(axis=0)).tolist()
        raise _not_a_price([assets[column] for column in columns], levels[:, columns[0]], dates)


def warn_of_yields(assets: Sequence[str], levels: Floats) -> None:
    """Warn of the columns that are taken as prices and look like yields."""
    if rates := [asset for asset, column in zip(assets, levels.T, strict=True) if is_rate(asset, column)]:
        notices.warn(
            "yields_as_prices",
            f"{listed(rates, 5)}: named and sized like a yield, but modelled as a price, so that a rise from 1% to 2% "
            "counts as a gain of 100%. Hold a bond or a swap on the curve instead, or set `market.changes` to "
            "`absolute`. If it is a price, rename the column.",
            "serious",
        )


def _not_a_price(assets: list[str], levels: Floats, dates: Dates | None) -> InputError:
    """`levels` are those of the first of the assets."""
    asset, rows = assets[0], np.flatnonzero(levels <= 0)
    found = f"Column {asset}, {day_name(dates, rows[0])}: {levels[rows[0]]:.10g} is not a price"
    if len(rows) > 1:
        found += f", nor are {len(rows) - 1:,} more up to {day_name(dates, rows[-1])}"
    if len(assets) > 1:
        found += f" (likewise in {listed(assets[1:], 5)})"
    ways = [f'in a forecast, set `market.changes` to {{"{asset}": "absolute"}} if it is a rate or can fall below zero']
    if dates is not None and rows[-1] + 2 < len(dates):
        # The first return uses the price before `start`.
        ways.append(f"set `start` to {dates[rows[-1] + 2]} or later")
    elif dates is not None and rows[0] > 1:
        ways.append(f"set `end` to {dates[rows[0] - 1]} or earlier")
    ways += ["leave it out of `assets` and the portfolio", "or correct the data"]
    hint = f" {IF_RETURNS}" if np.median(np.abs(levels)) < 1 and not is_rate(asset, levels) else ""
    return InputError(f"{found}. To go on, {'; '.join(ways)}.{hint}")
