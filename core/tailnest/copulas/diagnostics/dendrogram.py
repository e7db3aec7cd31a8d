"""The merges from which a model's tree or clusters were found."""

from tailnest.copulas.base import Copula
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.reflection import unmirror
from tailnest.schema import Schema


class Merge(Schema):
    children: tuple[str | int, str | int]
    """Each is an asset, or the index of an earlier merge."""
    distance: float
    size: int
    """The assets below it."""


def dendrogram(model: CopulaModel, copula: Copula, observations: Observations) -> list[Merge] | None:
    """In the order of merging; None for a model that clusters nothing."""
    if not isinstance(model, ChoosingModel):
        return None
    if (linkage := model.linkage_matrix(observations.reflected(unmirror(copula)[1]))) is None:
        return None
    nodes: list[str | int] = [*observations.assets, *range(len(linkage))]
    return [
        Merge(children=(nodes[int(first)], nodes[int(second)]), distance=distance, size=int(size))
        for first, second, distance, size in linkage.tolist()
    ]
