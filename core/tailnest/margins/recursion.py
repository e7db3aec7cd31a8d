"""The mean and variance recursions of every form, and their derivatives, on returns of variance 1.

    r - mu = ar1 (r_1 - mu) + ar2 (r_2 - mu) + ma1 e_1 + ma2 e_2 + e,        e = sqrt(h) z
    h = omega + (alpha + gamma [e_1 < 0]) e_1^2 + alpha2 e_2^2 + beta h_1 + beta2 h_2
    log h = omega + alpha (|z_1| - sqrt(2 / pi)) + gamma z_1 + beta log h_1    (EGARCH)

A subscript is a lag. Before the window, returns are at their mean, and e^2 and h at the backcast.
"""

import math

import numpy as np

from tailnest.margins.form import ALPHA, ALPHA2, AR1, AR2, BETA, BETA2, GAMMA, MA1, MA2, MU, OMEGA, SLOTS
from tailnest.numerics.compiled import Flags, Floats, kernel

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
LEAST_VARIANCE = 1e-12
LOG_VARIANCE_RANGE = -math.log(LEAST_VARIANCE)


@kernel
def run_filter(
    series: Floats, parameters: Floats, logarithmic: Flags, backcasts: Floats, shocks: Floats, variances: Floats
) -> None:
    """Fill each asset's shocks e, and its variances h with tomorrow's at the end."""
    for j in range(len(series)):
        p, returns, e, h = parameters[j], series[j], shocks[j], variances[j]
        mu, ar1, ar2, ma1, ma2 = p[MU], p[AR1], p[AR2], p[MA1], p[MA2]
        if ar1 == 0.0 and ar2 == 0.0 and ma1 == 0.0 and ma2 == 0.0:
            for t in range(len(e)):
                e[t] = returns[t] - mu
        else:
            r_1 = r_2 = e_1 = e_2 = 0.0
            for t in range(len(e)):
                e[t] = returns[t] - mu - ar1 * r_1 - ar2 * r_2 - ma2 * e_2 - ma1 * e_1
                r_1, r_2, e_1, e_2 = returns[t] - mu, r_1, e[t], e_1
        omega, alpha, gamma, beta, alpha2, beta2 = p[OMEGA], p[ALPHA], p[GAMMA], p[BETA], p[ALPHA2], p[BETA2]
        h_1 = square_1 = max(backcasts[j], LEAST_VARIANCE)
        if logarithmic[j]:
            level = omega + beta * math.log(h_1)
            for t in range(len(h)):
                level = min(max(level, -LOG_VARIANCE_RANGE), LOG_VARIANCE_RANGE)
                h[t] = math.exp(level)
                z = e[min(t, len(e) - 1)] / math.sqrt(h[t])
                level = omega + alpha * (abs(z) - MEAN_ABSOLUTE_NORMAL) + gamma * z + beta * level
        else:
            now = omega + (alpha + 0.5 * gamma + alpha2 + beta + beta2) * h_1
            for t in range(len(e)):
                h[t] = max(now, LEAST_VARIANCE)
                fall = min(e[t], 0.0)
                square = e[t] * e[t]
                news = omega + alpha * square + gamma * fall * fall + alpha2 * square_1 + beta2 * h_1
                now, h_1, square_1 = news + beta * now, now, square
            h[len(e)] = max(now, LEAST_VARIANCE)


@kernel
def sensitivities(
    returns: Floats, p: Floats, logarithmic: bool, backcast: float, e: Floats, h: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of each day's e and log h by every slot, given what `run_filter` found."""
    days = len(e)
    backcast = max(backcast, LEAST_VARIANCE)
    # Two rows of zeros stand for the days before the window.
    de, dh = np.zeros((days + 2, SLOTS)), np.zeros((days + 2, SLOTS))
    for t in range(days):
        e_1, e_2 = e[t - 1] if t > 0 else 0.0, e[t - 2] if t > 1 else 0.0
        h_1, h_2 = h[t - 1] if t > 0 else backcast, h[t - 2] if t > 1 else backcast
        row = t + 2
        for i in range(SLOTS):
            de[row, i] = -p[MA1] * de[row - 1, i] - p[MA2] * de[row - 2, i]
        de[row, MU] -= 1.0 - (p[AR1] if t > 0 else 0.0) - (p[AR2] if t > 1 else 0.0)
        de[row, AR1] -= returns[t - 1] - p[MU] if t > 0 else 0.0
        de[row, AR2] -= returns[t - 2] - p[MU] if t > 1 else 0.0
        de[row, MA1] -= e_1
        de[row, MA2] -= e_2
        if logarithmic:
            root = math.sqrt(h_1)
            z = e_1 / root
            slope = p[GAMMA] + (p[ALPHA] if z > 0.0 else -p[ALPHA])
            for i in range(SLOTS):
                dh[row, i] = slope / root * de[row - 1, i] + (p[BETA] - 0.5 * slope * z) * dh[row - 1, i]
            dh[row, OMEGA] += 1.0
            dh[row, ALPHA] += abs(z) - MEAN_ABSOLUTE_NORMAL if t > 0 else 0.0
            dh[row, GAMMA] += z
            dh[row, BETA] += math.log(h_1)
        else:
            over_h = 1.0 / h[t]
            fall = min(e_1, 0.0)
            first, second = 2.0 * (p[ALPHA] * e_1 + p[GAMMA] * fall), 2.0 * p[ALPHA2] * e_2
            for i in range(SLOTS):
                lagged = p[BETA] * h_1 * dh[row - 1, i] + p[BETA2] * h_2 * dh[row - 2, i]
                dh[row, i] = over_h * (first * de[row - 1, i] + second * de[row - 2, i] + lagged)
            dh[row, OMEGA] += over_h
            dh[row, ALPHA] += over_h * (e_1 * e_1 if t > 0 else backcast)
            dh[row, GAMMA] += over_h * (fall * fall if t > 0 else 0.5 * backcast)
            dh[row, ALPHA2] += over_h * (e_2 * e_2 if t > 1 else backcast)
            dh[row, BETA] += over_h * h_1
            dh[row, BETA2] += over_h * h_2
    return de[2:], dh[2:]
