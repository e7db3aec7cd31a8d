"""A copula's dependence as results report it."""

import numpy as np

from tailnest.brevity import Brief
from tailnest.copulas.base import Copula, Fork
from tailnest.numerics.strict_json import nullable


class TailDependence(Brief):
    """For each pair, the limit of the chance that one asset is in a tail given that the other is."""

    lower: list[list[float | None]] | None
    upper: list[list[float | None]] | None
    reason: str | None = None


class Dependence(Brief):
    assets: list[str]
    kendall_tau: list[list[float]] | None
    """Null where matrices were left out."""
    tail_dependence: TailDependence
    forks: list[Fork]
    """The copula's tree, parents first; empty for a copula that is no tree."""


def describe(copula: Copula, matrices: bool = True) -> Dependence:
    if not matrices:
        left_out = TailDependence(lower=None, upper=None, reason="Matrices were left out of this result.")
        return Dependence(assets=list(copula.assets), kendall_tau=None, tail_dependence=left_out, forks=copula.forks())
    if (tails := copula.tail_dependence()) is None:
        tail_dependence = TailDependence(lower=None, upper=None, reason="It has no closed form for this copula.")
    else:
        reason = "It has no closed form for the pairs that are null." if np.isnan(tails).any() else None
        tail_dependence = TailDependence(lower=nullable(tails[0]), upper=nullable(tails[1]), reason=reason)
    return Dependence(
        assets=list(copula.assets),
        kendall_tau=copula.kendall_tau().tolist(),
        tail_dependence=tail_dependence,
        forks=copula.forks(),
    )
