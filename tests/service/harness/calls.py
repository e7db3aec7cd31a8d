"""The steps that most tests of the HTTP interface begin with."""

from prometheus_client.parser import text_string_to_metric_families

from tests.service.harness.deployments import eventually
from tests.workers.cases import prices


def answer(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply.json()


def refusal(reply, status=422):
    """The detail of a well-formed problem document."""
    problem = answer(reply, status)
    assert reply.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status and problem["title"] and problem["type"]
    return problem["detail"]


def upload(http, frame=None, **options):
    content = (prices() if frame is None else frame).to_csv()
    return answer(http.post("/v1/datasets", content=content, params=options), 201)["id"]


def submit(http, request, dataset=None):
    return answer(http.post("/v1/jobs", json={**request, "dataset": dataset}), 202)["id"]


def job_when(http, job_id, check):
    return eventually(lambda: check(job := answer(http.get(f"/v1/jobs/{job_id}"))) and job, f"job {job_id}")


def ended(http, job_id):
    return eventually(lambda: (job := answer(http.get(f"/v1/jobs/{job_id}?wait=10")))["finished_at"] and job, "the end")


def result(http, job_id):
    ended(http, job_id)
    return answer(http.get(f"/v1/jobs/{job_id}/result"))


def metric(http, sample_name, **labels):
    """The sum of the samples that have these labels, or None if there are none."""
    samples = [
        sample for family in text_string_to_metric_families(http.get("/metrics").text) for sample in family.samples
    ]
    values = [s.value for s in samples if s.name == sample_name and labels.items() <= s.labels.items()]
    return sum(values) if values else None
