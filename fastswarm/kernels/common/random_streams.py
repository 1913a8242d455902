"""Counter-based random numbers: a draw depends on what it is for, never on when it is made.

The generators are from Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2,
3". Philox4x32-10 turns the seed, replica and tick into two streams. Within a stream Philox2x32-10,
at half the cost, turns a particle's number into its draw. Draws have float32 precision, and normal
ones reach 6.7 standard deviations.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import Real, convert, fma, like, reinterpret, sqrt

_WORD = 0xFFFFFFFF
_SQRT_HALF_BITS = 0x3F3504F3
_ONE_BITS = 0x3F800000
_LOG_2 = math.log(2)


class Noise(NamedTuple):
    strength: float  # standard deviation per axis per square root of time
    seed: int
    first_replica: int


Stream = tuple[int, int]  # half of the counter, and the key


@inline
def philox4(a: int, b: int, c: int, d: int, seed: int) -> tuple[int, int, int, int]:
    low, high = seed & _WORD, (seed >> 32) & _WORD
    for _ in range(10):
        p, q = a * 0xD2511F53, c * 0xCD9E8D57
        a, c = ((q >> 32) ^ b ^ low) & _WORD, ((p >> 32) ^ d ^ high) & _WORD
        b, d, low, high = q & _WORD, p & _WORD, low + 0x9E3779B9, high + 0xBB67AE85
    return a, b, c, d


@inline
def streams_for(seed: int, replica: int, tick: int) -> tuple[Stream, Stream]:
    a, b, c, d = philox4(tick & _WORD, (tick >> 32) & _WORD, replica, 0, seed)
    return (a, b), (c, d)


@inline
def words(particle: Real, stream: Stream) -> tuple[Real, Real]:
    """Two random uint32 for each of the int32 lanes `particle`."""
    a = convert(particle, np.int64)
    b, key = like(a, stream[0]), stream[1]
    for _ in range(10):
        product = (a & _WORD) * 0xD256D193
        a, b, key = (product >> 32) ^ b ^ key, product, key + 0x9E3779B9
    return convert(a, np.uint32), convert(b, np.uint32)


@inline
def _uniform(word: Real) -> Real:
    """In (0, 1]."""
    return fma(convert(word, np.float32), 2.0**-32, 2.0**-33)


@inline
def exponential(word: Real) -> Real:
    """`-log(u)`, from `u = m 2^e` with m near 1 and the series of `2 atanh((m - 1) / (m + 1))`."""
    shifted = reinterpret(_uniform(word), np.uint32) + (_ONE_BITS - _SQRT_HALF_BITS)
    m = reinterpret((shifted & 0x7FFFFF) + _SQRT_HALF_BITS, np.float32)
    s = (1.0 - m) / (1.0 + m)
    z = s * s
    series = fma(fma(fma(z, 2 / 7, 2 / 5), z, 2 / 3), z, 2.0)
    return fma(127.0 - convert(shifted >> 23, np.float32), _LOG_2, s * series)


@inline
def normal_pair(first: Real, second: Real) -> tuple[Real, Real]:
    """Two standard normal draws by Box and Muller, through Taylor series of the half angle."""
    radius = sqrt(2.0 * exponential(first))
    half = (_uniform(second) - 0.5) * math.pi
    z = half * half
    s = fma(fma(fma(z, -1 / 39916800, 1 / 362880), z, -1 / 5040), z, 1 / 120)
    s = half * fma(fma(s, z, -1 / 6), z, 1.0)
    c = fma(fma(fma(z, 1 / 479001600, -1 / 3628800), z, 1 / 40320), z, -1 / 720)
    c = fma(fma(fma(c, z, 1 / 24), z, -1 / 2), z, 1.0)
    return radius * (c * c - s * s), radius * (2.0 * s * c)
