"""What people hold, as a request's `portfolio`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailnest.calls.values import plain
from tailnest.errors import InputError, listed
from tailnest.notices import collecting
from tailnest.portfolio import Portfolio
from tailnest.reading import ArrowFrame, File, Holdings, read_holdings

Json = dict[str, Any]
Held: TypeAlias = (
    "Mapping[Any, Any] | pd.Series[Any] | Sequence[Any] | np.ndarray | Holdings | Portfolio"
    " | str | os.PathLike[str] | File | pd.DataFrame | ArrowFrame"
)

_FIELDS = {*Portfolio.model_fields, "id", "book"}


def holdings_in(source: Any, options: Json, data_options: Json, sheet_option: str) -> Json:
    """A holdings file as a portfolio. The data's options bear on it only where it cannot be read without them."""
    attempts = [(), ("dates",), ("decimal", "encoding"), ("dates", "decimal", "encoding")]
    borrowed = [{name: data_options[name] for name in names if data_options.get(name)} for names in attempts]
    # The warnings travel in the portfolio, and are shown with the result.
    with collecting():
        for some in [some for index, some in enumerate(borrowed) if some not in borrowed[:index]]:
            try:
                return read_holdings(source, **options, **some).model_dump(mode="json", exclude_none=True)
            except InputError as error:
                refusal = error
    if "`sheet`" in str(refusal):
        raise InputError(str(refusal).replace("`sheet`", f"`{sheet_option}`")) from None
    raise refusal


def is_file(held: Any) -> bool:
    """Whether it is for `read_holdings`: a file, or a frame of any library."""
    return isinstance(held, str | os.PathLike | File) or hasattr(held, "columns") or hasattr(held, "collect_schema")


def _in_order(weights: list[Any], assets: Sequence[str] | None, field: str) -> Json:
    if assets is None:
        raise InputError(f"{field}: weights without names need `assets` to name them. Or give a dict or a Series.")
    if len(weights) != len(assets):
        raise InputError(
            f"{field}: there are {len(weights)} weights for {len(assets)} assets ({listed(assets)}). Give one for "
            "each, or name them in a dict or a Series."
        )
    return dict(zip(assets, weights, strict=True))


def portfolio_document(held: Any, assets: Sequence[str] | None = None, field: str = "portfolio") -> Json:
    """Weights by name or in the order of `assets`, a list of holdings, or a portfolio that is written out already."""
    if is_file(held):
        return holdings_in(held, {}, {}, "sheet")
    if isinstance(held, Holdings):
        return held.model_dump(mode="json", exclude_none=True)
    given = plain(held.to_list() if hasattr(held, "__arrow_c_stream__") and not isinstance(held, pd.Series) else held)
    if isinstance(given, list) and given and all(isinstance(entry, dict) for entry in given):
        return {"holdings": given}
    if isinstance(given, list):
        return {"weights": _in_order(given, assets, field)}
    if not isinstance(given, dict):
        raise InputError(f"{field}: give weights, a list of holdings or a holdings file; got a {type(held).__name__}.")
    if not given and field == "portfolio":
        raise InputError("portfolio: it is empty. For equal weights, leave it out.")
    if isinstance(held, pd.Series):
        return {"weights": given}
    if "id" in given and "created_at" in given:
        # A stored portfolio, as a server describes it.
        return {"id": given["id"]}
    is_written_out = given.keys() <= _FIELDS or any(isinstance(entry, dict | list) for entry in given.values())
    return given if is_written_out else {"weights": given}
