"""Refusing a job that would take far longer than anyone means."""

from typing import Any

from tailnest.engine import Work
from tailnest.errors import LimitError
from tailnest_workers.settings import Settings


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds >= 7200 else f"{seconds:,g} seconds"


def _what_to_reduce(request: dict[str, Any]) -> str:
    sizes = {name: request.get(name) for name in ("simulations", "days", "horizon", "bootstrap", "size")}
    sizes |= {name: len(request.get(name) or ()) for name in ("models", "assets", "stress")}
    large = [f"`{name}` ({size:,})" for name, size in sizes.items() if isinstance(size, int) and size > 1]
    refits = ", or raise `refit_every`" if "refit_every" in request else ""
    return f"Reduce {', '.join(large) or 'the request'}{refits}."


def check_budget(work: Work, settings: Settings) -> None:
    if work.cost > settings.max_job_seconds:
        raise LimitError(
            f"This job would take about {_duration(work.cost)} of CPU time, past the budget of "
            f"{_duration(settings.max_job_seconds)} (set by TAILNEST_MAX_JOB_SECONDS). {_what_to_reduce(work.request)}"
        )
