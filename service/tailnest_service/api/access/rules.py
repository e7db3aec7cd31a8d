"""The roles that may call each route. A route that is not named here is for admins without limits, and fails a test.

A rule only opens the door. Which rows a key sees there, and which changes it may commit, is the store's business:
see `tailnest_workers.access`.
"""

from dataclasses import dataclass

from fastapi import Request

from tailnest_workers.errors import Forbidden
from tailnest_workers.store.keys import Key, Role


@dataclass(frozen=True)
class Rule:
    roles: tuple[Role, ...]
    """Besides `admin`."""
    whole_firm: bool = False
    """Whether the answer covers every portfolio, and so is not for a key that is limited to some."""

    def refusal(self, key: Key) -> str | None:
        allowed = (*self.roles, "admin")
        if not set(allowed) & set(key.roles):
            held = "is read-only" if key.roles == ["view"] else f"has the role {' and '.join(key.roles)}"
            return f"The key {key.name!r} {held}; this takes the role {' or '.join(allowed)}."
        if self.whole_firm and key.is_limited:
            return f"The key {key.name!r} is limited to some portfolios and datasets, and this covers all."
        return None


_ANYONE = Rule(("view", "analyse", "limits", "metrics"))
_READ = Rule(("view", "analyse", "limits"))
_ANALYSE = Rule(("analyse",))
_EDIT = Rule(("analyse", "limits"))
_UNNAMED = Rule((), whole_firm=True)

_ROUTES = {
    _ANYONE: "liveness readiness get_own_key manual manual_asset openapi_document dashboard dashboard_file",
    Rule(("view", "analyse", "limits", "metrics"), whole_firm=True): "metrics",
    Rule(("view", "analyse", "limits"), whole_firm=True): "list_audit",
    _READ: """
        list_datasets get_dataset get_values list_samples
        list_jobs get_job follow_job get_result get_result_table get_report
        list_schedules get_schedule list_runs
        list_portfolios get_portfolio list_portfolio_versions list_holdings get_holdings
        get_overview get_history list_breaches get_breach get_standing compare_jobs
        get_workbook get_overview_table get_overview_workbook get_history_table get_history_workbook
    """,
    _ANALYSE: """
        upload_dataset append_rows delete_dataset load_sample parse_holdings
        submit_job cancel_job delete_job
        create_schedule delete_schedule
        create_portfolio delete_portfolio put_holdings withdraw_holdings
    """,
    Rule(("limits",)): "acknowledge_breach",
    _EDIT: "replace_schedule change_schedule run_schedule replace_portfolio change_portfolio",
}
RULES = {name: rule for rule, names in _ROUTES.items() for name in names.split()}
"""By the name of the route's function."""


async def permit(request: Request) -> None:
    key = request.state.actor.key
    if key is not None and (refusal := RULES.get(request.scope["route"].name, _UNNAMED).refusal(key)):
        raise Forbidden(refusal)
