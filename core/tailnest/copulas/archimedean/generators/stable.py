"""Stable and exponentially tilted stable variables, as logarithms.

Both come from Kanter's representation. With U uniform, E exponential and Zolotarev's function

    zeta(u) = (sin(a pi u) / a)^a (sin((1 - a) pi u) / (1 - a))^(1 - a) / sin(pi u),

the T that solves (T / a)^a (E / (1 - a))^(1 - a) = m zeta(U) has the Laplace transform exp(-m t^a).
"""

import math

import numpy as np
from numpy import float32 as single

from tailnest.numerics.compiled import Floats, inline, kernel, subroutine
from tailnest.numerics.elementary import exp, expm1, log1p, log_normal_range, sin_half_turn
from tailnest.numerics.random import Rng, exponential_at, new_key, normal_pair_at, uniform_at
from tailnest.numerics.singles import elementary as singles
from tailnest.numerics.singles.random import CHUNK, exponential, fill_words, nearer_tail

_LOG_SURE = math.log(1e8)


@inline
def _sine(x: float) -> float:
    return sin_half_turn(min(x, 1.0 - x))


@inline
def _log_zolotarev(a: float, u: float) -> float:
    whole = _sine(u)
    first, second = _sine(a * u) / (a * whole), _sine((1.0 - a) * u) / ((1.0 - a) * whole)
    return a * log_normal_range(first) + (1.0 - a) * log_normal_range(second)


@kernel
def _stable(a: float, log_mass: Floats, key: np.uint64) -> Floats:
    """T^a = m (sin(a pi U) / sin(pi U))^a (sin((1 - a) pi U) / (E sin(pi U)))^(1 - a), in loops of one step each."""
    size, rest, per_a = log_mass.size, 1.0 - a, 1.0 / a
    out, second = np.empty(size), np.empty(size)
    for i in range(size):
        second[i] = exponential_at(key, i)
    for i in range(size):
        u = uniform_at(key, size + i)
        shared = 1.0 / (_sine(u) * second[i])
        out[i], second[i] = _sine(a * u) * second[i] * shared, _sine(rest * u) * shared
    for i in range(size):
        out[i] = log_normal_range(out[i]) + (log_mass[i] + rest * log_normal_range(second[i])) * per_a
    return out


def log_stable(a: float, log_mass: Floats, rng: Rng) -> Floats:
    """log T for E exp(-t T) = exp(-m t^a), 0 < a < 1."""
    return _stable(a, log_mass, new_key(rng))


@kernel
def _quick_stable(a: float, log_mass: Floats, key: np.uint64) -> Floats:
    """As `_stable`. Each sine takes its angle from the nearer end, where single precision still has digits."""
    share, rest, per_a, power = single(a), single(1.0 - a), 1.0 / a, single((1.0 - a) / a)
    out, words = np.empty(log_mass.size), np.empty(2 * CHUNK, np.int32)
    first, second, angles, waits = np.empty(CHUNK, single), np.empty(CHUNK, single), words[:CHUNK], words[CHUNK:]
    for start in range(0, log_mass.size, CHUNK):
        masses, results = log_mass[start : start + CHUNK], out[start : start + CHUNK]
        fill_words(key, start, words)
        for i in range(masses.size):
            second[i] = exponential(waits[i])
        for i in range(masses.size):
            tail = nearer_tail(angles[i])
            u, beyond = (single(1) - tail, tail) if angles[i] < 0 else (tail, single(1) - tail)
            shared = single(1) / (singles.sin_half_turn(tail) * second[i])
            first[i] = singles.sin_half_turn(min(share * u, rest + share * beyond)) * second[i] * shared
            second[i] = singles.sin_half_turn(min(rest * u, share + rest * beyond)) * shared
        for i in range(masses.size):
            first[i] = singles.log(first[i]) + power * singles.log(second[i])
        for i in range(masses.size):
            results[i] = first[i] + masses[i] * per_a
    return out


def quick_log_stable(a: float, log_mass: Floats, rng: Rng) -> Floats:
    """`log_stable` with its random part in single precision."""
    return _quick_stable(a, log_mass, new_key(rng))


@subroutine
def _propose(a: float, log_mass: Floats, key: np.uint64, first: int, draws: Floats, margins: Floats) -> None:
    """One trial for each mass: a value of log(T / (a m)), which stands if its margin is positive.

    Tilting gives (U, E) the density exp(-E - T). One of E and T is proposed from the gamma law that matches it near
    the mode, as in Qu, Dassios and Zhao (2021), and U from a half-normal, since log zeta >= a (1 - a) (pi u)^2 / 2.
    Marsaglia and Tsang's test for the gamma draw is folded into the same acceptance.
    """
    rest = 1.0 - a
    log_a, log_rest, curvature = math.log(a), math.log(rest), math.pi * math.sqrt(a * rest)
    for i in range(log_mass.size):
        index = 3 * (first + i)
        mass = exp(log_mass[i])
        normal, other = normal_pair_at(key, index)
        width = curvature * math.sqrt(mass)
        narrow = width > 1.25
        u = abs(other) / width if narrow else uniform_at(key, 2 * index + 2)
        log_zeta = _log_zolotarev(a, min(max(u, 1e-30), 1.0 - 1e-16))

        by_t = (a < 0.5) & (mass > 1.0)
        shape = a * mass if by_t else rest * mass
        scale = shape + 2.0 / 3.0
        root = max(1.0 + normal / math.sqrt(9.0 * scale), 1e-30)
        log_root = log_normal_range(root)
        margin = 0.5 * normal * normal + scale * (1.0 - root * root * root + 3.0 * log_root)
        # That is a gamma draw of shape + 1; T wants one of `shape`, which a power of a uniform makes of it.
        log_gamma = log_normal_range(scale) + 3.0 * log_root - log_mass[i]
        log_t = log_gamma - log_a - exponential_at(key, 2 * index + 3) / shape
        log_t = log_t if by_t else (log_zeta - rest * (log_gamma - log_rest)) / a
        excess = (log_zeta - a * log_t) / rest - log1p(1.0 / (rest * mass)) if by_t else log_t
        margin += (1.0 + rest * mass if by_t else a * mass) * (excess - expm1(excess))
        margin += (0.5 * other * other if narrow else 0.0) - mass * log_zeta + exponential_at(key, 2 * index + 4)
        draws[i] = log_t
        margins[i] = margin if u < 1.0 else -1.0


@kernel
def _tilted(a: float, log_mass: Floats, key: np.uint64) -> Floats:
    """log(T / (a m)), by trials in SIMD lanes on a list of pending draws that shrinks."""
    size = log_mass.size
    out, draws, margins, masses = np.empty(size), np.empty(size), np.empty(size), log_mass.copy()
    pending = np.arange(size)
    trials = size - size  # a literal 0 would compile a second `_propose`
    while size > 0:
        _propose(a, masses[:size], key, trials, draws, margins)
        trials += size
        left = 0
        for i in range(size):
            out[pending[i]] = draws[i]
            pending[left], masses[left] = pending[i], masses[i]
            left += (not margins[i] > 0.0) & (masses[i] == masses[i])
        size = left
    return out


def log_tilted_stable(a: float, log_mass: Floats, rng: Rng) -> Floats:
    """log T for E exp(-t T) = exp(-m ((1 + t)^a - 1)), 0 < a < 1, in a time that is bounded over all m."""
    log_a = math.log(a)
    # Past a mean of 1e8 the trials lose their digits, and only T's mean and variance still show in a float.
    most = _LOG_SURE - log_a
    # Below this, tilting rejects nothing and T is a power of m.
    drawn_at = np.clip(log_mass, -600.0, most)
    relative = _tilted(a, drawn_at, new_key(rng))
    if (moved := np.flatnonzero(drawn_at != log_mass)).size:
        shift, draws = log_mass[moved] - drawn_at[moved], relative[moved]
        narrowed = np.log1p(np.expm1(np.clip(draws, -1.0, 1.0)) * np.exp(-0.5 * np.abs(shift)))
        relative[moved] = np.where(shift > 0, narrowed, draws + shift * (1.0 / a - 1.0))
    return relative + log_mass + log_a
