"""Writing the record: each close's published figures, with its breaches and reports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json

from tailnest_workers.oversight import breaches
from tailnest_workers.oversight.breaches import LimitBreach
from tailnest_workers.oversight.checks import Report
from tailnest_workers.oversight.figures import WHOLE, Figures
from tailnest_workers.oversight.publication import BookDay, Publication
from tailnest_workers.oversight.rows import HISTORY_DAYS, rows_of
from tailnest_workers.portfolios.limits import EXCEEDANCE_DAYS, RULE_LEVEL, RULES
from tailnest_workers.store.database import new_id
from tailnest_workers.store.tables import portfolios, record_days, records, schedules


def lock_owner(connection: sa.Connection, portfolio_id: str | None, schedule_id: str) -> bool:
    """Whoever publishes takes this first, so that a record has one writer at a time. False if the owner is gone."""
    table, owner_id = (schedules, schedule_id) if portfolio_id is None else (portfolios, portfolio_id)
    locked = sa.select(table.c.id).where(table.c.id == owner_id).with_for_update(key_share=True)
    return connection.execute(locked).first() is not None


def owner(portfolio_id: str | None, series: str | None, schedule_id: str) -> dict[str, Any]:
    """The columns that a record has in common with those at other horizons."""
    if portfolio_id is None:
        return {"schedule_id": schedule_id}
    return {"portfolio_id": portfolio_id, "series": series}


def _owner(publication: Publication) -> dict[str, Any]:
    return owner(publication.portfolio_id, publication.series, publication.schedule_id)


def run_before(connection: sa.Connection, its_owner: Mapping[str, Any], horizon: int, close: date) -> str | None:
    """The id of the run whose figures stand for the last close on record before this one."""
    record = sa.select(records.c.id).filter_by(**its_owner, horizon=horizon).scalar_subquery()
    query = sa.select(record_days.c.run_id).filter_by(record_id=record, book=WHOLE).where(record_days.c.as_of < close)
    return connection.scalar(query.order_by(record_days.c.as_of.desc()).limit(1))


def _record(connection: sa.Connection, publication: Publication) -> sa.Row:
    key = {**_owner(publication), "horizon": publication.horizon}
    columns = (records.c.id, records.c.started_at)
    if (found := connection.execute(sa.select(*columns).filter_by(**key)).first()) is not None:
        return found
    insert = records.insert().values(**key, id=new_id(), started_at=publication.started_at)
    return connection.execute(insert.returning(*columns)).one()


def _write_days(
    connection: sa.Connection, record_id: str, publication: Publication, days: Mapping[str, BookDay]
) -> None:
    close = sa.and_(record_days.c.record_id == record_id, record_days.c.as_of == publication.as_of)
    if connection.scalar(sa.select(sa.exists().where(close, record_days.c.started_at > publication.started_at))):
        return
    connection.execute(record_days.delete().where(close))
    shared = {"record_id": record_id, "as_of": publication.as_of}
    shared |= {"run_id": publication.run_id, "started_at": publication.started_at}
    rows = [{**shared, "book": book, "figures": day.model_dump(exclude_defaults=True)} for book, day in days.items()]
    connection.execute(record_days.insert(), rows)


def _recent(connection: sa.Connection, record_id: str, last: date) -> dict[str, list[Mapping[str, Any]]]:
    own = sa.and_(record_days.c.record_id == record_id, record_days.c.as_of <= last)
    closes = sa.select(record_days.c.as_of).where(own, record_days.c.book == WHOLE).order_by(record_days.c.as_of.desc())
    first = connection.scalars(closes.limit(HISTORY_DAYS)).all()[-1]
    query = sa.select(record_days.c.book, record_days.c.figures).where(own, record_days.c.as_of >= first)
    recent = defaultdict(list)
    for row in connection.execute(query.order_by(record_days.c.as_of)):
        recent[row.book].append(row.figures)
    return recent


def _exceedances(connection: sa.Connection, publication: Publication, book: str) -> int:
    """Of the one-day VaR at the rules' level, over the last days whose loss is known."""
    one_day = sa.select(records.c.id).filter_by(**_owner(publication), horizon=1).scalar_subquery()
    query = sa.select(record_days.c.figures, record_days.c.loss).order_by(record_days.c.as_of.desc())
    query = query.where(record_days.c.record_id == one_day, record_days.c.book == book, record_days.c.loss.is_not(None))
    return sum(
        entry["level"] == RULE_LEVEL and day.loss > entry["var"]
        for day in connection.execute(query.limit(EXCEEDANCE_DAYS))
        for entry in ([day.figures["unstressed"]] if "unstressed" in day.figures else day.figures["levels"])
    )


def _reports(connection: sa.Connection, publication: Publication, ongoing: Sequence[LimitBreach]) -> Iterator[Report]:
    for book, name in dict.fromkeys((check.book, check.rule) for check in publication.checks):
        if name is None or (most := RULES[name].most_exceedances) is None:
            continue
        if (count := _exceedances(connection, publication, book or WHOLE)) > most:
            message = (
                f"{RULES[name].title}: {count} one-day losses were beyond the 99% VaR in the last {EXCEEDANCE_DAYS} "
                f"days on record. More than {most} must be reported."
            )
            yield Report(book=book, rule=name, cause="exceedances", count=count, message=message)
    for breach in ongoing:
        if breach.rule is None or (least := RULES[breach.rule].reported_breach_days) is None:
            continue
        # A breach that cannot be judged is not known to have ended, so its days go on.
        if (count := breaches.business_days(breach.opened_on, publication.as_of)) >= least:
            doubt = f", unless that ended after it was last judged on {breach.last_on}"
            message = (
                f"{RULES[breach.rule].title}: the {breach.test} limit has been breached for {count} business days, "
                f"since {breach.opened_on}{doubt if breach.last_on < publication.as_of else ''}. "
                f"A breach of {least} business days or more must be reported."
            )
            yield Report(book=breach.book, rule=breach.rule, cause="days_in_breach", count=count, message=message)


def _retire_others(connection: sa.Connection, record_id: str, publication: Publication) -> None:
    """Take from the overview the portfolio's or schedule's records that no schedule writes any more."""
    own, written = records.c.schedule_id == publication.schedule_id, set()
    if publication.portfolio_id is not None:
        own = records.c.portfolio_id == publication.portfolio_id
        feeding = connection.execute(sa.select(schedules).filter_by(portfolio_id=publication.portfolio_id))
        written = {(each.series, each.definition["request"].get("horizon", 1)) for each in feeding}
    shown = sa.select(*records.c["id", "series", "horizon"]).where(own, records.c.overview.is_not(None))
    for other in connection.execute(shown.where(records.c.id != record_id)).all():
        if (other.series, other.horizon) not in written:
            connection.execute(records.update().where(records.c.id == other.id).values(overview=None))
            breaches.follow(connection, other.id, publication.as_of, [])


def publish(
    connection: sa.Connection, publication: Publication, one_day: Mapping[str, Figures] | None = None
) -> list[Report]:
    """Put a run on record, with its owner locked. `one_day` is what a rule needs beside a longer or stressed VaR."""
    if one_day is not None and publication.horizon == 1:
        publication = replace(publication, unstressed=one_day)
    elif one_day is not None:
        rules = [check for check in publication.checks if check.rule]
        daily = replace(publication, horizon=1, figures=one_day, checks=rules, moves=())
        _write_days(connection, _record(connection, daily).id, daily, daily.days())
    record, days = _record(connection, publication), publication.days()
    _write_days(connection, record.id, publication, days)
    if record.started_at > publication.started_at:
        # It was overtaken by a run that started later.
        return []
    breaches.follow(connection, record.id, publication.as_of, publication.checks)
    ongoing = breaches.open_in(connection, record.id)
    reports = list(_reports(connection, publication, ongoing))
    rows = rows_of(publication, days, _recent(connection, record.id, publication.as_of), ongoing, reports)
    latest: dict[str, Any] = {
        "started_at": publication.started_at,
        "overview": to_json(rows, ensure_ascii=True).decode(),
    }
    latest["calculation"] = publication.calculation
    connection.execute(records.update().where(records.c.id == record.id).values(latest))
    _retire_others(connection, record.id, publication)
    return reports
