"""Newton's method on GJR-GARCH(1,1) likelihoods with t or normal innovations, eight searches at a time.

With e = r - mu, the variance is h' = omega + (alpha + gamma [e < 0]) e^2 + beta h. With k = 1 / (nu - 2) and
D = h + k e^2, a day adds const(nu) - log(h) / 2 - (nu + 1) / 2 log(D / h) to the log-likelihood; k = 0 is the normal
law. A name such as `h_ab` is the second derivative of h by alpha and beta; m, w and g stand for mu, omega and gamma.
"""

import math

import numpy as np

from tailnest.margins.estimators.constrained_step import newton_step
from tailnest.margins.estimators.lanes import WIDTH, is_negative, load, split_exponent, spread, store
from tailnest.margins.form import ALPHA, BETA, GAMMA, MU, OMEGA, TAIL
from tailnest.numerics.compiled import Flags, Floats, Integers, kernel, reduction, subroutine

_SLOTS = 6
_BACKCAST, _EXACT = 6, 7  # the rows of a pass's point that follow its slots
# The rows of a pass's sums: the gradient, the Hessian's lower triangle by rows, and what the law's terms need.
_HESSIAN = 6
_LOG_H, _LOG_RATIO, _U, _U2 = 27, 29, 31, 32  # a logarithm takes two rows: a power of 2, and a factor
_BLOCK = 24  # days whose variances are multiplied before the exponent is taken out; 1e-8 to this power is still a float
_NEAR = 0.3  # a search that expects to gain less than this changes to the exact Hessian
_LAST_STEP = 2e-6  # the quadratic predicts so small a gain to within the tolerance, and no pass need check it
_TOLERANCE = 1e-9  # of the log-likelihood


@reduction
def _accumulate(data: Floats, point: Floats, asymmetric: bool | None, sums: Floats) -> None:
    """One pass over the days for all lanes. The row TAIL of `point` holds k.

    Where its row _EXACT is 0, the Hessian leaves out the curvature of log h. That is the Gauss-Newton matrix, which
    gives the better steps far from a maximum. `asymmetric=None` compiles a version without gamma's terms.
    """
    mu, omega, alpha, gamma, beta = (
        load(point, MU),
        load(point, OMEGA),
        load(point, ALPHA),
        load(point, GAMMA),
        load(point, BETA),
    )
    k, exact = load(point, TAIL), load(point, _EXACT)
    c = 0.5 + 1.5 * k
    zero = spread(0.0)
    h_a = h_b = load(point, _BACKCAST)
    h_g = 0.5 * h_a
    h_w = spread(1.0)
    h = omega + (alpha + 0.5 * gamma + beta) * h_a
    h_m = h_mm = h_am = h_gm = h_bm = h_bw = h_ba = h_bg = h_bb = zero
    l_m = l_w = l_a = l_g = l_b = sum_u = sum_u2 = zero
    l_mm = l_wm = l_ww = l_am = l_aw = l_aa = l_gm = l_gw = l_ga = l_gg = zero
    l_bm = l_bw = l_ba = l_bg = l_bb = l_km = l_kw = l_ka = l_kg = l_kb = zero
    variances = ratios = spread(1.0)
    log_h = log_ratio = zero
    for first in range(0, len(data), _BLOCK):
        for t in range(first, min(first + _BLOCK, len(data))):
            e = load(data, t) - mu
            e2 = e * e
            d = h + k * e2
            inverse = 1.0 / (h * d)
            over_h, over_d = d * inverse, h * inverse
            variances *= h
            ratios *= d * over_h
            u = e2 * over_d
            cu = c * u
            sum_u += u
            sum_u2 += u * u
            # The day's derivatives by h, and by mu through e alone.
            by_h = (cu - 0.5) * over_h
            bend = by_h * exact
            by_hh = (zero - bend - cu * over_d) * over_h
            e_over_d = e * over_d
            by_m = 2.0 * c * e_over_d
            by_mh = zero - by_m * over_d
            by_kh = (1.5 - cu) * u * over_h
            l_m += by_h * h_m + by_m
            l_w += by_h * h_w
            l_a += by_h * h_a
            l_b += by_h * h_b
            x_m, x_w, x_a = by_hh * h_m + by_mh, by_hh * h_w, by_hh * h_a
            l_mm += (x_m + by_mh) * h_m + bend * h_mm + c * over_d * (4.0 * k * u - 2.0)
            l_wm += x_m * h_w
            l_am += x_m * h_a + bend * h_am
            l_bm += x_m * h_b + bend * h_bm
            l_ww += x_w * h_w
            l_aw += x_w * h_a
            l_bw += x_w * h_b + bend * h_bw
            l_aa += x_a * h_a
            l_ba += x_a * h_b + bend * h_ba
            l_bb += by_hh * h_b * h_b + bend * h_bb
            l_km += by_kh * h_m + e_over_d * (3.0 - 2.0 * cu)
            l_kw += by_kh * h_w
            l_ka += by_kh * h_a
            l_kb += by_kh * h_b
            weight = alpha
            if asymmetric is not None:
                x_g = by_hh * h_g
                l_g += by_h * h_g
                l_gm += x_m * h_g + bend * h_gm
                l_gw += x_g * h_w
                l_ga += x_g * h_a
                l_gg += x_g * h_g
                l_bg += x_g * h_b + bend * h_bg
                l_kg += by_kh * h_g
                fall = is_negative(e)
                weight = alpha + gamma * fall
                h_bg = beta * h_bg + h_g
                h_gm = beta * h_gm - 2.0 * fall * e
                h_g = beta * h_g + fall * e2
            h_bm = beta * h_bm + h_m
            h_bw = beta * h_bw + h_w
            h_ba = beta * h_ba + h_a
            h_bb = beta * h_bb + 2.0 * h_b
            h_mm = beta * h_mm + 2.0 * weight
            h_am = beta * h_am - 2.0 * e
            h_m = beta * h_m - 2.0 * e * weight
            h_w = beta * h_w + 1.0
            h_a = beta * h_a + e2
            h_b = beta * h_b + h
            h = beta * h + (omega + weight * e2)
        variances, doublings = split_exponent(variances)
        log_h += doublings
        ratios, doublings = split_exponent(ratios)
        log_ratio += doublings
    totals = (l_m, l_w, l_a, l_g, l_b, zero, l_mm, l_wm, l_ww, l_am, l_aw, l_aa, l_gm, l_gw, l_ga, l_gg)
    more = (l_bm, l_bw, l_ba, l_bg, l_bb, l_km, l_kw, l_ka, l_kg, l_kb)
    for row in range(16):
        store(sums, row, totals[row])
    for row in range(10):
        store(sums, 16 + row, more[row])
    last = (log_h, variances, log_ratio, ratios, sum_u, sum_u2)
    for row in range(6):
        store(sums, _LOG_H + row, last[row])


@subroutine
def _add_law(sums: Floats, lane: int, days: int, tail: float) -> float:
    """Complete one lane's derivatives by tail = 1 / nu, and return its log-likelihood."""
    log_h = math.log(2.0) * sums[_LOG_H, lane] + math.log(sums[_LOG_H + 1, lane])
    log_ratio = math.log(2.0) * sums[_LOG_RATIO, lane] + math.log(sums[_LOG_RATIO + 1, lane])
    u, u2 = sums[_U, lane], sums[_U2, lane]
    if tail == 0.0:
        return -0.5 * (days * math.log(2.0 * math.pi) + log_h + u)
    nu = 1.0 / tail
    k = 1.0 / (nu - 2.0)
    # The derivatives of log Gamma(x + 1/2) - log Gamma(x): recur up to where Stirling's series is exact.
    x, first, second = 0.5 * nu, 0.0, 0.0
    while x < 16.0:
        first += 1.0 / x - 1.0 / (x + 0.5)
        second += 1.0 / ((x + 0.5) * (x + 0.5)) - 1.0 / (x * x)
        x += 1.0
    y = 1.0 / (x * x)
    first += 0.5 / x + y * (1 / 8 - y * (1 / 64 - y * (1 / 128 - y * 17 / 2048)))
    second -= 0.5 * y + y / x * (1 / 4 - y * (1 / 16 - y * (3 / 64 - y * 17 / 256)))
    m = 0.5 * (nu + 1.0)
    by_nu = 0.5 * days * (first - k) - 0.5 * log_ratio + m * k * k * u
    by_nu_nu = days * (0.25 * second + 0.5 * k * k) + k * k * (u + m * k * (k * u2 - 2.0 * u))
    sums[TAIL, lane] = -nu * nu * by_nu
    sums[_LOG_H - 1, lane] = nu * nu * nu * (nu * by_nu_nu + 2.0 * by_nu)
    for row in range(_LOG_H - _SLOTS, _LOG_H - 1):
        sums[row, lane] *= nu * k * nu * k
    constant = math.lgamma(m) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * (nu - 2.0))
    return days * constant - 0.5 * log_h - m * log_ratio


@kernel
def maximise(
    series: Floats,
    backcasts: Floats,
    owners: Integers,
    points: Floats,
    warm: Flags,
    free: Integers,
    rows: Floats,
    floors: Floats,
    most_passes: int,
    likelihoods: Floats,
    converged: Flags,
) -> None:
    """Move each of `points` to a local maximum for the row of `series` that `owners` names.

    Only the slots in `free` move, within rows x >= floors. A lane that finishes takes up the next search.
    """
    days, size = series.shape[1], len(free)
    data, trial = np.empty((days, WIDTH)), np.empty((_SLOTS, WIDTH))
    sums, point = np.empty((_U2 + 1, WIDTH)), np.empty((_EXACT + 1, WIDTH))
    steps, curvature = np.empty((WIDTH, size)), np.empty((size, size))
    gradient, slack, damping, gains = np.empty(size), np.empty(len(floors)), np.empty(WIDTH), np.empty(WIDTH)
    searches, passes = np.empty(WIDTH, np.int64), np.empty(WIDTH, np.int64)
    asymmetric, omega = size < 0, 0  # a literal False would compile a third `_accumulate`
    for i in range(size):
        asymmetric |= free[i] == GAMMA
        omega = i if free[i] == OMEGA else omega
    for lane in range(WIDTH):
        searches[lane] = -1
    begun = running = 0
    while begun < len(owners) or running > 0:
        for lane in range(WIDTH):
            # At the start, spare lanes copy a search: stale memory could hold numbers that are slow to compute with.
            if searches[lane] == -1:
                search = min(begun, len(owners) - 1)
                searches[lane] = search if begun < len(owners) else -2
                running += begun < len(owners)
                begun += 1
                passes[lane], damping[lane] = 0, 0.0
                point[_BACKCAST, lane] = backcasts[owners[search]]
                point[_EXACT, lane] = warm[search]
                for t in range(days):
                    data[t, lane] = series[owners[search], t]
                for slot in range(_SLOTS):
                    trial[slot, lane] = points[search, slot]
            for slot in range(_SLOTS):
                point[slot, lane] = trial[slot, lane]
            point[TAIL, lane] /= 1.0 - 2.0 * point[TAIL, lane]
        if asymmetric:
            _accumulate(data, point, asymmetric, sums)
        else:
            _accumulate(data, point, None, sums)
        for lane in range(WIDTH):
            search = searches[lane]
            if search < 0:
                continue
            value = _add_law(sums, lane, days, trial[TAIL, lane])
            passes[lane] += 1
            if likelihoods[search] < value < math.inf:
                likelihoods[search] = value
                for i in range(size):
                    slot = free[i]
                    points[search, slot] = trial[slot, lane]
                    gradient[i] = sums[slot, lane]
                    for j in range(i + 1):
                        curvature[i, j] = curvature[j, i] = -sums[_HESSIAN + slot * (slot + 1) // 2 + free[j], lane]
                for c in range(len(floors)):
                    slack[c] = -floors[c]
                    for i in range(size):
                        slack[c] += rows[c, i] * points[search, free[i]]
                    if point[_EXACT, lane] == 0.0 and free[omega] == OMEGA and rows[c, omega] > 0.0:
                        slack[c] *= 0.7  # early steps would overshoot to an omega of zero
                relaxed = 0.1 * damping[lane] if damping[lane] > 1e-7 else 0.0
                gains[lane], damping[lane] = newton_step(curvature, gradient, rows, slack, relaxed, steps[lane])
                if gains[lane] < _LAST_STEP and point[_EXACT, lane] == 1.0 and damping[lane] == 0.0:
                    for i in range(size):
                        points[search, free[i]] += steps[lane, i]
                    likelihoods[search] += gains[lane]
                    gains[lane] = 0.0
                if gains[lane] < _NEAR:
                    point[_EXACT, lane] = 1.0
            elif passes[lane] == 1:
                gains[lane] = math.nan
            else:
                gains[lane] *= 0.3
                damping[lane] = max(30.0 * damping[lane], 1e-5)
                for i in range(size):
                    steps[lane, i] *= 0.3
            if gains[lane] > _TOLERANCE and passes[lane] < most_passes:
                for i in range(size):
                    trial[free[i], lane] = points[search, free[i]] + steps[lane, i]
            else:
                converged[search] = gains[lane] <= _TOLERANCE
                searches[lane] = -1
                running -= 1
