"""Any request as numbered parts with opaque outputs: all that a process pool or a job queue needs to know."""

import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from pydantic import ValidationError
from threadpoolctl import ThreadpoolController

from tailnest import misplaced, part_outputs, progress
from tailnest.analyses import cost
from tailnest.analyses.base import Analysis, Plan, Provenance, Request, Result
from tailnest.analyses.registry import ANALYSES
from tailnest.errors import InputError, TooFewRows, explain, listed
from tailnest.market import Table
from tailnest.notices import Notice, collecting, relay, serious_first
from tailnest.version import __version__

_ROWS_LOST = ("late_listing", "ends_early", "dates_dropped")


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed memory back, to be faulted in again for the next block, until it has seen a larger one go."""
    np.empty(30 * 2**20, np.uint8)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@dataclass(frozen=True)
class Work:
    """A checked request on its data. Preparing `request` again, in any process, gives the same parts."""

    analysis: Analysis
    plan: Plan
    table: Table | None
    notices: tuple[Notice, ...]

    @property
    def request(self) -> dict[str, Any]:
        """The request as JSON, with its seed and every default filled in."""
        return self.plan.request.model_dump(mode="json")

    @property
    def size(self) -> int:
        return len(self.plan.parts)

    @property
    def quick(self) -> bool:
        return self.plan.quick

    @property
    def cost(self) -> float:
        return self.plan.cost

    def compute(self, index: int, on_progress: progress.Listener | None = None) -> bytes:
        """Run one part on one thread. `on_progress` is called often, and may raise to stop the part."""
        _keep_freed_memory()
        with _thread_pools().limit(limits=1), progress.listening(on_progress), collecting() as notices:
            output = self.analysis.compute(self.plan.parts[index])
        return part_outputs.encode({"output": output, "notices": [notice.model_dump() for notice in notices]})

    def combine(self, computed: Iterable[bytes]) -> Result:
        """Make the result from every part's output, in the parts' order."""
        parts = [part_outputs.decode(content) for content in computed]
        with _thread_pools().limit(limits=1), collecting() as notices:
            relay(self.notices)
            relay(Notice(**notice) for part in parts for notice in part["notices"])
            fields = self.analysis.combine(self.plan, [part["output"] for part in parts])
        provenance = Provenance(
            version=__version__,
            seed=self.plan.request.drawn_seed(),
            data_hash=None if self.table is None else self.table.content_hash,
            request=self.request,
        )
        return self.analysis.result(
            **dict(fields), kind=self.plan.request.kind, warnings=serious_first(notices), provenance=provenance
        )


def drained(outputs: list[bytes]) -> Iterator[bytes]:
    """For `combine`: the list lets go of each output as it is read, so that a large simulation is not held twice."""
    while outputs:
        yield outputs.pop(0)


def parse(document: Mapping[str, Any] | Request) -> Request:
    """Validate a request without looking at any data."""
    if isinstance(document, Request):
        return document
    if not isinstance(document, Mapping):
        raise InputError('A request is a JSON object, such as {"kind": "risk", "model": "student"}.')
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in ANALYSES:
        found = "it is missing" if kind is None else f"got {str(kind)[:60]!r}"
        raise InputError(f"kind: must be one of {listed(list(ANALYSES))}; {found}.")
    try:
        return ANALYSES[kind].request.model_validate(dict(document))
    except ValidationError as error:
        refusal, advice = explain(error), misplaced.hints(document, ANALYSES[kind].request)
        raise (type(refusal)(f"{refusal}. {' '.join(advice)}") if advice else refusal) from None


def prepare(document: Mapping[str, Any] | Request, table: Table | None = None) -> Work:
    """Check a request against its data, draw a seed if it has none, and plan it."""
    request = parse(document)
    analysis = ANALYSES[request.kind]
    if not analysis.needs_data:
        table = None
    elif table is None:
        raise InputError(f"A {request.kind} request needs data: name a dataset or give a file.")
    if request.seed is None:
        # 53 bits survive a trip through JavaScript.
        request = request.model_copy(update={"seed": secrets.randbits(53)})
    with collecting() as notices:
        try:
            plan = analysis.plan(request, table)
        except TooFewRows as error:
            causes = [notice.message for notice in notices if notice.code in _ROWS_LOST]
            raise TooFewRows(" ".join([str(error), *causes])) from None
    return Work(analysis, replace(plan, cost=cost.estimate(plan, table)), table, tuple(notices))
