"""Random draws in single precision.

The bits are drawn in one loop and turned into floats in another: a loop that held both would run on half the lanes.
"""

import numpy as np
from numpy import float32 as single
from numpy.typing import NDArray

from tailnest.numerics.compiled import Singles, inline, kernel, subroutine
from tailnest.numerics.random import Rng, bits_at, new_key
from tailnest.numerics.singles.elementary import log, sin_half_turn

Words = NDArray[np.int32]

CHUNK = 1024
"""So many values stay in the first-level cache between two loops."""


@subroutine
def fill_words(key: np.uint64, start: int, words: Words) -> None:
    """The 32-bit halves of a stream's draws from `start` on, the low half first."""
    for i in range(words.size // 2):
        bits = bits_at(key, start + i)
        words[2 * i], words[2 * i + 1] = bits, bits >> np.uint64(32)


@inline
def nearer_tail(word: np.int32) -> single:
    """min(u, 1 - u) for a uniform u that is above 1/2 if the word is negative, so that both tails keep their digits."""
    return (single(np.int32(word & 0x7FFFFFFF)) + single(0.5)) * single(2.0**-32)


@inline
def exponential(word: np.int32) -> single:
    tail = nearer_tail(word)
    rounded = single(1) - tail
    lost = (tail - (single(1) - rounded)) if word < 0 else single(0)
    return lost - log(rounded if word < 0 else tail)


@kernel
def _fill_normals(key: np.uint64, first: Singles, second: Singles) -> None:
    words, turns = np.empty(2 * CHUNK, np.int32), np.empty(CHUNK, np.float32)
    for start in range(0, first.size, CHUNK):
        sines, cosines = first[start : start + CHUNK], second[start : start + CHUNK]
        fill_words(key, start, words)
        for i in range(sines.size):
            low, high = np.uint32(words[2 * i]), np.uint32(words[2 * i + 1])
            fine = single(np.int32(((high & 1) << 8) | (low >> 24))) + single(0.5)
            sines[i] = (single(np.int32(high >> 1)) + fine * single(2.0**-9)) * single(2.0**-31)
            turns[i] = (single(np.int32(np.int32(low & 0xFFFFFF) - 0x800000)) + single(0.5)) * single(2.0**-24)
        for i in range(sines.size):
            sines[i] = np.sqrt(single(-2) * log(sines[i]))
        for i in range(sines.size):
            radius, sine, cosine = sines[i], sin_half_turn(turns[i]), sin_half_turn(single(0.5) - abs(turns[i]))
            sines[i], cosines[i] = radius * single(2) * sine * cosine, radius * (cosine - sine) * (cosine + sine)


def single_normals(rng: Rng, rows: int, columns: int) -> Singles:
    """Each is within 2e-6 of the exact Box-Muller value of its bits, or 4e-4 where its pair lies within 0.05 of 0.

    The radius takes 40 bits, so the tails reach 7.5 standard deviations.
    """
    pairs = np.empty((2, (rows * columns + 1) // 2), np.float32)
    _fill_normals(new_key(rng), pairs[0], pairs[1])
    return pairs.reshape(-1)[: rows * columns].reshape(rows, columns)


@kernel
def _fill_exponentials(key: np.uint64, out: Singles) -> None:
    words = np.empty(CHUNK, np.int32)
    for start in range(0, out.size, CHUNK):
        chunk = out[start : start + CHUNK]
        fill_words(key, start // 2, words)
        for i in range(chunk.size):
            chunk[i] = exponential(words[i])


def single_exponentials(rng: Rng, rows: int, columns: int) -> Singles:
    """Each takes 32 bits, so both tails reach a chance of 1e-10."""
    out = np.empty((rows, columns), np.float32)
    _fill_exponentials(new_key(rng), out.reshape(-1))
    return out
