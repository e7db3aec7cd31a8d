"""Warnings about data that can be used but may not be what its owner thinks.

Each kind of finding makes one warning, which names the worst few assets with their dates.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tailnest import notices
from tailnest.errors import listed
from tailnest.market.findings import Findings
from tailnest.market.jumps import describe_jumps, find_jumps, is_gross
from tailnest.market.levels import is_rate, review_levels
from tailnest.market.table import Dates, Flags, Floats, Holds, Table, day_name

# A series that starts or ends within this many rows of the others met a holiday.
HOLIDAYS = 5

_ASSETS_AT_ONCE = 512
STALE_RUN = 5
_TIED_SHARE = 0.2
_LONGEST_CLOSURE = 14


class _Jumps:
    def __init__(self) -> None:
        self.findings, self.gross = Findings(), False

    def add(self, asset: str, returns: Floats, dates: Dates | None, found: list[tuple[int, str]]) -> None:
        self.findings.add(abs(returns[found[0][0]]), describe_jumps(asset, returns, dates, found))
        self.gross |= any(is_gross(returns[row], cause) for row, cause in found)

    def warn(self) -> None:
        advice = "Each is used as a real return unless corrected."
        severity: notices.Severity = "serious" if self.gross else "caution"
        self.findings.warn("price_jumps", "Moves that may be errors in the data", advice, severity)


def review_table(table: Table) -> None:
    """Everything worth knowing about a dataset that was just read."""
    review_calendar(table.dates)
    _review_coverage(table)
    review_levels(table)
    if table.holds != "uniforms":
        values, lead = table.values, int(table.holds == "prices")
        unchanged = values[1:] == values[:-1] if lead else values == 0
        dates = None if table.dates is None else table.dates[lead:]
        _review_repeats(unchanged.sum(axis=1), (~np.isnan(values[lead:])).sum(axis=1), dates)
        _review_series(_each_series(table), table.holds)


def review_returns(assets: Sequence[str], returns: Floats, dates: Dates | None, holds: Holds) -> None:
    """The same for the returns that a model is about to see."""
    review_calendar(dates)
    by_asset = np.ascontiguousarray(returns.T)
    if holds != "uniforms":
        _review_repeats((by_asset == 0).sum(axis=0), np.full(len(returns), len(assets)), dates)
        _review_series(((asset, series, dates) for asset, series in zip(assets, by_asset, strict=True)), holds)
    _review_collinearity(assets, by_asset)


def review_appended(table: Table, since: np.datetime64) -> None:
    """What is doubtful from the date `since` on, the step from the rows before it included."""
    assert table.dates is not None
    first = int(np.searchsorted(table.dates, since))
    lead_in = max(first - 30, 0)
    recent = Table(table.assets, table.values[lead_in:], table.dates[lead_in:], table.holds)
    if len(table.dates) > 2 and np.median(np.diff(table.dates).astype(int)) < 5:
        _review_closures(table.dates[max(first - 1, 0) :])
    if table.holds == "uniforms":
        return
    review_levels(Table(table.assets, table.values[first:], table.dates[first:], table.holds))
    jumps = _Jumps()
    for asset, returns, dates in _each_series(recent):
        if dates is not None and (found := [jump for jump in find_jumps(returns) if dates[jump[0]] >= since]):
            jumps.add(asset, returns, dates, found)
    jumps.warn()


def _each_series(table: Table) -> Iterator[tuple[str, Floats, Dates | None]]:
    """Each asset's returns on its own calendar. A rate has none, and a quote of zero or less is passed over."""
    lead = int(table.holds == "prices")
    for first in range(0, len(table.assets), 64):
        block = np.ascontiguousarray(table.values[:, first : first + 64].T)
        for asset, column in zip(table.assets[first:], block, strict=False):
            present = column > 0 if lead else ~np.isnan(column)
            if lead and (is_rate(asset, column) or 20 * np.count_nonzero(column <= 0) > len(column)):
                continue
            series = np.diff(np.log(column[present])) if lead else column[present]
            yield asset, series, None if table.dates is None else table.dates[present][lead:]


def is_weekend(dates: Dates) -> Flags:
    # Day 0 was a Thursday.
    return (dates.astype(np.int64) + 3) % 7 >= 5


def review_calendar(dates: Dates | None) -> None:
    if dates is None or len(dates) < 3:
        return
    steps = np.diff(dates.astype(np.int64))
    if (usual := float(np.median(steps.astype(float)))) >= 5:
        notices.warn(
            "not_daily", f"The rows are typically {usual:g} days apart, so a day in any result means one such period."
        )
        return
    if (weekend := dates[is_weekend(dates)]).size:
        notices.warn(
            "weekend_rows",
            f"{len(weekend):,} of {len(dates):,} dates fall on a Saturday or Sunday, the first {weekend[0]}. "
            "Each counts as a trading day for the assets that have a value on it.",
            "info",
        )
    _review_closures(dates)


def _review_closures(dates: Dates) -> None:
    steps, holes = np.diff(dates.astype(np.int64)), Findings()
    for row in np.flatnonzero(steps > _LONGEST_CLOSURE):
        holes.add(steps[row], f"{dates[row]} to {dates[row + 1]}")
    holes.warn("missing_period", "Weeks pass between one row and the next", "Each such span counts as one day.")


def _review_coverage(table: Table) -> None:
    absent, dates = np.isnan(table.values), table.dates
    if dates is not None:
        # An asset that does not trade at weekends has no gap there.
        weekdays = ~is_weekend(dates)
        absent, dates = (absent[weekdays], dates[weekdays]) if weekdays.sum() > 1 else (absent, dates)
    late, early, gaps = Findings(), Findings(), Findings()
    for column in np.flatnonzero(absent.any(axis=0) & ~absent.all(axis=0)):
        asset, rows = table.assets[column], np.flatnonzero(~absent[:, column])
        if rows[0] > HOLIDAYS:
            late.add(rows[0], f"{asset} ({day_name(dates, rows[0])})")
        if rows[-1] < len(absent) - 1 - HOLIDAYS:
            early.add(-rows[-1], f"{asset} ({day_name(dates, rows[-1])})")
        if count := rows[-1] - rows[0] + 1 - len(rows):
            lengths = np.diff(rows) - 1
            since = day_name(dates, rows[lengths.argmax()] + 1)
            when = f"longest {lengths.max():,} from {since}" if lengths.max() > 1 else f"first {since}"
            gaps.add(count, f"{asset} {count:,} ({since if count == 1 else when})")
    advice = "A request that uses one starts there too, unless it gives `proxies` or sets `missing` to estimate."
    late.warn("late_listing", "Start later than the data", advice)
    early.warn("ends_early", "End earlier than the data", "A request that uses one of them ends there too.")
    gaps.warn("gaps", "Values are missing", "A request's `missing` says what to do about them.", "info")


def _review_repeats(unchanged: np.ndarray, present: np.ndarray, dates: Dates | None) -> None:
    """From the number of assets in each row whose price did not move, and of those that have one."""
    rows = np.flatnonzero((present >= 3) & (unchanged >= 0.9 * present))
    if len(rows) >= 3:
        days = listed([day_name(dates, row) for row in rows.tolist()], 3)
        notices.warn(
            "repeated_rows",
            f"On {len(rows):,} of {len(present):,} days nearly every price is that of the day before, as when holidays "
            f"are filled in: {days}. Each counts as a trading day.",
        )


def _review_series(series: Iterator[tuple[str, Floats, Dates | None]], holds: Holds) -> None:
    stale, tied, jumps, count = Findings(), Findings(), _Jumps(), 0
    misread: dict[tuple[str, str], list[str]] = {}
    for asset, returns, dates in series:
        if len(returns) < 2:
            continue
        count += 1
        if suspicion := (_suspect_prices if holds == "prices" else _suspect_returns)(returns):
            misread.setdefault(suspicion, []).append(asset)
            continue
        still = np.flatnonzero(returns == 0)
        if len(still) >= STALE_RUN:
            edges = np.concatenate(([0], np.flatnonzero(still[1:] - still[:-1] != 1) + 1, [len(still)]))
            runs = edges[1:] - edges[:-1]
            if (longest := runs.max()) >= STALE_RUN:
                stale.add(longest, f"{asset} ({longest:,} days from {day_name(dates, still[edges[runs.argmax()]])})")
            if (share := runs[runs < STALE_RUN].sum() / len(returns)) > _TIED_SHARE and len(returns) >= 50:
                tied.add(share, f"{asset} ({len(still) / len(returns):.0%})")
        if found := find_jumps(returns):
            jumps.add(asset, returns, dates, found)
    for (code, advice), assets in misread.items():
        # A peg scatters around one level and a money fund barely moves, but a whole file of them is unlikely.
        certain = code in ("prices_as_returns", "percent_as_decimals") or 2 * len(assets) > count
        notices.warn(code, f"{listed(assets, 5)}: {advice}", "serious" if certain else "caution")
    stale.warn("stale_prices", "The price does not move for days on end", "Volatility is understated there.")
    tied.warn("tied_returns", "Many returns are exactly zero", "Ties weaken the measured dependence.")
    jumps.warn()


def _suspect_prices(returns: Floats) -> tuple[str, str] | None:
    """Differences of independent values have autocorrelation -1/2 at lag one, and never drift apart."""
    if len(returns) < 60 or returns[1:] @ returns[:-1] >= -0.35 * (energy := returns @ returns):
        return None
    level = np.cumsum(returns)
    # Medians, so that one mistyped price does not pass for a series of them.
    if np.median(np.abs(level - np.median(level))) > np.median(np.abs(returns)) or not energy:
        return None
    return (
        "returns_as_prices",
        "the values scatter around one level instead of wandering as prices do. If they are returns plus one, subtract "
        "one and set `values=simple_returns`; if they are copula data, set `values=uniforms`.",
    )


def _suspect_returns(returns: Floats) -> tuple[str, str] | None:
    size = np.abs(returns).mean()
    if len(returns) >= 15 and returns.min() > 0 and size > 0.05:
        return "prices_as_returns", "every return is positive and large. If these are prices, set `values=prices`."
    if len(returns) >= 5 and size > 0.15 and np.median(np.abs(returns)) > 0.1:
        return "percent_as_decimals", "a typical move is over 10%. If the returns are in percent, set `percent=true`."
    if len(returns) >= 20 and 0 < size < 2e-4 and returns.min() < 0:
        return "decimals_as_percent", "a typical move is under 0.02%. If `percent` was set for decimals, unset it."
    return None


def _review_collinearity(assets: Sequence[str], by_asset: Floats) -> None:
    count, days = by_asset.shape
    if count < 2 or days < 10:
        return
    centred = by_asset - by_asset.mean(axis=1, keepdims=True)
    centred /= np.sqrt(np.einsum("jt,jt->j", centred, centred))[:, None]
    found, is_twin = Findings(), np.zeros(count, bool)
    # A few assets at a time against those before them, since thousands have millions of pairs.
    for start in range(0, count, _ASSETS_AT_ONCE):
        stop = start + _ASSETS_AT_ONCE
        correlations = np.tril(centred[start:stop] @ centred[:stop].T, start - 1)
        twins = np.abs(correlations) > 0.9999
        for row in np.flatnonzero(twins.any(axis=1)).tolist():
            first, is_twin[start + row] = twins[row].argmax(), True
            verb = "repeats" if correlations[row, first] > 0 else "mirrors"
            found.add(1, f"{assets[start + row]} {verb} {assets[first]}")
    rest = np.flatnonzero(~is_twin)
    if days > 2 * len(rest):
        # With a ridge the inverse always exists, and its diagonal is each asset's 1 / (1 - R^2) on the others.
        precision = np.linalg.inv(centred[rest] @ centred[rest].T + 1e-10 * np.eye(len(rest)))
        if (bound := rest[np.diag(precision) > 2000]).size:
            column = precision[np.diag(precision).argmax()]
            members = np.union1d(bound, rest[np.abs(column) > 0.02 * np.abs(column).max()])
            found.add(0, f"one of {listed([assets[member] for member in members])} follows from the others")
    found.warn("collinear_assets", "Some assets carry no information of their own", "Consider leaving one out.")
    if days <= count:
        notices.warn("few_days", f"There are {count} assets but only {days} returns, too few to pin their dependence.")
