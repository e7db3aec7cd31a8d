"""Where a field belongs that a request was given and does not have."""

import difflib
from collections.abc import Collection, Iterable

from tailnest.copulas import Model
from tailnest.portfolio import Portfolio
from tailnest.reading import ReadOptions
from tailnest.schema import Schema


def _place_of(name: str, fields: Collection[str]) -> str | None:
    if name in ReadOptions.model_fields:
        return f"`{name}` says how data is read: give it with the files, which over HTTP is in the upload's query."
    if name in Model.model_fields and "model" in fields:
        return f'`{name}` belongs to the model: "model": {{"type": ..., "{name}": ...}}.'
    if name in Model.model_fields and "models" in fields:
        return f'`{name}` belongs to a model: "models": [{{"type": ..., "{name}": ...}}].'
    if name in Portfolio.model_fields and "portfolio" in fields:
        return f'`{name}` belongs to the portfolio: "portfolio": {{"{name}": ...}}.'
    if name.startswith("market.") and "market" in fields:
        return f'Write `{name}` as "market": {{"{name.removeprefix("market.")[:40]}": ...}}.'
    if name.partition(".")[0] == "market" and "assets" in fields:
        return "This kind takes no `market`: give a rate's changes, and the others' returns, with `values=log_returns`."
    near = difflib.get_close_matches(name[:60], fields, n=1, cutoff=0.75)
    return f"Did you mean `{near[0]}`?" if near else None


def hints(given: Iterable[object], request: type[Schema]) -> list[str]:
    """Advice names a field such as `calibration` without its place, and people put it at the top."""
    fields = request.model_fields
    strays = [name for name in given if isinstance(name, str) and name not in fields][:3]
    return [hint for name in strays if (hint := _place_of(name, fields))]
