"""The scoring functions that right forecasts minimise, day by day."""

import numpy as np

from tailnest.numerics.compiled import Floats

_SMALLEST_ES = 1e-30


def quantile_losses(losses: Floats, var: Floats, rate: float) -> Floats:
    """(hit - rate) (loss - VaR)."""
    return ((losses > var) - rate) * (losses - var)


def joint_losses(losses: Floats, var: Floats, es: Floats, rate: float) -> Floats:
    """Fissler and Ziegel's loss with unit-free differences: (VaR + (loss - VaR)+ / rate) / ES + log ES - 1."""
    return (var + np.maximum(losses - var, 0.0) / rate) / es + np.log(es) - 1


def unusable_es(es: Floats | None) -> str | None:
    """Why nothing can be divided by these ES forecasts, if so."""
    if es is None:
        return "No ES forecasts were given."
    if days := int(np.count_nonzero(es < _SMALLEST_ES)):
        return f"This divides by the ES, which is zero or negative on {days} of {es.size} days."
    return None
