"""Comparing copula models by BIC."""

import copy
import math
import time
from collections.abc import Sequence

import numpy as np

from tailnest import progress
from tailnest.copulas.base import Candidate, Copula
from tailnest.copulas.choosing.tails import REJECTIONS
from tailnest.copulas.fitting import check_model, fit_copula
from tailnest.copulas.model import CopulaModel, model_names
from tailnest.copulas.observations import Observations
from tailnest.copulas.vine import VineUnavailable
from tailnest.errors import FitError, InputError
from tailnest.notices import Notice, collecting, relay, warn

FIT_FAILURES = (FitError, InputError, ArithmeticError, np.linalg.LinAlgError)
"""What one model may raise on one window without ending a job that has others."""


def scored(name: str, model: CopulaModel, copula: Copula, observations: Observations) -> Candidate:
    """A fitted copula's row in a comparison."""
    log_likelihood, count = copula._log_likelihood(observations), copula.n_parameters
    if not math.isfinite(log_likelihood):
        return Candidate(name=name, type=model.type, n_parameters=count, reason="The log-likelihood is not finite.")
    return Candidate(
        name=name,
        type=model.type,
        log_likelihood=log_likelihood,
        n_parameters=count,
        aic=2 * count - 2 * log_likelihood,
        bic=count * math.log(observations.rows) - 2 * log_likelihood,
    )


def best_by_bic(models: Sequence[CopulaModel], observations: Observations, by_tail: bool = False) -> Copula:
    """The best of the models' fits, carrying the table of all of them in the models' order.

    With `by_tail`, a fit whose lower tail the data reject wins only if all are like that.
    """
    table = []
    best: tuple[tuple[bool, float], int, Copula, list[Notice]] | None = None
    for index, (name, model) in enumerate(zip(model_names(models), models, strict=True)):
        began = time.process_time()
        try:
            with collecting() as notices, progress.span(index / len(models), (index + 1) / len(models)):
                check_model(model, observations.assets, observations.rows)
                copula = fit_copula(model, observations)
                row = scored(name, model, copula, observations)
        except FIT_FAILURES as error:
            table.append(Candidate(name=name, type=model.type, reason=str(error)))
            if isinstance(error, VineUnavailable):
                warn("candidate_skipped", f"`auto` skipped {name}, and may choose otherwise elsewhere. {error}")
            continue
        rejected = by_tail and any(notice.code in REJECTIONS for notice in notices)
        if rejected and row.reason is None:
            row = row.model_copy(update={"reason": "The data reject its lower tail."})
        table.append(row.model_copy(update={"seconds": round(time.process_time() - began, 3)}))
        # The earlier model is the simpler one, and keeps a tie.
        if row.bic is not None and (best is None or (rejected, row.bic + 1e-6) < best[0]):
            best = ((rejected, row.bic), index, copula, notices)
    if best is None:
        raise FitError("No candidate could be fitted. " + " ".join(f"{row.name}: {row.reason}" for row in table))
    _, index, copula, notices = best
    relay(notices)
    table[index] = table[index].model_copy(update={"chosen": True})
    return with_candidates(copula, tuple(table))


def with_candidates(copula: Copula, candidates: tuple[Candidate, ...]) -> Copula:
    marked = copy.copy(copula)
    marked.__dict__["_candidates"] = candidates
    return marked
