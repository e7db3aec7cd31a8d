"""A user of the client that openapi-python-client makes. It runs in that tool's environment, beside `generated`."""

import json
import sys
from pathlib import Path

from generated import Client, models
from generated.api.datasets import upload_dataset
from generated.api.jobs import get_job, get_result, submit_job
from generated.api.schedules import change_schedule, create_schedule, delete_schedule
from generated.types import File

with Client(sys.argv[1], raise_on_unexpected_status=True, timeout=240) as client, Path("prices.csv").open("rb") as file:
    dataset = upload_dataset.sync(client=client, body=File(file))
    model = models.StudentModel(type_="student")
    job = submit_job.sync(
        client=client, body=models.RiskJob(kind="risk", model=model, dataset=dataset.id, seed=1, simulations=5000)
    )
    assert isinstance(job, models.Job), job
    while get_job.sync(job.id, client=client, wait=30).finished_at is None:
        pass
    result = get_result.sync(job.id, client=client)
    assert isinstance(result, models.RiskResult), result

    request = {"kind": "risk", "model": "historical", "dataset": dataset.id}
    fields = {"name": "Nightly", "cron": "0 18 * * *", "timezone": "Asia/Tokyo", "enabled": False, "request": request}
    schedule = create_schedule.sync(client=client, body=models.Definition.from_dict(fields))
    renamed = change_schedule.sync(schedule.id, client=client, body=models.DefinitionChange(name="Evening"))
    delete_schedule.sync_detailed(schedule.id, client=client)
    print(json.dumps({"var": result.levels[-1].var, "renamed": [renamed.name, renamed.timezone, renamed.enabled]}))
