"""The jobs of one run.

The first is the schedule's own request. Fund rules may add two: their 20-day VaR on at least the history that they ask
for, and, if the schedule's own VaR is longer or stressed, the one-day VaR whose exceedances they count.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache
from typing import Any

import sqlalchemy as sa

from tailnest.analyses.realised import forecast_days
from tailnest.errors import InputError, TailnestError
from tailnest.notices import Notice
from tailnest.schema import Schema
from tailnest_workers import submission
from tailnest_workers.oversight import records
from tailnest_workers.portfolios import definitions, requests
from tailnest_workers.portfolios.limits import RULE_HORIZON, RULE_LEVEL, RULES, RiskLimit, Rule
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.scheduling.documents import Definition
from tailnest_workers.scheduling.history import FORECAST_KIND
from tailnest_workers.store.database import Database
from tailnest_workers.store.sources import Versions
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.submission import Prepared

Request = dict[str, Any]

_RUNS_LOOKED_BACK = 50
# A history whose first close is so many days short of whole years began on a weekend or a holiday.
_CLOSED_DAYS = timedelta(days=4)


class Terms(Schema):
    """What a run is judged by and compared with, fixed when it starts."""

    limits: list[RiskLimit] = []
    unwatched: list[RiskLimit] = []
    """Those of `limits` that are for a horizon which no schedule forecasts."""
    portfolio: PortfolioStamp | None = None
    series: str | None = None
    holdings_version: int | None = None
    """The newest that had arrived for the data's last close, which is known even if the request is refused."""
    baseline: str | None = None
    """The run that its change is measured from."""
    traded: bool = False
    """Whether the holdings differ from that run's."""
    unmet: dict[str, str] = {}
    """By rule, why its VaR cannot be had."""
    warnings: list[Notice] = []


@dataclass(frozen=True)
class RunPlan:
    main: Prepared
    terms: Terms
    further: dict[str, Prepared] = field(default_factory=dict)
    """By the run's column that takes the job's id."""


def _least_window(rule: Rule, days: Sequence[date]) -> int:
    """How many of the last `days` the rule's VaR must rest on."""
    held = f"the data has {len(days):,} returns of what is held, from {days[0]}"
    if len(days) < rule.least_days:
        raise InputError(f"{rule.title} asks for {rule.least_days} days of history, and {held}.")
    since = days[-1] - timedelta(days=round(365.25 * rule.least_years))
    if days[0] > since + _CLOSED_DAYS:
        raise InputError(f"{rule.title} asks for {rule.least_years} years of history, and {held}.")
    return max(rule.least_days, sum(day > since for day in days))


def _for_rules(database: Database, document: Request, plan: RunPlan) -> RunPlan:
    request, table = plan.main.work.request, plan.main.work.table
    assert table is not None
    days = cache(lambda: forecast_days(request | {"window": None}, table))
    windows, unmet, further = {}, {}, {}
    for name in {limit.rule for limit in plan.terms.limits if limit.rule}:
        try:
            windows[name] = _least_window(RULES[name], days())
        except InputError as error:
            unmet[name] = str(error)
    stressed = document.get("window") == "stressed"
    own_window = 0 if stressed else request["window"]
    plain = {name: value for name, value in document.items() if name not in requests.COMPARISONS}
    plain |= {"levels": [RULE_LEVEL], "window": max([own_window, *windows.values()])}
    try:
        if windows and (request["horizon"], own_window) != (RULE_HORIZON, plain["window"]):
            further["rule_job_id"] = submission.prepare(database, plain | {"horizon": RULE_HORIZON})
        if (request["horizon"] > 1 or stressed) and any(RULES[name].most_exceedances for name in windows):
            further["daily_job_id"] = submission.prepare(database, plain | {"horizon": 1})
    except TailnestError as error:
        unmet |= dict.fromkeys(windows, str(error))
    return replace(plan, terms=plan.terms.model_copy(update={"unmet": unmet}), further=further)


def _held(request: Request) -> Request:
    """A planned request's portfolio, without what only tells how it was read."""
    return {name: part for name, part in request["portfolio"].items() if part and name not in ("reading", "warnings")}


def _comparable(run: sa.Row, plan: RunPlan) -> bool:
    request, stamp = plan.main.work.request, plan.terms.portfolio
    return (
        all(run.request.get(name) == request[name] for name in ("kind", "horizon"))
        and ((run.terms or {}).get("portfolio") or {}).get("id") == (stamp and stamp.id)
        and _held(run.request).get("currency") == _held(request).get("currency")
    )


def _baseline(database: Database, schedule: sa.Row, plan: RunPlan, close: date) -> sa.Row | None:
    """The run that stands for the close before, so that running again does not wipe out the day's change."""
    request = plan.main.work.request
    owner = records.owner(schedule.portfolio_id, schedule.series, schedule.id)
    query = sa.select(runs.c.id, runs.c.request, runs.c.terms)
    with database.reading() as connection:
        if earlier := records.run_before(connection, owner, request["horizon"], close):
            run = connection.execute(query.filter_by(id=earlier)).first()
            return run if run is not None and _comparable(run, plan) else None
        # The first close has only its own runs to go by: the last on other holdings, or else the last of all.
        query = query.filter_by(schedule_id=schedule.id, state="succeeded").order_by(runs.c.created_at.desc())
        twin = None
        for offset in range(_RUNS_LOOKED_BACK):
            run = connection.execute(query.limit(1).offset(offset)).first()
            if run is None or not _comparable(run, plan):
                break
            if _held(run.request) != _held(request):
                return run
            twin = twin or run
    return twin


def _against_baseline(database: Database, schedule: sa.Row, document: Request, plan: RunPlan) -> RunPlan:
    """Have the job value the earlier holdings too, unless that would cost today's figures any of their history."""
    work = plan.main.work
    assert work.table is not None
    days = forecast_days(work.request, work.table)
    baseline = _baseline(database, schedule, plan, days[-1])
    if baseline is None:
        return plan
    traded = _held(baseline.request) != _held(work.request)
    terms = plan.terms.model_copy(update={"baseline": baseline.id, "traded": traded})
    if not traded:
        return replace(plan, terms=terms)
    try:
        both = submission.prepare(database, document | {"previous": _held(baseline.request)})
        if forecast_days(both.work.request, work.table) == days:
            return replace(plan, main=both, terms=terms)
        cause = "Some of them lack prices on days that today's holdings have."
    except TailnestError as error:
        cause = str(error)
    message = f"The change in VaR is not split, as the last run's holdings cannot be valued today. {cause}"
    warning = Notice(code="change_not_split", message=message, severity="info")
    return replace(plan, terms=terms.model_copy(update={"warnings": [warning]}))


def _with_levels(document: Mapping[str, Any], limits: Sequence[RiskLimit]) -> Request:
    """A limit is judged even if the request does not list its level."""
    asked = document.get("levels", requests.DEFAULT_LEVELS)
    needed = {RULE_LEVEL if limit.rule else limit.level for limit in limits} - {None}
    if not isinstance(asked, list) or all(level in asked for level in needed):
        return dict(document)
    return {**document, "levels": [*asked, *sorted(level for level in needed if level and level not in asked)]}


def _siblings(database: Database, portfolio_id: str, schedule: sa.Row | None) -> list[tuple[Definition, str]]:
    """The portfolio's other enabled schedules that forecast its risk, each with its series."""
    query = sa.select(schedules).filter_by(portfolio_id=portfolio_id).order_by(schedules.c.created_at)
    query = query.where(schedules.c.series.is_not(None), schedules.c.id != (schedule and schedule.id))
    with database.reading() as connection:
        others = connection.execute(query).all()
    return [(Definition(**other.definition), other.series) for other in others if other.definition["enabled"]]


def plan(database: Database, definition: Definition, versions: Versions, schedule: sa.Row | None = None) -> RunPlan:
    """Raises if the schedule's own request is refused. What a rule or the comparison lacks is told in the terms."""
    document: Request = {**definition.request, "dataset_versions": versions}
    if document.get("kind") != FORECAST_KIND:
        main = submission.prepare(database, document)
        return RunPlan(main, Terms(portfolio=main.portfolio))
    reference = requests.reference_in(document)
    stored = reference and definitions.get(database, reference.id)
    limits = [*(stored.limits if stored else []), *definition.limits]
    watched = [horizon := document.get("horizon", 1)]
    own_series = None if schedule is None else schedule.series
    for other, its_series in _siblings(database, stored.id, schedule) if stored else []:
        watched.append(other.request.get("horizon", 1))
        if its_series == own_series:
            # They share one record, so a run without the other's limits would close its breaches.
            limits += [limit for limit in other.limits if limit.horizon in (None, horizon)]
        elif watched[-1] != horizon:
            limits += [limit for limit in other.limits if limit.horizon == horizon]
    unwatched = [limit for limit in limits if limit.horizon not in (None, *watched)]
    document = {"within_books": True} | _with_levels(document, limits)
    main = submission.prepare(database, document)
    planned = RunPlan(main, Terms(limits=limits, unwatched=unwatched, portfolio=main.portfolio, series=own_series))
    if main.work.table is None or main.work.table.dates is None:
        return planned
    if any(limit.rule for limit in limits):
        planned = _for_rules(database, document, planned)
    if schedule is not None:
        planned = _against_baseline(database, schedule, document, planned)
    stamps = [job.portfolio for job in (planned.main, *planned.further.values())]
    if (
        stored
        and main.portfolio
        and (main.portfolio.version != stored.version or any(s != main.portfolio for s in stamps))
    ):
        # The portfolio changed meanwhile, and a run's limits and jobs must all be of one moment.
        return plan(database, definition, versions, schedule)
    return planned
