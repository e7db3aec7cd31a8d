"""The sizes with the least ES, by the dual of Rockafellar and Uryasev's (2000) linear programme.

ES is the largest mean loss under weights q on the scenarios with 0 <= q <= 1 / (scenarios in the tail). The dual finds
the worst such q, with one equation for each size, and the sizes are those equations' multipliers. Only scenarios near
the tail matter, so it starts from a few and adds any that the solution leaves in its tail.
"""

import math

import numpy as np
from scipy import optimize, sparse

from tailnest import progress
from tailnest.errors import FitError, InputError
from tailnest.forecasting.measures import tail_size
from tailnest.forecasting.optimisation.constraints import Rules
from tailnest.numerics.compiled import Floats, Integers

_MARGIN = 1.5
_INFEASIBLE = 2


def least_shortfall(fixed: Floats, units: Floats, level: float, rules: Rules) -> Floats:
    """The variables of `rules` at which `fixed + sizes @ units` has the least ES. `units` is sizes by scenarios."""
    count, total = units.shape
    beyond = tail_size(total, level)
    spreads = units.std(axis=1)
    # The solver's tolerances are absolute, so losses and sizes are both brought near 1.
    unit = float(fixed.std()) or float(spreads.mean()) or 1.0
    steps = np.ones(rules.rows.shape[1])
    if fixed.any():
        steps[:count] = unit / np.where(spreads > 0, spreads, unit)
    scaled_rules = rules.rows.multiply(steps).T
    start = fixed if fixed.any() else units.mean(axis=0)
    chosen = _worst(start, _MARGIN * beyond + count)
    while True:
        progress.advance(0)
        losses = np.zeros((len(steps), chosen.size))
        losses[:count] = units[:, chosen] * steps[:count, None] / unit
        equations = sparse.block_array([[sparse.csr_array(losses), scaled_rules], [np.ones((1, chosen.size)), None]])
        upper = np.concatenate([np.full(chosen.size, 1 / beyond), np.full(len(rules.limits), np.inf)])
        solved = optimize.linprog(
            np.concatenate([-fixed[chosen] / unit, rules.limits]),
            A_eq=equations,
            b_eq=np.append(np.zeros(len(steps)), 1.0),
            bounds=np.column_stack([np.zeros(upper.size), upper]),
            method="highs-ds",
            options={"presolve": False},
        )
        if solved.status == _INFEASIBLE and chosen.size < total:
            # On so few scenarios some position never loses. Those that are worst either way round will show otherwise.
            chosen = _widened(chosen, units)
            continue
        if solved.status == _INFEASIBLE:
            raise InputError(
                "constraints: the ES has no least value, because some position gains even in its worst scenarios and "
                "may be of any size. Bound it with `min_weight` and `max_weight`, or give a longer `window`."
            )
        if not solved.success:
            raise FitError(f"The search for the least ES failed: {solved.message}")
        solution, threshold = solved.eqlin.marginals[:-1] * steps, -solved.eqlin.marginals[-1] * unit
        loss = fixed + solution[:count] @ units
        missed = np.setdiff1d(np.flatnonzero(loss > threshold + 1e-9 * unit), chosen)
        if not missed.size:
            return solution + 0.0
        chosen = np.union1d(chosen, missed[_worst(loss[missed], beyond)])


def _worst(losses: Floats, count: float) -> Integers:
    return np.argsort(-losses, kind="stable")[: math.ceil(count)]


def _widened(chosen: Integers, units: Floats) -> Integers:
    """At least twice as many scenarios: each size's extremes, and the first of the rest."""
    each = math.ceil(chosen.size / len(units))
    extremes = [_worst(sign * losses, each) for losses in units for sign in (1, -1)]
    rest = np.setdiff1d(np.arange(units.shape[1]), chosen)[: chosen.size]
    return np.unique(np.concatenate([chosen, rest, *extremes]))
