"""The copula class behind each document type."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tailnest import limits
from tailnest.copulas.base import Copula
from tailnest.copulas.reflection import reflect
from tailnest.errors import InputError, LimitError, explain, listed

# Named rather than imported, because a Kendall copula loads its children through this module.
FAMILIES = {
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
    if not isinstance(kind, str) or kind not in FAMILIES:
        raise InputError(f"copula.type: {kind!r} is not one of {listed(list(FAMILIES), 20)}.")
    module, name = FAMILIES[kind].split(":")
    family = getattr(importlib.import_module(f"tailnest.copulas.{module}"), name)
    try:
        copula = family._from_document(fields, None if assets is None else tuple(assets))
    except ValidationError as error:
        raise explain(error, "copula") from None
    except RecursionError:
        raise LimitError(f"The copula is past the limit of {limits.TREE_DEPTH.value} forks deep.") from None
    limit = limits.MODEL_ASSETS if "loadings" in fields else limits.PAIRED_ASSETS
    limit.check(len(copula.assets), "The copula")
    return copula if reflected is None else reflect(copula, reflected)
