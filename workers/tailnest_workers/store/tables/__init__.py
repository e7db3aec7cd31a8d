"""The tables as the newest migration leaves them. A change here needs a new migration."""

from tailnest_workers.store.tables.access import api_keys, audit, receipts
from tailnest_workers.store.tables.columns import metadata
from tailnest_workers.store.tables.watching import (
    breaches,
    deliveries,
    holdings,
    portfolio_datasets,
    portfolio_versions,
    portfolios,
    record_days,
    records,
    runs,
    schedules,
)
from tailnest_workers.store.tables.work import (
    counters,
    dataset_versions,
    datasets,
    jobs,
    parts,
    results,
    shares,
    workers,
)

__all__ = [
    "api_keys",
    "audit",
    "breaches",
    "counters",
    "dataset_versions",
    "datasets",
    "deliveries",
    "holdings",
    "jobs",
    "metadata",
    "parts",
    "portfolio_datasets",
    "portfolio_versions",
    "portfolios",
    "receipts",
    "record_days",
    "records",
    "results",
    "runs",
    "schedules",
    "shares",
    "workers",
]
