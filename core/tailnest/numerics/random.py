"""Random numbers in bulk, several times faster than NumPy's.

Draw i of a stream is SplitMix64's output function applied to `key + i * gamma`. It needs no state, so a loop over i
vectorises and can be fused with whatever consumes the draws. Keys come from a NumPy generator.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tailnest.numerics.bits import float_of
from tailnest.numerics.compiled import Floats, inline, kernel
from tailnest.numerics.elementary import log_normal_range, sin_half_turn

Rng = np.random.Generator

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the step of NumPy's `jumped`, which takes several times as long


def stream(seed: int, *spawn_key: int) -> Rng:
    """The generator for one unit of work; it depends on nothing but the seed and the unit's key."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=spawn_key))


def branches(rng: Rng, numbers: Iterable[int]) -> Iterator[Rng]:
    """The generator moved to the start of each numbered branch of its stream, so that any one can be drawn alone."""
    bits: Any = rng.bit_generator
    start = bits.state
    for number in numbers:
        bits.state = start
        bits.advance(number * _JUMP % 2**128)
        yield rng


def new_key(rng: Rng) -> np.uint64:
    """The key of a fresh stream, for `uniform_at`."""
    return np.uint64(rng.bit_generator.random_raw())


@inline
def bits_at(key: np.uint64, index: int) -> np.uint64:
    z = key + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform_at(key: np.uint64, index: int) -> float:
    """Draw `index` of a stream: an odd multiple of 2^-53, so never 0 or 1, and 1 - u is exact."""
    return float_of(np.int64(bits_at(key, index) >> np.uint64(12)) | 0x3FF0000000000000) - (1.0 - 2.0**-53)


@inline
def exponential_at(key: np.uint64, index: int) -> float:
    return -log_normal_range(uniform_at(key, index))


@inline
def normal_pair_at(key: np.uint64, index: int) -> tuple[float, float]:
    """Two independent normals by Box and Muller, from draws `2 index` and `2 index + 1`."""
    radius = math.sqrt(2.0 * exponential_at(key, 2 * index))
    # A half-angle in (-pi/2, pi/2), doubled, covers the circle without a branch.
    turn = uniform_at(key, 2 * index + 1) - 0.5
    sine, cosine = sin_half_turn(turn), sin_half_turn(0.5 - abs(turn))
    return radius * 2.0 * sine * cosine, radius * (cosine - sine) * (cosine + sine)


@kernel
def _fill_uniforms(key: np.uint64, out: Floats) -> None:
    for i in range(out.size):
        out[i] = uniform_at(key, i)


@kernel
def _fill_exponentials(key: np.uint64, out: Floats) -> None:
    for i in range(out.size):
        out[i] = exponential_at(key, i)


@kernel
def _fill_normals(key: np.uint64, out: Floats) -> None:
    half = out.size // 2
    first, second = out[:half], out[half:]
    for i in range(half):
        first[i], second[i] = normal_pair_at(key, i)
    if out.size % 2:
        out[-1] = normal_pair_at(key, half)[0]


def uniforms(rng: Rng, *shape: int) -> Floats:
    out = np.empty(shape)
    _fill_uniforms(new_key(rng), out.reshape(-1))
    return out


def exponentials(rng: Rng, *shape: int) -> Floats:
    out = np.empty(shape)
    _fill_exponentials(new_key(rng), out.reshape(-1))
    return out


def normals(rng: Rng, *shape: int) -> Floats:
    out = np.empty(shape)
    _fill_normals(new_key(rng), out.reshape(-1))
    return out
