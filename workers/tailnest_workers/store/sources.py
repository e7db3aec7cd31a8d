"""How a job, a run or a schedule records the datasets that it uses.

The first is in `dataset_id`. Where there are several, `joined` names them all: with their versions, but for a schedule.
"""

from typing import Any

import sqlalchemy as sa

Versions = dict[str, int]
"""The version of each dataset, by id, in the order in which they are joined."""


def columns(versions: Versions) -> dict[str, Any]:
    """For the row of a job or a run."""
    first = next(iter(versions), None)
    joined = versions if len(versions) > 1 else None
    return {"dataset_id": first, "dataset_version": first and versions[first], "joined": joined}


def schedule_columns(dataset_ids: list[str]) -> dict[str, Any]:
    return {"dataset_id": dataset_ids[0], "joined": dataset_ids if len(dataset_ids) > 1 else None}


def versions_of(row: sa.Row) -> Versions:
    """From the row of a job or a run."""
    return row.joined or ({row.dataset_id: row.dataset_version} if row.dataset_id else {})


def uses(table: sa.Table, dataset_id: str | sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    # Ids are long, random and of one length, so finding one in the JSON's text is finding it among the names.
    return sa.or_(table.c.dataset_id == dataset_id, sa.type_coerce(table.c.joined, sa.Text).contains(dataset_id))
