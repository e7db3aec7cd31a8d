"""Returns over several days, with each path's mean and volatility following its own shocks."""

import math

import numpy as np

from tailnest.margins.form import ALPHA, ALPHA2, AR1, AR2, BETA, BETA2, GAMMA, MA1, MA2, MU, OMEGA
from tailnest.margins.recursion import LOG_VARIANCE_RANGE, MEAN_ABSOLUTE_NORMAL
from tailnest.numerics.compiled import Flags, Floats, kernel
from tailnest.numerics.elementary import exp, log

# A path's state: the coming day's mean and variance, then the last day's return, shock and variance. Mu is left out.
DRIFT, VARIANCE, LAST_RETURN, LAST_SHOCK, LAST_VARIANCE = range(5)


class Paths:
    """`size` paths from the end of a window. `parameters` and `state` (assets by 5) are in units of `scale`."""

    def __init__(
        self, parameters: Floats, logarithmic: Flags, scale: Floats, state: Floats, size: int, stretch: Floats
    ) -> None:
        self._fixed = (parameters, logarithmic, scale, stretch)
        self._state = np.repeat(state[:, :, None], size, axis=2)

    def step(self, innovations: Floats) -> Floats:
        """The next day's log returns from its innovations; both have one row per asset and one column per path."""
        returns = np.array(innovations, dtype=np.float64, order="C")
        if returns.shape != self._state.shape[::2]:
            raise ValueError(f"These paths take innovations of shape {self._state.shape[::2]}; got {returns.shape}.")
        _step(*self._fixed, self._state, returns)
        return returns


@kernel
def _step(
    parameters: Floats, logarithmic: Flags, scale: Floats, stretch: Floats, state: Floats, values: Floats
) -> None:
    for j in range(len(values)):
        p, z = parameters[j], values[j]
        drift, h = state[j, DRIFT], state[j, VARIANCE]
        r_1, e_1, h_1 = state[j, LAST_RETURN], state[j, LAST_SHOCK], state[j, LAST_VARIANCE]
        omega, alpha, gamma, beta, alpha2, beta2 = p[OMEGA], p[ALPHA], p[GAMMA], p[BETA], p[ALPHA2], p[BETA2]
        if logarithmic[j]:
            for i in range(len(z)):
                level = omega + alpha * (abs(z[i]) - MEAN_ABSOLUTE_NORMAL) + gamma * z[i] + beta * log(h[i])
                z[i] *= math.sqrt(h[i])
                h[i] = exp(min(max(level, -LOG_VARIANCE_RANGE), LOG_VARIANCE_RANGE))
        else:
            for i in range(len(z)):
                e = z[i] * math.sqrt(h[i])
                older = alpha2 * e_1[i] * e_1[i] + beta2 * h_1[i]
                z[i], h_1[i] = e, h[i]
                h[i] = omega + (alpha + gamma if e < 0.0 else alpha) * e * e + beta * h[i] + older
        mu, ar1, ar2, ma1, ma2, unit, factor = p[MU], p[AR1], p[AR2], p[MA1], p[MA2], scale[j], stretch[j]
        for i in range(len(z)):
            e = z[i]
            r = drift[i] + factor * e
            drift[i] = ar1 * r + ar2 * r_1[i] + factor * (ma1 * e + ma2 * e_1[i])
            r_1[i], e_1[i], z[i] = r, e, unit * (mu + r)
