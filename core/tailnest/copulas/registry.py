"""The copula class behind each document type."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tailnest.copulas.base import Copula
from tailnest.errors import InputError, explain, listed

_CLASSES = {
    "independence": "independence:IndependenceCopula",
    "gaussian": "elliptical:GaussianCopula",
    "student": "elliptical:StudentCopula",
    "archimedean": "archimedean:ArchimedeanCopula",
    "lshac": "archimedean:LshacCopula",
    "kendall": "kendall:KendallCopula",
    "plackett": "bivariate:PlackettCopula",
    "archimax": "bivariate:ArchimaxCopula",
    "vine": "vine:VineCopula",
}


def load_copula(document: Mapping[str, Any], assets: Sequence[str] | None = None) -> Copula:
    """The copula that a document describes, with its columns in the order of `assets`."""
    fields = dict(document)
    reflected = fields.pop("reflected", None)
    kind = fields.get("type")
    if not isinstance(kind, str) or kind not in _CLASSES:
        raise InputError(f"copula.type: {kind!r} is not one of {listed(list(_CLASSES), 20)}.")
    module, name = _CLASSES[kind].split(":")
    family = getattr(importlib.import_module(f"tailnest.copulas.{module}"), name)
    try:
        copula = family._from_document(fields, None if assets is None else tuple(assets))
    except ValidationError as error:
        raise explain(error, "copula") from None
    if not reflected:
        return copula
    from tailnest.copulas.reflection import reflect

    return reflect(copula, reflected)
