"""Checking a `risk` request, cutting it into parts, and joining their outputs."""

from collections.abc import Sequence
from typing import Any

from tailnest.analyses import cost
from tailnest.analyses.base import Output, Plan
from tailnest.analyses.fit_summary import DEFAULT_WINDOW
from tailnest.analyses.risk.documents import Risk, RiskRequest
from tailnest.analyses.risk.job import Job
from tailnest.analyses.risk.ledgers import Ledgers
from tailnest.errors import InputError, TooFewRows
from tailnest.forecasting import Rolling, StressBattery, check_forecast, next_multipliers, stressed_rows, tracked_report
from tailnest.market import Table
from tailnest.models import written_out
from tailnest.notices import warn
from tailnest.portfolio import Ledger

_TRACKING_SIMULATIONS = 10_000
_MOST_LEFT_OUT = 1000
_QUICK_VALUES = 10**8


def _window_rows(request: RiskRequest, ledger: Ledger, tracked_days: int) -> range:
    if request.window == "stressed":
        return stressed_rows(ledger)
    rows = len(ledger.returns.values)
    window = request.window or rows - tracked_days
    if not 0 < window <= rows - tracked_days:
        extra = f" and {tracked_days} days of tracked calibration (`calibration.days`)" if tracked_days else ""
        raise TooFewRows(
            f"Too few rows: the chosen assets have {rows} returns, not enough for a `window`"
            f"{f' of {window}' if request.window else ''}{extra}."
        )
    return range(rows - window, rows)


def plan(request: RiskRequest, table: Table) -> Plan:
    calibration = request.model.calibration
    tracked_days = calibration.days if calibration.type == "tracked" else 0
    if request.window == "stressed" and tracked_days:
        raise InputError("window: a stressed window has no recent record to track; choose another `calibration`.")
    last = None if request.window == "stressed" else (request.window or DEFAULT_WINDOW) + tracked_days
    ledgers = Ledgers.open(request, table, last, tracked_days)
    ledger, returns = ledgers.portfolio, ledgers.portfolio.returns
    model = written_out(request.model, len(returns.assets), forecasting=True)
    rows = _window_rows(request, ledger, tracked_days)
    if request.without_each and (count := len(ledger.latest().holdings)) > _MOST_LEFT_OUT:
        raise InputError(f"without_each: it takes up to {_MOST_LEFT_OUT:,} holdings, and there are {count:,}.")
    check_forecast(model, returns, len(rows))
    request.check_simulation(model.name or model.type, model, len(rows), ledger)
    stress = StressBattery(request.stress, ledger, request, rows)
    stress.check(request, model)
    filled = {"model": model, "assets": list(returns.assets), "window": request.window or len(rows)}
    filled |= {field: each.portfolio for field, each in {"portfolio": ledger, **ledgers.others}.items()}
    request = request.model_copy(update=filled)
    job = Job(request, ledgers, rows, stress, cost.survey_parts(request, len(returns.assets), len(rows)))
    parts, rolling = job.parts(), None
    if tracked_days:
        enough = max(_TRACKING_SIMULATIONS, round(20 / (1 - max(request.levels))))
        settings = request.model_copy(update={"simulations": min(request.simulations, enough), "horizon": 1})
        rolling = Rolling(ledger, len(rows), 1, settings, request.drawn_seed())
        parts += [block.compute for block in rolling.blocks([model])]
    values = request.simulations * request.horizon * len(returns.assets) * (1 + len(request.stress))
    quick = not tracked_days and values <= _QUICK_VALUES and model.is_quick(len(returns.assets))
    return Plan(request, (job, rolling), parts, quick)


def combine(plan: Plan[RiskRequest, tuple[Job, Rolling | None], Any], outputs: Sequence[Output]) -> Risk:
    request, (job, rolling) = plan.request, plan.data
    risk = Risk(**outputs[0] if job.surveys == 1 else job.report(outputs[: job.surveys]))
    if rolling is None:
        return risk
    if request.stress or request.horizon > 1:
        message = "The tracked multiplier comes from one-day forecasts, and does not scale stress results."
        warn("tracked_one_day", message, "info")
    whole, *books = next_multipliers(rolling, request.model, outputs[job.surveys :])
    return tracked_report(risk, whole, dict(zip(rolling.books, books, strict=True)), job.ledgers.portfolio, request)
