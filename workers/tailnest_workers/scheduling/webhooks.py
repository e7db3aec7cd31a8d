"""Signed reports on a run, sent at least once to hosts that the operator has listed."""

import hashlib
import hmac
import json
import logging
import threading
import time
from contextlib import suppress
from datetime import timedelta

import httpx
import sqlalchemy as sa

from tailnest.errors import InputError, listed
from tailnest.version import __version__
from tailnest_workers.backend import Backend
from tailnest_workers.oversight.figures import Figures
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.scheduling import history
from tailnest_workers.scheduling.documents import Definition, Run
from tailnest_workers.settings import Settings
from tailnest_workers.store import counters
from tailnest_workers.store.database import UNREACHABLE, new_id, now
from tailnest_workers.store.tables import deliveries, runs, schedules
from tailnest_workers.sweeping import each

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
# If the sender dies, another process takes the delivery up after this long.
_RESERVATION = timedelta(seconds=6 * _TIMEOUT_SECONDS)
_MOST_SENDERS = 200

# A receiver's deliveries go one after another, on a thread of its own, so one that hangs holds up only itself.
_senders: dict[str, threading.Thread] = {}


def check_url(url: str, settings: Settings) -> httpx.URL:
    """The URL as the HTTP client parses it, so that the host that is checked is the host that is called."""
    try:
        parsed = httpx.URL(url)
        host = parsed.raw_host.decode().lower()
    except (httpx.InvalidURL, ValueError):
        raise InputError("webhook.url: it is not a URL.") from None
    if parsed.scheme not in ("http", "https") or not host or parsed.userinfo or not 0 < (parsed.port or 1) < 2**16:
        raise InputError("webhook.url: write http(s)://HOST[:PORT]/PATH, without a user name or password.")
    host = f"[{host}]" if ":" in host else host
    port = parsed.port or (443 if parsed.scheme == "https" else 80)
    if not {host, f"{host}:{port}"} & set(settings.webhook_hosts):
        allowed = listed(settings.webhook_hosts) or "none"
        raise InputError(f"webhook.url: {host}:{port} is not among the hosts in TAILNEST_WEBHOOK_HOSTS ({allowed}).")
    return parsed


def enqueue(
    connection: sa.Connection, definition: Definition, run: Run, stamp: PortfolioStamp | None, books: dict[str, Figures]
) -> None:
    """A run that is still pending is reported for being late."""
    if definition.webhook is None:
        return
    previous = history.latest(connection, run.schedule, runs.c.due_at < run.due_at, runs.c.realised.is_not(None))
    report = {
        "schedule": {"id": run.schedule, "name": definition.name},
        "run": run.model_dump(mode="json", exclude={"deliveries"}),
        "portfolio": stamp and stamp.model_dump(mode="json"),
        "books": {path: figures.model_dump() for path, figures in books.items()},
        "previous": previous and previous.model_dump(mode="json", exclude={"deliveries"}),
    }
    events = ["late"] if run.state == "pending" else ["finish"]
    for event in [*events, "breach"] if run.breaches or run.reports else events:
        if event in definition.webhook.on:
            head = {"id": new_id(), "event": event}
            row = {"run_id": run.id, "state": "pending", "attempts": 0, "next_attempt_at": now()}
            connection.execute(deliveries.insert(), {**head, **row, "body": {**head, **report}})


def _post(delivery: sa.Row, settings: Settings) -> str | None:
    """Make one attempt, and say what went wrong."""
    if not delivery.definition["webhook"]:
        return "The schedule no longer has a webhook."
    body, stamp = json.dumps(delivery.body).encode(), str(int(time.time()))
    signature = hmac.new(delivery.webhook_secret.encode(), stamp.encode() + b"." + body, hashlib.sha256).hexdigest()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"tailnest/{__version__}",
        "Tailnest-Delivery": delivery.id,
        "Tailnest-Event": delivery.event,
        "Tailnest-Timestamp": stamp,
        "Tailnest-Signature": f"sha256={signature}",
    }
    try:
        # The list may have shrunk since the schedule was made.
        url = check_url(delivery.definition["webhook"]["url"], settings)
        # The answer's body is never read, so a receiver cannot fill this process's memory.
        with httpx.stream(
            "POST", url, content=body, headers=headers, timeout=_TIMEOUT_SECONDS, follow_redirects=False
        ) as reply:
            hint = "; redirects are not followed" if reply.is_redirect else ""
            return None if reply.is_success else f"The receiver answered {reply.status_code}{hint}."
    except InputError as error:
        return str(error)
    except httpx.HTTPError as error:
        return f"The receiver was not reached: {error or type(error).__name__}."


def _attempt(backend: Backend, delivery: sa.Row) -> None:
    settings, attempts = backend.settings, delivery.attempts + 1
    this = deliveries.update().where(deliveries.c.id == delivery.id, deliveries.c.state == "pending")
    with backend.database.writing() as connection:
        reserve = this.where(deliveries.c.attempts == delivery.attempts)
        if not connection.execute(reserve.values(attempts=attempts, next_attempt_at=now() + _RESERVATION)).rowcount:
            return
    error = _post(delivery, settings)
    with backend.database.writing() as connection:
        if error is not None and attempts < settings.webhook_attempts:
            pause = timedelta(seconds=settings.webhook_retry_seconds * 3 ** (attempts - 1))
            connection.execute(this.values(error=error, next_attempt_at=now() + pause))
        else:
            state = "failed" if error else "delivered"
            connection.execute(this.values(error=error, state=state, next_attempt_at=None))
            counters.count(connection, "webhooks", state)
    if error is not None:
        logger.warning("Webhook attempt %d failed. %s", attempts, error, extra={"delivery_id": delivery.id})


def _send(backend: Backend, delivery_ids: list[str]) -> None:
    due = (
        sa.select(deliveries, schedules.c.definition, schedules.c.webhook_secret)
        .select_from(deliveries.join(runs).join(schedules))
        .where(deliveries.c.id.in_(delivery_ids), deliveries.c.next_attempt_at <= now())
        .order_by(deliveries.c.next_attempt_at)
    )
    # They stay due, and `start_due` reports the outage.
    with suppress(*UNREACHABLE):
        each(backend.database, due, lambda delivery: _attempt(backend, delivery))


def start_due(backend: Backend) -> None:
    """Start sending to each receiver that has deliveries due and is not being sent to."""
    due = sa.select(deliveries.c.id, schedules.c.definition).select_from(deliveries.join(runs).join(schedules))
    due = due.where(deliveries.c.next_attempt_at <= now()).order_by(deliveries.c.attempts, deliveries.c.next_attempt_at)
    by_receiver: dict[str, list[str]] = {}
    with backend.database.reading() as connection:
        for row in connection.execute(due):
            by_receiver.setdefault((row.definition["webhook"] or {}).get("url", ""), []).append(row.id)
    for url in [url for url, sender in _senders.items() if not sender.is_alive()]:
        del _senders[url]
    for url, delivery_ids in by_receiver.items():
        if url not in _senders and len(_senders) < _MOST_SENDERS:
            _senders[url] = threading.Thread(target=_send, args=(backend, delivery_ids[:50]), daemon=True)
            _senders[url].start()


def deliver_due(backend: Backend) -> None:
    """Send what is due, and wait for it."""
    start_due(backend)
    for sender in list(_senders.values()):
        sender.join()
