"""What it costs a portfolio's own figures that other assets are modelled on the same days."""

from collections.abc import Callable, Sequence

import numpy as np

from tailnest.errors import InputError, listed
from tailnest.market import Returns, Table
from tailnest.notices import collecting, warn
from tailnest.portfolio.ledger import Ledger

# Between stock indices, losing this share of the days moves a VaR by 2% to 3%.
_MANY_DAYS = 0.025
# These weigh most in a forecast of volatility.
_LATEST_DAYS = 5


def warn_if_days_differ(table: Table, shared: Returns, fields: Sequence[str], open_alone: Callable[[], Ledger]) -> None:
    """`shared` serves the portfolio and the request's `fields` together."""
    if shared.dates is None or not np.isnan(table.values[:, np.isin(table.assets, shared.assets)]).any():
        return
    asked = listed([f"`{field}`" for field in fields])
    try:
        with collecting() as notices:
            own = open_alone().returns
    except InputError as error:
        warn("own_figures_moved", f"The portfolio's figures hold only for the days left by {asked}. Alone: {error}")
        return
    if own.dates is None or any(notice.code == "nothing_at_risk" for notice in notices):
        return
    lost = np.setdiff1d(own.dates, shared.dates)
    added = np.setdiff1d(shared.dates[shared.dates >= own.dates[0]], own.dates)
    if not (changed := np.union1d(lost, added)).size:
        return
    effects = [f"{lost.size:,} of its last {own.dates.size:,} days are left out"] if lost.size else []
    if added.size:
        effects.append(f"{added.size:,} days on which it has no prices are filled in")
    if shared.dates[-1] != own.dates[-1]:
        effects.append(f"it is valued on {shared.dates[-1]} and not on {own.dates[-1]}")
    others = [asset for asset in shared.assets if asset not in own.assets]
    is_large = changed.size > _MANY_DAYS * own.dates.size or changed[-1] >= own.dates[-_LATEST_DAYS:][0]
    warn(
        "own_figures_moved",
        f"The portfolio's own VaR and ES are not those that it has without {asked}. To share a calendar with "
        f"{listed(others, 5)}, {listed(effects)}. Use this result for the comparison, and take the portfolio's own "
        f"figures from a request without {asked}.",
        "serious" if is_large else "caution",
    )
