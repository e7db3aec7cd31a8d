"""Sequential estimation: each cluster on its own, then each copula above on the aggregated uniforms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.elliptical import GaussianModel, StudentModel
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.components.scores import fit_elliptical
from tailnest.copulas.kendall.tree import Node, component_of, labels_of
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.errors import FitError, listed
from tailnest.notices import Notice, collecting, relay, warn


@dataclass(frozen=True, eq=False)
class Fitted:
    """An asset or a fitted node, with the points that it was fitted to and the notices of all the fits inside it."""

    tree: str | Node
    points: Tails
    notices: tuple[Notice, ...] = ()

    @cached_property
    def values(self) -> Tails:
        """The uniforms that it hands to its parent."""
        return self.points if isinstance(self.tree, str) else self.tree.aggregate(self.points, rough=True)

    @cached_property
    def log_likelihood(self) -> float:
        """Of its own flat copula."""
        return 0.0 if isinstance(self.tree, str) else self.tree.component.log_likelihood(self.points)

    def criterion(self, penalty: float) -> float:
        count = 0 if isinstance(self.tree, str) else self.tree.component.copula.n_parameters
        return penalty * count - 2 * self.log_likelihood if math.isfinite(self.log_likelihood) else math.inf


def fit_flat(model: CopulaModel, observations: Observations, points: Tails, previous: Copula | None) -> Copula:
    if isinstance(model, GaussianModel | StudentModel) and not observations.ranked:
        return fit_elliptical(isinstance(model, StudentModel), observations, points, previous)
    return model.estimate(observations) if previous is None else model.reestimate(observations, previous)


class Fitter:
    """Builds a tree from the bottom up, on one set of observations."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._columns = {asset: j for j, asset in enumerate(observations.assets)}

    def asset(self, name: str) -> Fitted:
        return Fitted(name, Tails.of(self._observations.values[:, self._columns[name]]))

    def join(
        self,
        parts: Sequence[Fitted],
        names: Sequence[str | None],
        models: Sequence[CopulaModel],
        previous: Copula | None = None,
    ) -> Fitted:
        """The node over `parts` whose copula is the best of `models` by AIC."""
        children, points = tuple(part.tree for part in parts), Tails.stacked([part.values for part in parts])
        labels = labels_of(children, names)
        if all(isinstance(child, str) for child in children):
            observations = self._observations.columns([self._columns[label] for label in labels])
        else:
            observations = Observations(labels, points.uniforms)
        below = tuple(notice for part in parts for notice in part.notices)
        fits, failures = [], []
        for model in models:
            try:
                # An empty span lets a long fit be cancelled without claiming progress.
                with collecting() as notices, progress.span(0, 0):
                    copula = fit_flat(model, observations, points, previous)
            except FitError as error:
                failures.append(
                    Notice(code="family_failed", message=f"A family for {listed(labels, 3)} failed: {error}")
                )
            else:
                fits.append(Fitted(Node(component_of(copula), children, tuple(names)), points, (*below, *notices)))
        if not fits:
            raise FitError(failures[0].message)
        best = fits[0] if len(fits) == 1 else min(fits, key=lambda fit: fit.criterion(2.0))
        return Fitted(best.tree, points, (*best.notices, *failures)) if failures else best


def report(notices: Sequence[Notice]) -> None:
    """Pass notices on, with at most three of a kind, since a tree may have hundreds of clusters."""
    for code in dict.fromkeys(notice.code for notice in notices):
        alike = list(dict.fromkeys(notice for notice in notices if notice.code == code))
        relay(alike[:3])
        if len(alike) > 3:
            warn(code, f"The same holds for {len(alike) - 3} more parts of the kendall copula.", alike[0].severity)
