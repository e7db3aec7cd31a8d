"""Estimating what an asset did on days without a quote from what the others did.

A missing change is the asset's regression on the others, plus one of its own residuals from another day. The regression
keeps its dependence and the residual its variance; either alone would understate risk. Between two quotes the changes
are shifted to add up to the true one.
"""

import zlib
from collections.abc import Collection, Sequence

import numpy as np

from tailnest.errors import InputError
from tailnest.market.table import Floats, Holds

FEWEST_CHANGES = 60
_MOST_PEERS = 6
# In standard errors. The best of hundreds of unrelated assets reaches three.
_SIGNIFICANT = 3.5
_MEMORY_DAYS = 10


def estimated(assets: Sequence[str], values: Floats, holds: Holds, absolute: Collection[int]) -> Floats:
    """The values with an estimate in each gap, on the calendar of the asset that has most of them.

    Nothing is estimated after an asset's last price. Assets are completed in turn, the best known first, and each then
    helps with the rest, so that two late listings keep their dependence on one another.
    """
    if holds == "uniforms":
        raise InputError("Uniforms cannot be estimated: set missing to drop or reject.")
    order = np.argsort(np.isnan(values).sum(axis=0), kind="stable").tolist()
    calendar = np.flatnonzero(~np.isnan(values[:, order[0]]))
    lead = int(holds == "prices")
    completed = values.copy()
    # Of the assets done so far, each with a standard deviation of one.
    peers = np.zeros((len(order), max(len(calendar) - lead, 0)))
    for done, column in enumerate(order):
        quoted = values[calendar, column]
        logged = bool(lead) and column not in absolute
        # A price of zero or less is passed over here, and refused if the request goes on to use it.
        series = np.log(np.where(quoted > 0, quoted, np.nan)) if logged else quoted
        if done and np.isnan(quoted).any():
            series = _completed(assets[column], series, peers[:done], bool(lead))
            wanted = np.isnan(quoted)
            wanted[np.flatnonzero(~wanted)[-1] :] = False
            completed[calendar[wanted], column] = np.exp(series[wanted]) if logged else series[wanted]
        changes = np.nan_to_num(np.diff(series) if lead else series)
        if changes.any():
            peers[done] = changes / np.sqrt(np.mean(changes**2))
    return completed


def _completed(asset: str, series: Floats, peers: Floats, levels: bool) -> Floats:
    known = np.flatnonzero(~np.isnan(series))
    if len(known) - levels < FEWEST_CHANGES:
        raise InputError(
            f"{asset} has {max(len(known) - levels, 0)} returns beside the other assets', and {FEWEST_CHANGES} are "
            "needed to estimate the rest. Name a column for it in `proxies`, or set `missing` to drop."
        )

    def as_observed(daily: Floats) -> Floats:
        """Over the stretches between the asset's quotes, scaled to one day's variance."""
        if not levels:
            return daily[..., known]
        return np.add.reduceat(daily[..., : known[-1]], known[:-1], axis=-1) / np.sqrt(np.diff(known))

    own = np.diff(series[known]) / np.sqrt(np.diff(known)) if levels else series[known]
    regressors = np.vstack([peers.mean(axis=0), peers])
    chosen, slopes, residuals = _regression(own, as_observed(regressors))
    unrest = _unrest(peers)
    unrest_when_quoted = unrest[known[1:] - 1] if levels else unrest[known]
    shocks = residuals / unrest_when_quoted
    if shocks.any():
        # So that days like the quoted ones get just the variance that those have.
        shocks *= np.sqrt(np.mean(residuals**2) / (np.mean(shocks**2) * np.mean(unrest_when_quoted**2)))
    changes = slopes @ regressors[chosen] + unrest * _shuffled(shocks - shocks.mean(), len(unrest), asset)
    if not levels:
        return np.where(np.isnan(series), changes, series)
    path = np.concatenate(([0.0], np.cumsum(changes)))
    return path + np.interp(np.arange(len(path)), known, series[known] - path[known])


def _regression(own: Floats, regressors: Floats) -> tuple[list[int], Floats, Floats]:
    """On the first regressor, which is the market, and on those few others that explain what it leaves."""
    own = own - own.mean()
    regressors = regressors - regressors.mean(axis=1, keepdims=True)
    chosen = list(range(1, len(regressors))) if len(regressors) <= _MOST_PEERS else [0]
    while True:
        basis, _ = np.linalg.qr(regressors[chosen].T)
        slopes = np.linalg.lstsq(regressors[chosen].T, own)[0]
        residuals = own - slopes @ regressors[chosen]
        unexplained = (regressors**2).sum(axis=1) - ((regressors @ basis) ** 2).sum(axis=1)
        scores = np.abs(regressors @ residuals) / np.sqrt(np.maximum(unexplained, 1e-6))
        if len(chosen) > _MOST_PEERS or scores.max() <= _SIGNIFICANT * max(residuals.std(), 1e-12):
            return chosen, slopes, residuals * np.sqrt(len(own) / (len(own) - len(chosen) - 1))
        chosen.append(int(scores.argmax()))


def _unrest(peers: Floats) -> Floats:
    """How far the other assets stray from their market around each day, so that residuals grow in a crisis."""
    strays = np.abs(peers - peers.mean(axis=0) if len(peers) > 3 else peers).mean(axis=0)
    weights = np.exp(-np.arange(5 * _MEMORY_DAYS) / _MEMORY_DAYS)
    recent = np.convolve(strays, weights)[: len(strays)] / np.convolve(np.ones(len(strays)), weights)[: len(strays)]
    # A part of what is an asset's own has nothing to do with the others.
    return np.sqrt(0.75 * recent**2 + 0.25 * np.mean(recent**2)) + 1e-12


def _shuffled(shocks: Floats, count: int, asset: str) -> Floats:
    """Each shock equally often, in an order that depends only on the asset: no seed of a request changes its data."""
    generator = np.random.default_rng(zlib.crc32(asset.encode()))
    rounds = [generator.permutation(shocks) for _ in range(-(-count // len(shocks)))]
    return np.concatenate(rounds)[:count]
