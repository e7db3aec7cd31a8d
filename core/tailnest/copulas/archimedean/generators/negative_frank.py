"""Frank's generator at a negative theta. It has no frailty, and makes a copula of two assets only."""

import math

import numpy as np
from scipy import special

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats


class NegativeFrank:
    """psi(t) = log(1 + (e^k - 1) e^-t) / k for k = -theta, with the methods that a generator takes from its chain."""

    tail_dependence = (0.0, 0.0)

    def __init__(self, theta: float) -> None:
        self.k = -theta
        self.log_odds = math.log(math.expm1(self.k))
        self.mirror = Chain(*BY_NAME["frank"].pieces(self.k))
        """The generator of (U, 1 - V)."""

    @property
    def kendall_tau(self) -> float:
        return -self.mirror.kendall_tau

    def _logit(self, log_t: Floats) -> Floats:
        return self.log_odds - np.exp(np.minimum(log_t, 700.0))

    def log_psi(self, log_t: Floats) -> Floats:
        logit = self._logit(log_t)
        logs = np.where(logit < -40.0, logit, np.log(np.logaddexp(0.0, np.maximum(logit, -40.0))))
        return np.minimum(logs - math.log(self.k), 0.0)

    def log_inverse(self, u: Floats) -> Floats:
        below, above = self.k * u, self.k * (1.0 - u)
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(above + np.log1p(-np.expm1(-above) / np.expm1(below)))

    def log_moments(self, log_t: Floats, lowest: int, log_weights: Floats) -> Floats:
        if lowest + log_weights.size > 3:
            raise InputError("A Frank copula with a negative theta exists for two assets only.")
        logit = self._logit(log_t)
        first = log_t + special.log_expit(logit) - math.log(self.k)
        orders = np.array([first, first + log_t + special.log_expit(-logit)])
        return np.logaddexp.reduce(orders[lowest - 1 : lowest - 1 + log_weights.size] + log_weights[:, None])
