"""Routes for the audit trail, and for a key to learn its own rights. Neither can change anything."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import AfterValidator

from tailnest_service.api.context import Paging, TheBackend
from tailnest_service.api.problems import documented
from tailnest_workers.access import trail
from tailnest_workers.access.changes import Action, Kind
from tailnest_workers.errors import NotFound
from tailnest_workers.store.keys import Key
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1", tags=["audit"], responses=documented(404, 422))

_Text = Annotated[str | None, Query(pattern=r"^[^\x00]{1,200}$")]


def _in_utc(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 9000:
        raise ValueError("give a time between the years 1900 and 9000")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


_Moment = Annotated[datetime, AfterValidator(_in_utc)] | None


@router.get("/audit")
def list_audit(
    span: Paging,
    backend: TheBackend,
    kind: Kind | None = None,
    action: Action | None = None,
    subject: _Text = None,
    actor: _Text = None,
    since: _Moment = None,
    until: _Moment = None,
) -> Page[trail.AuditEntry]:
    """Who changed what, the latest first. A time without a zone is in UTC."""
    return trail.page(backend.database, span, since, until, kind=kind, action=action, subject=subject, actor=actor)


@router.get("/key")
async def get_own_key(request: Request) -> Key:
    """The roles, limits and expiry of the key that makes this call."""
    if (key := request.state.actor.key) is None:
        raise NotFound("This service has no API keys, so whoever reaches it may do anything.")
    return key
