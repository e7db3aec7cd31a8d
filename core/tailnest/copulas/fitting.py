"""Fitting any copula model, with the choice of which assets to reflect."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tailnest import limits, progress
from tailnest.copulas.base import Copula
from tailnest.copulas.choosing.by_tail import best_by_tail
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.choosing.tails import BroadPortfolio
from tailnest.copulas.independence import IndependenceCopula
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.reflection import flags_of, mirror, unmirror
from tailnest.errors import FitError, TooFewRows, listed
from tailnest.notices import collecting, relay, warn
from tailnest.numerics.compiled import Flags

FEWEST_ROWS = 10


def check_model(model: CopulaModel, assets: Sequence[str], rows: int) -> None:
    """Refuse what can be known to be wrong before fitting."""
    if rows < FEWEST_ROWS:
        raise TooFewRows(f"Too few rows: a copula needs at least {FEWEST_ROWS}, and there are {rows}.")
    if not model.grows_linearly():
        limits.PAIRED_ASSETS.check(len(assets), f"For thousands use `recommended`. A choice of {len(assets):,} assets")
    if isinstance(model.reflect, list):
        flags_of(model.reflect, assets, "reflect")
    if len(assets) > 1 or model.reflects_itself:
        model.check(assets, rows)


def fit_copula(
    model: CopulaModel, observations: Observations, previous: Copula | None = None, reselect: bool = True
) -> Copula:
    """Fit a model. Without `reselect`, start from `previous` and keep its choices, the reflection among them."""
    warm = None if reselect else previous
    if model.reflects_itself:
        return model.estimate(observations) if warm is None else model.reestimate(observations, warm)
    if observations.dimension == 1:
        return IndependenceCopula(observations.assets)
    if warm is not None:
        inner, flipped = unmirror(warm)
        return mirror(model.reestimate(observations.reflected(flipped), inner), flipped)
    if isinstance(model, ChoosingModel):
        return _checked_choice(model, observations)
    return _best_reflection(model, observations, _reflections(model, observations))


def _checked_choice(model: ChoosingModel, observations: Observations) -> Copula:
    """Whichever criterion chooses, the fit says if it gives a portfolio tails that the data reject."""
    opposed = opposed_assets(observations)
    reflections = _reflections(model, observations, opposed)
    portfolio = BroadPortfolio(observations, opposed, model.row_weights(observations.rows))
    if model.criterion == "tail":
        copula, comparison = best_by_tail(model, portfolio, reflections)
        advice = "Leave more of its choices at `auto`, or use the student model."
    else:
        copula = _best_reflection(model, observations, reflections)
        comparison = portfolio.compare(model.on_average(copula))
        advice = 'For risk, set `"criterion": "tail"` or use the student model.'
    comparison.warn(model.type, advice, model.calibration.type == "anchored")
    return copula


def _reflections(model: CopulaModel, observations: Observations, opposed: Flags | None = None) -> list[Flags]:
    """The assets to flip: as given or, under `auto`, for the copula and for its survival copula."""
    if model.reflect != "auto" or model.closed_under_reflection:
        names = model.reflect if isinstance(model.reflect, list) else observations.assets * (model.reflect == "all")
        return [flags_of(names, observations.assets, "reflect")]
    opposed = opposed_assets(observations) if opposed is None else opposed
    if opposed.any():
        against = listed(list(itertools.compress(observations.assets, opposed)))
        warn(
            "negative_dependence",
            f"{against}: negatively dependent on the other assets, so reflected against them.",
            "info",
        )
    return [opposed, ~opposed]


def opposed_assets(observations: Observations) -> Flags:
    """The minority of assets that move against the rest, by more than two standard errors of Kendall's tau."""
    tau = observations.kendall_tau - np.eye(observations.dimension)
    signs = np.where(np.linalg.eigh(tau)[1][:, -1] < 0, -1.0, 1.0)
    signs *= np.sign(signs.sum()) or signs[0]
    against_the_rest = -(tau @ signs) / (observations.dimension - 1)
    return (signs < 0) & (against_the_rest > 2 * math.sqrt(4 / (9 * observations.rows)))


def _best_reflection(model: CopulaModel, observations: Observations, reflections: Sequence[Flags]) -> Copula:
    """The better, by BIC, of the copula and its survival copula."""
    if len(reflections) == 1:
        return mirror(model.estimate(observations.reflected(reflections[0])), reflections[0])
    fits, failures = [], []
    for turn, flipped in enumerate(reflections):
        mirrored = observations.reflected(flipped)
        try:
            with collecting() as notices, progress.span(turn / 2, (turn + 1) / 2):
                copula = model.estimate(mirrored)
                bic = copula.n_parameters * math.log(observations.rows) - 2 * copula._log_likelihood(mirrored)
        except FitError as error:
            failures.append(error)
        else:
            # A radially symmetric family ties with its survival copula, and then stays as it is.
            fits.append((math.inf if math.isnan(bic) else bic + 1e-3 * turn, mirror(copula, flipped), notices))
    if not fits:
        raise failures[0]
    if failures:
        warn("reflection_failed", f"Only one of the copula and its survival copula could be fitted: {failures[0]}")
    _, best, notices = min(fits, key=lambda fit: fit[0])
    relay(notices)
    return best
