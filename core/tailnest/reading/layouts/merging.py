"""Putting rows in date order, and joining what several files or blocks hold into one table."""

from dataclasses import dataclass

import numpy as np

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market import BadCell, Dates, Floats, blank_values
from tailnest.reading.cells.column import Indices
from tailnest.reading.grid import check_area
from tailnest.reading.vocabulary import spelling_key


@dataclass(frozen=True)
class Piece:
    """Assets that share a date column."""

    origin: str
    assets: list[str]
    values: Floats
    dates: Dates | None
    bad_cells: tuple[BadCell, ...] = ()


def in_date_order(piece: Piece, row_numbers: Indices) -> Piece:
    """Sort the rows and merge repeats of a date, which must agree."""
    if piece.dates is None or len(piece.dates) < 2:
        return piece
    steps = np.diff(piece.dates).astype(int)
    if (steps > 0).all():
        return piece
    order = np.argsort(piece.dates, kind="stable")
    dates, values, numbers = piece.dates[order], piece.values[order], row_numbers[order]
    starts = np.flatnonzero(np.r_[True, dates[1:] != dates[:-1]])
    if len(starts) < len(dates):
        merged = np.fmax.reduceat(values, starts)
        if (clashes := np.argwhere(merged > np.fmin.reduceat(values, starts))).size:
            group, column = clashes[0]
            same_day = np.flatnonzero(dates == dates[starts[group]])
            low, high = (same_day[pick(values[same_day, column])] for pick in (np.nanargmin, np.nanargmax))
            raise InputError(
                f"{piece.origin}, rows {min(numbers[[low, high]])} and {max(numbers[[low, high]])}: "
                f"{piece.assets[column]} has two different values on {dates[low]}. Keep one row for each day."
            )
        repeated = np.unique(np.delete(dates, starts))
        notices.warn(
            "duplicate_dates",
            f"{piece.origin} repeats {listed(list(repeated), 3)} with the same values; kept once.",
            "info",
        )
        dates, values = dates[starts], merged
    first_seen = np.sort(order[starts])
    steps = np.diff(piece.dates[first_seen]).astype(int)
    if (steps > 0).any() and (steps < 0).any():
        against = steps < 0 if 2 * (steps > 0).sum() >= len(steps) else steps > 0
        before, after = first_seen[against.argmax() :][:2]
        notices.warn(
            "unordered_dates",
            f"{piece.origin}, row {row_numbers[after]}: {piece.dates[after]} follows {piece.dates[before]}. The rows "
            "were sorted by date; check that no date is mistyped.",
        )
    return Piece(piece.origin, piece.assets, values, dates)


def merge_spellings(piece: Piece) -> Piece:
    """Join `ba` to `BA` in a long table, unless they share a date: BAp and BAP are two securities."""
    present = ~np.isnan(piece.values)
    usual: dict[str, int] = {}
    merged = []
    for column in np.argsort(-present.sum(axis=0), kind="stable").tolist():
        main = usual.setdefault(spelling_key(piece.assets[column]), column)
        rows = present[:, column]
        if main != column and np.isnan(piece.values[rows, main]).all():
            piece.values[rows, main] = piece.values[rows, column]
            merged.append(column)
            notices.warn("names_merged", f"{piece.origin}: took {piece.assets[column]} for {piece.assets[main]}.")
    if not merged:
        return piece
    assets = [asset for column, asset in enumerate(piece.assets) if column not in merged]
    return Piece(piece.origin, assets, np.delete(piece.values, merged, axis=1), piece.dates)


def join(pieces: list[Piece]) -> Piece:
    """All assets on all dates. An asset may be spread over several files, which must agree where they overlap."""
    assets = list(dict.fromkeys(asset for piece in pieces for asset in piece.assets))
    limits.ASSETS.check(len(assets), f"The data, with {len(assets):,} assets,")
    if len(pieces) == 1:
        return _trimmed(pieces[0])
    if undated := [piece.origin for piece in pieces if piece.dates is None]:
        raise InputError(f"No dates in {listed(undated)}, so the files cannot be lined up. Add a column of dates.")
    dated = [(piece, piece.dates) for piece in pieces if piece.dates is not None]
    dates = np.unique(np.concatenate([own for _, own in dated]))
    limits.ROWS.check(len(dates), f"The data, with {len(dates):,} dates,")
    check_area(len(dates), len(assets), "The data")
    position = {asset: column for column, asset in enumerate(assets)}
    values = blank_values(len(dates), len(assets))
    for piece, own in dated:
        place = np.ix_(np.searchsorted(dates, own), np.array([position[asset] for asset in piece.assets]))
        earlier = values[place]
        if (clashes := np.argwhere(np.abs(earlier - piece.values) > 0)).size:
            row, column = clashes[0]
            asset = piece.assets[column]
            other = next(other.origin for other in pieces if asset in other.assets)
            hint = f" If each file is one asset, named by the file, set `column={asset}`." * (len(piece.assets) == 1)
            raise InputError(
                f"{other} and {piece.origin} both hold an asset named {asset}, with different values on {own[row]}. "
                f"Rename or remove one.{hint}"
            )
        values[place] = np.where(np.isnan(earlier), piece.values, earlier)
    return _trimmed(Piece("The data", assets, values, dates))


def _trimmed(piece: Piece) -> Piece:
    """Without assets that have no value, and without empty rows at either end."""
    present = ~np.isnan(piece.values)
    rows, filled = np.flatnonzero(present.any(axis=1)), np.asarray(present.any(axis=0))
    if not rows.size:
        raise InputError(f"{piece.origin} has no values: every cell under {listed(piece.assets)} is empty or missing.")
    span = slice(rows[0], rows[-1] + 1)
    values = piece.values[span]
    limits.ROWS.check(len(values), f"{piece.origin}, with {len(values):,} rows,")
    if not filled.all():
        empty = [asset for asset, kept in zip(piece.assets, filled, strict=True) if not kept]
        notices.warn("columns_ignored", f"Left out for having no values at all: {listed(empty)}.")
        values = values[:, filled]
    assets = [asset for asset, kept in zip(piece.assets, filled, strict=True) if kept]
    return Piece(piece.origin, assets, np.ascontiguousarray(values), None if piece.dates is None else piece.dates[span])
