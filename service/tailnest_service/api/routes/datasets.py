"""Routes for datasets and samples."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from tailnest.errors import InputError, listed
from tailnest.market import SAMPLES, Holds, Reading
from tailnest.numerics.strict_json import nullable
from tailnest.reading import ReadOptions, read
from tailnest.schema import Schema
from tailnest_service.api import openapi
from tailnest_service.api.bodies import Files
from tailnest_service.api.context import Paging, TheBackend
from tailnest_service.api.problems import documented
from tailnest_workers.errors import NotFound
from tailnest_workers.portfolios.documents import Name
from tailnest_workers.store import datasets
from tailnest_workers.store.datasets import Dataset
from tailnest_workers.store.paging import Page

router = APIRouter(prefix="/v1", tags=["datasets"], responses=documented(404, 422))
Version = Annotated[int | None, Query(ge=1, description="The newest when absent.")]


class Upload(ReadOptions):
    name: Name | None = None
    """The file's name, or the dataset's. A file that holds one asset and does not name it is named by this."""

    def options(self) -> dict:
        return self.model_dump(exclude={"name"})


class Rows(Upload):
    restate: bool = False
    """Let the rows replace stored values and add assets. Earlier versions, and their results, stay as they are."""


class Values(Schema):
    """A dataset's numbers, with null where one is missing. Returns are log returns."""

    id: str
    version: int
    holds: Holds
    dates: list[date] | None
    series: dict[str, list[float | None]]


class SampleEntry(Schema):
    name: str
    description: str
    simulated: bool
    sectors: dict[str, list[str]]
    portfolio: dict[str, Any] | None
    """A book to go with the data, as a request states it."""
    market: dict[str, Any] | None


def _shown_by_dates(reading: Reading | None) -> dict[str, str]:
    """The options that a whole column of dates settled, which a single appended day cannot."""
    formats = " ".join(file.date_format or "" for file in reading.files) if reading else ""
    orders = [order for order, words in (("dmy", "day first"), ("mdy", "month first")) if words in formats]
    shown = {"dates": orders[0]} if len(orders) == 1 else {}
    return shown | ({"times": "midnight"} if "midnight" in formats else {})


def _created(dataset: Dataset, response: Response) -> Dataset:
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@router.post("/datasets", status_code=201, responses=documented(413), openapi_extra=openapi.FILES_BODY)
def upload_dataset(
    upload: Annotated[Upload, Query()], files: Files, backend: TheBackend, response: Response
) -> Dataset:
    """Store a table of prices or returns, and say how it was read."""
    table = read(files, **upload.options())
    name = upload.name or "".join(filter(str.isprintable, files[0].name if len(files) == 1 else ""))[:200]
    name = name.strip() or "".join(filter(str.isprintable, listed(table.assets, 3)))[:200]
    options = ReadOptions(**_shown_by_dates(table.reading) | upload.model_dump(exclude={"name"}, exclude_none=True))
    return _created(datasets.create(backend.database, name, table, options), response)


@router.get("/datasets")
def list_datasets(span: Paging, backend: TheBackend) -> Page[Dataset]:
    return datasets.page(backend.database, span)


@router.get("/datasets/{dataset_id}")
def get_dataset(dataset_id: str, backend: TheBackend, version: Version = None) -> Dataset:
    return datasets.get(backend.database, dataset_id, version)


@router.delete("/datasets/{dataset_id}", status_code=204, responses=documented(409))
def delete_dataset(dataset_id: str, backend: TheBackend) -> None:
    """Refused while a schedule or an unfinished job needs it. Ended jobs keep their results."""
    datasets.delete(backend.database, dataset_id)


@router.post(
    "/datasets/{dataset_id}/rows",
    status_code=201,
    responses={200: {"model": Dataset, "description": "Every value was already there"}, **documented(413)},
    openapi_extra=openapi.FILES_BODY,
)
def append_rows(
    dataset_id: str, upload: Annotated[Rows, Query()], files: Files, backend: TheBackend, response: Response
) -> Dataset:
    """Add days, or with `restate` correct them, as a new version. Options default to those of the first upload."""
    inherited = datasets.get(backend.database, dataset_id).read_options.model_dump(exclude={"sheet"})
    rows = read(files, **{**inherited, **upload.model_dump(exclude={"name", "restate"}, exclude_unset=True)})
    dataset, added = datasets.append(backend.database, dataset_id, rows, upload.restate)
    response.status_code = 201 if added else 200
    return dataset


@router.get("/datasets/{dataset_id}/values")
def get_values(
    dataset_id: str,
    backend: TheBackend,
    version: Version = None,
    assets: Annotated[list[str], Query(description="Repeat for each asset; all when absent.")] = [],  # noqa: B006
) -> Values:
    version = datasets.resolve_version(backend.database, dataset_id, version)
    table = datasets.load(backend.database, dataset_id, version)
    columns = dict(zip(table.assets, table.values.T, strict=True))
    if unknown := [name for name in assets if name not in columns]:
        raise InputError(f"assets: the dataset has no {listed(unknown)}; it holds {listed(table.assets)}.")
    series = {name: nullable(columns[name]) for name in assets or table.assets}
    dates = None if table.dates is None else table.dates.tolist()
    return Values(id=dataset_id, version=version, holds=table.holds, dates=dates, series=series)


@router.get("/samples")
def list_samples() -> list[SampleEntry]:
    """The datasets that come with tailnest."""
    return [SampleEntry.model_validate(sample, from_attributes=True) for sample in SAMPLES.values()]


@router.post("/samples/{name}", status_code=201)
def load_sample(name: str, backend: TheBackend, response: Response) -> Dataset:
    """Make a dataset from a sample."""
    if name not in SAMPLES:
        raise NotFound(f"There is no sample named {name[:60]!r}; there are {listed(list(SAMPLES))}.")
    return _created(datasets.create(backend.database, name, SAMPLES[name].table(), ReadOptions(), name), response)
