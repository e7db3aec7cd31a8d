"""From the results of a run's jobs to its figures, its breaches and why its VaR moved."""

import json
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from tailnest.errors import TailnestError
from tailnest.notices import Notice, serious_first
from tailnest.schema import Schema
from tailnest_workers.oversight import moves
from tailnest_workers.oversight.checks import (
    Check,
    benchmark_rate,
    ceiling_checks,
    rule_checks,
    unwatched_checks,
    without_value,
)
from tailnest_workers.oversight.figures import WHOLE, Figures, Json, Shares, figures_of, shares_of
from tailnest_workers.oversight.moves import Move, Snapshot
from tailnest_workers.oversight.publication import Publication
from tailnest_workers.portfolios import holdings, series
from tailnest_workers.portfolios.limits import RULES
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.scheduling import history
from tailnest_workers.scheduling.documents import Breach, Definition, Outcome
from tailnest_workers.scheduling.planning import Terms
from tailnest_workers.store import corrections, datasets, jobs, sources
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import runs


class Detail(Schema):
    """What is kept of a run beside its outcome, by book. It outlives the run's jobs."""

    figures: dict[str, Figures]
    shares: Shares = {}
    rule_figures: dict[str, Figures] = {}
    moves: list[Move] = []
    stressed_window: list[str] | None = None
    """Its first and last date, if the VaR is stressed."""


@dataclass(frozen=True)
class Findings:
    outcome: Outcome
    detail: Detail | None = None
    publication: Publication | None = None
    one_day: dict[str, Figures] | None = None


def terms_of(run: sa.Row, definition: Definition) -> Terms:
    """A run that an earlier release started has none of its own."""
    return Terms(limits=definition.limits) if run.terms is None else Terms(**run.terms)


def detail_of(run: sa.Row) -> Detail:
    if run.detail is not None:
        return Detail(**run.detail)
    whole = Figures(value=run.request["portfolio"].get("value"), levels=run.outcome["levels"])
    return Detail(figures={WHOLE: whole})


def _stale_prices(database: Database, run: sa.Row, definition: Definition, as_of: date, today: date) -> str | None:
    if (age := (today - as_of).days) > definition.stale_after_days:
        return f"The data ends on {as_of}, {age:,} days before this run, which is past `stale_after_days`."
    taken = sources.versions_of(run)
    if (newest := datasets.newest(database, taken)) != taken:
        before, after = (datasets.load_joined(database, versions) for versions in (taken, newest))
        if (since := corrections.first_change(before, after)) is not None and since <= as_of:
            return "Prices were corrected after this run started."
    return None


def _stale_holdings(
    database: Database, taken: PortfolioStamp, definition: Definition, as_of: date, today: date
) -> str | None:
    with database.reading() as connection:
        newest = holdings.latest(connection, taken.id, max(today, as_of))
        has_earlier = holdings.latest(connection, taken.id, taken.holdings_date - timedelta(days=1)) is not None
    if newest is not None and newest.date > as_of:
        return f"The holdings of {newest.date} are not in these figures, as the data ends on {as_of}."
    if newest is None or newest.version != taken.holdings_version:
        return "The holdings were changed after this run started."
    # Holdings that were given once are a fixed portfolio, with no file to wait for.
    are_awaited = has_earlier or definition.on_arrival
    if are_awaited and (as_of - taken.holdings_date).days > definition.holdings_stale_after_days:
        return (
            f"The holdings of {as_of} have not arrived, so these are those of {taken.holdings_date}. "
            "If they are sent less often, raise the schedule's `holdings_stale_after_days`."
        )
    return None


def _staleness(database: Database, run: sa.Row, definition: Definition, terms: Terms, as_of: date) -> Notice | None:
    zone = ZoneInfo(definition.timezone)
    today = run.due_at.astimezone(zone).date()
    message = _stale_prices(database, run, definition, as_of, today)
    if message is None and terms.portfolio:
        message = _stale_holdings(database, terms.portfolio, definition, as_of, today)
    if message is not None:
        return Notice(code="stale_data", message=message, severity="serious")
    with database.reading() as connection:
        on_an_earlier_day = runs.c.due_at < datetime.combine(today, time(), zone)
        before = history.latest(connection, run.schedule_id, on_an_earlier_day, runs.c.state == "succeeded")
    if before is not None and before.as_of == as_of:
        # A market holiday does this too.
        message = f"The data still ends on {as_of}, as it did for the run of {before.due_at.astimezone(zone).date()}."
        return Notice(code="stale_data", message=message)
    return None


def _result(database: Database, job_id: str) -> Json:
    return json.loads(jobs.result_json(database, job_id))


def _judge_rules(
    database: Database, run: sa.Row, terms: Terms, result: Json, warnings: list[Notice]
) -> tuple[list[Check], dict[str, Figures]]:
    if all(limit.rule is None or limit.rule in terms.unmet for limit in terms.limits):
        return rule_checks(terms.limits, {}, None, terms.unmet), {}
    try:
        served_by = result if run.rule_job_id is None else _result(database, run.rule_job_id)
    except TailnestError as error:
        return rule_checks(terms.limits, {}, None, dict.fromkeys(RULES, str(error)) | terms.unmet), {}
    known = {warning.code for warning in warnings}
    for warning in served_by["warnings"]:
        if warning["severity"] == "serious" and warning["code"] not in known:
            warnings.append(
                Notice(code="rule_var", message=f"In the 20-day VaR: {warning['message']}", severity="serious")
            )
    figures = figures_of(served_by)
    return rule_checks(terms.limits, figures, benchmark_rate(served_by), terms.unmet), figures


def _one_day(database: Database, run: sa.Row, warnings: list[Notice]) -> dict[str, Figures] | None:
    try:
        return None if run.daily_job_id is None else figures_of(_result(database, run.daily_job_id))
    except TailnestError as error:
        message = f"This close is missing from the count of exceedances, for want of its one-day VaR. {error}"
        warnings.append(Notice(code="no_one_day_var", message=message))
        return None


def _baseline(database: Database, terms: Terms) -> Detail | None:
    with database.reading() as connection:
        run = connection.execute(sa.select(runs).where(runs.c.id == (terms.baseline or ""))).first()
    return None if run is None else detail_of(run)


def _moves(
    before: Detail, terms: Terms, result: Json, stressed_window: list[str] | None, warnings: list[Notice]
) -> list[Move]:
    today = Snapshot.of(result)
    between = None if terms.traded else today
    if terms.traded and stressed_window and stressed_window != before.stressed_window:
        # The holdings choose that window, so the earlier ones on today's scenarios already show the trades' effect.
        message = "The change in VaR is not split, as the trades may be what moved the stressed window (now {} to {})."
        warnings.append(Notice(code="change_not_split", message=message.format(*stressed_window), severity="info"))
    elif terms.traded and not terms.warnings:
        between = Snapshot.of(result["previous"])
    return moves.explain(Snapshot(before.figures, before.shares), between, today)


def _breaches(checks: list[Check]) -> list[Breach]:
    return [Breach(**check.model_dump(include=set(Breach.model_fields))) for check in checks if check.breached]


def _not_checked(checks: list[Check]) -> list[Notice]:
    unjudged = dict.fromkeys((check.title, check.reason) for check in checks if check.reason)
    return [
        Notice(code="limit_not_checked", message=f"A limit was not judged ({title}). {reason}", severity="serious")
        for title, reason in unjudged
    ]


def find(database: Database, run: sa.Row, definition: Definition) -> Findings:
    """For a run whose own job has succeeded."""
    result, terms = _result(database, run.job_id), terms_of(run, definition)
    is_forecast = result["kind"] == history.FORECAST_KIND
    if is_forecast:
        as_of = date.fromisoformat(result["as_of"])
    else:
        used = sources.versions_of(run).items()
        as_of = min(datasets.get(database, each, version).last_date or date.min for each, version in used)
    stale = _staleness(database, run, definition, terms, as_of)
    aged = [stale] if stale else []
    warnings = [Notice(**warning) for warning in result["warnings"]]
    if not is_forecast:
        return Findings(Outcome(as_of=as_of, stale=stale is not None, warnings=serious_first(aged + warnings)))

    figures, before, one_day = figures_of(result), _baseline(database, terms), _one_day(database, run, warnings)
    by_rules, rule_figures = _judge_rules(database, run, terms, result, warnings)
    checks = ceiling_checks(terms.limits, figures, result["horizon"]) + by_rules
    if terms.portfolio and figures[WHOLE].value == 1:
        checks = [without_value(check) for check in checks]
    checks += unwatched_checks(terms.unwatched, figures)
    stressed_window = result["window_dates"] if run.request.get("window") == "stressed" else None
    moved = [] if before is None else _moves(before, terms, result, stressed_window, warnings)
    outcome = Outcome(
        as_of=as_of,
        levels=figures[WHOLE].levels,
        checks=checks,
        breaches=_breaches(checks),
        stale=stale is not None,
        warnings=serious_first([*aged, *_not_checked(checks), *warnings, *terms.warnings]),
    )
    publication = Publication(
        portfolio_id=terms.portfolio.id if terms.portfolio else None,
        schedule_id=run.schedule_id,
        # A run that an earlier release started has none in its terms.
        series=terms.series or run.series,
        calculation=series.calculation(definition.request),
        run_id=run.id,
        job_id=run.job_id,
        started_at=run.created_at,
        as_of=as_of,
        horizon=result["horizon"],
        figures=figures,
        checks=checks,
        moves=moved,
        rule_figures=rule_figures,
        rule_figures_before={} if before is None else before.rule_figures,
        currency=run.request["portfolio"].get("currency"),
        holdings_date=terms.portfolio.holdings_date if terms.portfolio else None,
        stale=outcome.stale,
        serious_warnings=sum(warning.severity == "serious" for warning in warnings),
    )
    detail = Detail(
        figures=figures,
        shares=shares_of(result),
        rule_figures=rule_figures,
        moves=moved,
        stressed_window=stressed_window,
    )
    return Findings(outcome, detail, publication, one_day)
