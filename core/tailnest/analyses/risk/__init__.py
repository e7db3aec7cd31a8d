"""The `risk` kind: today's VaR and ES, where they come from, and what they become under stress."""

import operator

from tailnest.analyses.base import Analysis
from tailnest.analyses.risk.documents import RiskRequest, RiskResult
from tailnest.analyses.risk.planning import combine, plan

ANALYSIS = Analysis(
    RiskRequest,
    RiskResult,
    plan,
    operator.call,
    combine,
    example={"kind": "risk", "portfolio": {"value": 1_000_000}, "levels": [0.95, 0.99]},
)
