"""The loss that followed a run: worked out when the data arrives, and again after a correction."""

import dataclasses
import time
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from tailnest.analyses.realised import RealisedLosses, realised_losses
from tailnest.errors import TailnestError
from tailnest.market import Table
from tailnest.notices import Notice, serious_first
from tailnest_workers.oversight import losses
from tailnest_workers.portfolios import definitions, requests
from tailnest_workers.scheduling.documents import Outcome, Realised
from tailnest_workers.store import datasets, sources
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import dataset_versions, runs
from tailnest_workers.store.tables import datasets as dataset_rows
from tailnest_workers.sweeping import each

Request = dict[str, Any]

_NO_LOSS = "no_realised_loss"
_CLOSES_COMPARED = 21
_RESTATING_SECONDS = 2.0
# Versions only grow, so their sum does when any of a run's datasets has a new one.
_VERSION_SUM = sa.select(sa.func.sum(dataset_rows.c.latest_version)).where(sources.uses(runs, dataset_rows.c.id))
_OVERTAKEN = sa.select(runs).where(
    runs.c.awaiting_after.is_not(None), runs.c.awaiting_after < _VERSION_SUM.scalar_subquery()
)
_TO_RESTATE = _OVERTAKEN.with_only_columns(runs.c.id).where(runs.c.realised.is_not(None)).order_by(runs.c.due_at.desc())


def _in_units_of(seen: Table, table: Table) -> Table:
    """Undo a split or a dividend that has rescaled an asset's history, since the quantities held were not rescaled.

    The scale is the median ratio over the last closes that were seen, which a corrected price or two leave at 1.
    """
    assert seen.dates is not None and table.dates is not None
    rows = np.searchsorted(table.dates, seen.dates[-_CLOSES_COMPARED:])
    columns = np.array([table.assets.index(asset) for asset in seen.assets])
    old, new = seen.values[-_CLOSES_COMPARED:], table.values[np.ix_(rows, columns)]
    comparable = (old > 0) & (new > 0)
    ratios = np.ma.masked_array(old / np.where(comparable, new, 1), ~comparable)
    scales = np.ones(len(table.assets))
    scales[columns] = np.ma.median(ratios, axis=0).filled(1)
    return dataclasses.replace(table, values=table.values * scales)


def _prices(database: Database, run: sa.Row, newest: sources.Versions) -> Table:
    seen, table = sources.versions_of(run), datasets.load_joined(database, newest)
    since = [
        (dataset_versions.c.dataset_id == each) & (dataset_versions.c.version > version)
        for each, version in seen.items()
    ]
    with database.reading() as connection:
        rewritten = connection.scalar(sa.select(sa.exists().where(sa.or_(*since), ~dataset_versions.c.continues)))
    if rewritten and table.holds == "prices":
        return _in_units_of(datasets.load_joined(database, seen), table)
    return table


def _corrected(database: Database, run: sa.Row, close: date) -> Request | None:
    """The run's request with the holdings that now stand for its close, if those are not the ones that it took."""
    if (taken := (run.terms or {}).get("portfolio")) is None:
        return None
    request = {name: value for name, value in run.request.items() if name not in requests.COMPARISONS}
    with database.reading() as connection:
        portfolio = definitions.read(connection, taken["id"])
        # The loss is set against a VaR in the currency of that day.
        portfolio = portfolio.model_copy(update={"currency": run.request["portfolio"].get("currency")})
        request, stamp = requests.with_holdings(connection, request, portfolio, None, close)
    return None if stamp.holdings_version == taken["holdings_version"] else request


def _find(request: Request, table: Table, close: date, horizons: list[int]) -> dict[int, RealisedLosses]:
    return {days: found for days in horizons if (found := realised_losses(request, table, close, days))}


def _as_published(run: sa.Row, table: Table, close: date, horizons: list[int]) -> dict[int, RealisedLosses]:
    """Holdings that were wrong may have no price, and then only the corrected ones have a loss."""
    try:
        return _find(run.request, table, close, horizons)
    except TailnestError:
        return {}


def _realised(run: sa.Row, outcome: Outcome, found: RealisedLosses, published: RealisedLosses | None) -> Realised:
    first = None if published is None else published.whole
    if run.realised is not None:
        first = run.realised.get("first_loss", run.realised["loss"])
    exceeded = [entry.level for entry in outcome.levels if entry.var is not None and found.whole > entry.var]
    return Realised(
        date=found.date, loss=found.whole, exceeded=exceeded, first_loss=losses.if_other(first, found.whole)
    )


def _realise(database: Database, run: sa.Row) -> None:
    outcome, horizon = Outcome(**run.outcome), run.request["horizon"]
    assert outcome.as_of is not None
    horizons = [horizon] if run.daily_job_id is None else [1, horizon]
    versions = datasets.newest(database, sources.versions_of(run))
    change: dict[str, object] = {"awaiting_after": sum(versions.values())}
    warnings = [warning for warning in outcome.warnings if warning.code != _NO_LOSS]
    found: dict[int, RealisedLosses] = {}
    published: dict[int, RealisedLosses] = {}
    try:
        table, corrected = _prices(database, run, versions), _corrected(database, run, outcome.as_of)
        found = _find(corrected or run.request, table, outcome.as_of, horizons)
        if corrected is not None:
            published = _as_published(run, table, outcome.as_of, horizons)
    except TailnestError as error:
        # A later version may fill the gap, so the run goes on waiting.
        warnings = serious_first([*warnings, Notice(code=_NO_LOSS, message=str(error))])
    if warnings != outcome.warnings:
        change["outcome"] = outcome.model_copy(update={"warnings": warnings}).model_dump(mode="json")
    if horizon in found:
        realised = _realised(run, outcome, found[horizon], published.get(horizon))
        change |= {"awaiting_after": None, "realised": realised.model_dump(mode="json")}
    with database.writing() as connection:
        unchanged = runs.c.awaiting_after == run.awaiting_after
        if connection.execute(runs.update().where(runs.c.id == run.id, unchanged).values(change)).rowcount:
            for days in found:
                losses.write(connection, run.id, days, found[days], published.get(days))


def _restate_some(database: Database) -> None:
    """The latest first. A long record takes minutes, for which no run must wait, so later sweeps do the rest."""
    with database.reading() as connection:
        waiting = connection.scalars(_TO_RESTATE).all()
    deadline = time.monotonic() + _RESTATING_SECONDS
    for run_id in waiting:
        each(database, _OVERTAKEN.where(runs.c.id == run_id), lambda run: _realise(database, run))
        if time.monotonic() >= deadline:
            return


def realise(database: Database) -> None:
    each(database, _OVERTAKEN.where(runs.c.realised.is_(None)), lambda run: _realise(database, run))
    _restate_some(database)
