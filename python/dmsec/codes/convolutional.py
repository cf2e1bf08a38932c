# SPDX-License-Identifier: GPL-3.0-or-later
"""The convolutional code of constraint length 7: at rate 1/2 in version 1, and punctured in 2."""

import itertools
import math
from functools import cache, cached_property, reduce
from operator import xor

import numpy as np

from .._kernels import viterbi
from ..ndarrays import Bits, Indices, Real
from .modcod import CRC_BYTES, Modcod

_POLYNOMIALS = (109, 79)
# The encoder remembers six bits. A whole zero byte follows the block, and clears them.
_MEMORY, _TAIL_BITS = 6, 8
# Which of the two parity bits are sent at each step of the trellis: the patterns of DVB-S.
_PUNCTURING = {
    "1/2": ("1", "1"),
    "2/3": ("11", "10"),
    "3/4": ("110", "101"),
    "5/6": ("11010", "10101"),
    "7/8": ("1111010", "1000101"),
}
# In dB, for each rate. The decoder's losses in AWGN extrapolate to one frame in 10^4 at about
# 0.3 dB less, or 0.9 dB less from 64-QAM up. benchmarks/thresholds.py checks them.
_THRESHOLDS_DB = {
    "qpsk": (5.7, 7.3, 8.2, 9.2, 9.9),
    "8psk": (9.6, 12.0, 13.5, 14.2, 15.1),
    "16qam": (11.8, 13.9, 15.0, 16.2, 17.0),
    "64qam": (17.6, 20.5, 21.9, 22.8, 23.5),
    "256qam": (22.7, 25.6, 27.6, 28.7, 29.4),
}


class _Convolutional(Modcod):
    code = "convolutional"

    @cached_property
    def capacity(self) -> int:
        whole = self.channel_bits * self.rate // 8
        return whole - CRC_BYTES - bool(self.code_rate) * _TAIL_BITS // 8

    @property
    def threshold_db(self) -> float:
        return _THRESHOLDS_DB[self.modulation][self.rates.index(self.code_rate)]


class Version1(_Convolutional):
    """QPSK with no pilots, either uncoded or at rate 1/2 with no interleaver."""

    version, rates, has_pilots = 1, ("1/2",), False

    def encode(self, block: Bits) -> Bits:
        return _convolve(block)

    def decode(self, ratios: Real) -> Bits:
        return _likeliest(ratios)


class Punctured(_Convolutional):
    """Bit-interleaved coded modulation with pilots, in any modulation, or no code at all."""

    version, rates = 2, tuple(_PUNCTURING)

    def encode(self, block: Bits) -> Bits:
        return _convolve(block).take(_sent_bits(self))

    def decode(self, ratios: Real) -> Bits:
        sent = _sent_bits(self)
        # A punctured bit is an erasure.
        whole = np.zeros(2 * _steps(self), np.float32)
        whole[sent] = ratios[: len(sent)]
        return _likeliest(whole)


@cache
def leading_positions(modcod: Modcod, count: int) -> tuple[Indices, Indices]:
    """Return where a punctured block's first `count` bits can be read if no bit is wrong.

    Returns:
        `count` positions among the channel bits, and the matrix that turns the bits there into
        the block's, modulo 2.
    """
    if not modcod.code_rate:
        return np.arange(count), np.eye(count, dtype=int)
    # Each step of the trellis sends a bit that depends on its input, so the matrix is triangular.
    sent = _sent_bits(modcod)
    positions = np.unique(sent // 2, return_index=True)[1][:count]
    generator = [_convolve(bits)[sent[positions]] for bits in np.eye(count, dtype=np.uint8)]
    return positions, np.rint(np.linalg.inv(np.transpose(generator))).astype(int)


def _convolve(bits: Bits) -> Bits:
    """Encode n bits and the tail at rate 1/2."""
    steps = len(bits) + _TAIL_BITS
    padded = np.zeros(_MEMORY + steps, np.uint8)
    padded[_MEMORY:-_TAIL_BITS] = bits
    delayed = [padded[_MEMORY - n :][:steps] for n in range(_MEMORY + 1)]
    parities = [
        reduce(xor, (each for n, each in enumerate(delayed) if polynomial >> n & 1))
        for polynomial in _POLYNOMIALS
    ]
    return np.stack(parities, axis=1).ravel()


def _likeliest(ratios: Real) -> Bits:
    """Invert `_convolve`."""
    return viterbi(ratios, _POLYNOMIALS)[:-_TAIL_BITS]


def _steps(modcod: Modcod) -> int:
    return 8 * (modcod.capacity + CRC_BYTES) + _TAIL_BITS


@cache
def _sent_bits(modcod: Modcod) -> Indices:
    """Which of the encoder's bits goes out at each position: puncturing, then interleaving.

    A stride near the golden section keeps any run of symbols far apart in the trellis, and takes
    neighbours in the trellis from the strong and the weak bits of a symbol in turn.
    """
    assert modcod.code_rate
    pattern = np.array([list(map(int, row)) for row in _PUNCTURING[modcod.code_rate]]).T
    kept = np.flatnonzero(np.resize(pattern, 2 * _steps(modcod)))
    count = len(kept)
    stride = next(n for n in itertools.count(count * 382 // 1000) if math.gcd(n, count) == 1)
    return kept[np.arange(count) * stride % count].astype(np.int32)
