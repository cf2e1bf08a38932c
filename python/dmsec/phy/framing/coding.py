# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit-interleaved coded modulation: a punctured convolutional code and its interleaver."""

import itertools
import math
from collections.abc import Hashable
from functools import cache, lru_cache
from typing import Protocol

import numpy as np

from ...ndarrays import Bits, Indices, Real
from ...scenario.modcod import Modcod
from . import crc, qpsk

# The encoder adds this many zero bits, which return it to its first state.
TAIL_BITS = 6
# Two zero bits before the tail make it up to a byte.
_SPARE = np.zeros(8 - TAIL_BITS, np.uint8)
# Which of the two parity bits are sent at each step of the trellis: the patterns of DVB-S.
_PUNCTURING = {
    "1/2": ("1", "1"),
    "2/3": ("11", "10"),
    "3/4": ("110", "101"),
    "5/6": ("11010", "10101"),
    "7/8": ("1111010", "1000101"),
}


class Code(Hashable, Protocol):
    """The convolutional code of rate 1/2. Its decoder is GNU Radio's, so the blocks supply it."""

    def encode(self, bits: Bits) -> Bits:
        """Encode n bits and the tail, to 2 (n + TAIL_BITS) bits."""

    def decode(self, soft: Real) -> Bits:
        """Return the likeliest n bits. A soft value is positive for 0, and about 0.7 if clean."""


def convolve(block: bytes, code: Code) -> Bits:
    """Encode n bytes and a zero byte at rate 1/2, to 16 (n + 1) bits."""
    return code.encode(np.append(qpsk.to_bits(block), _SPARE))


def viterbi(soft: Real, code: Code) -> bytes:
    """Invert `convolve`, from a soft decision for each of its bits."""
    return qpsk.to_bytes(code.decode(soft)[: -len(_SPARE)])


def encode(block: bytes, modcod: Modcod, code: Code | None) -> Bits:
    """Return the `modcod.channel_bits` bits for a frame's data and CRC, padded with zeros."""
    if modcod.code_rate:
        assert code
        bits = convolve(block, code).take(_sent_bits(modcod))
    else:
        bits = qpsk.to_bits(block)
    return np.append(bits, np.zeros(modcod.channel_bits - len(bits), np.uint8))


def decode(soft: Real, modcod: Modcod, code: Code) -> bytes:
    """Invert `encode` at a code rate, from the soft decisions of `Constellation.soft`."""
    sent = _sent_bits(modcod)
    # A punctured bit is an erasure.
    whole = np.zeros(2 * _steps(modcod), np.float32)
    # The decoder's range is small. Rate 1/2 works in so much noise that it would saturate.
    whole[sent] = soft[: len(sent)] * (0.35 if modcod.code_rate == "1/2" else 0.7)
    return viterbi(whole, code)


@lru_cache(maxsize=64)
def leading_positions(modcod: Modcod, code: Code, count: int) -> tuple[Indices, Indices]:
    """Return where a block's first `count` bits can be read without a decoder, if none is wrong.

    Returns:
        `count` positions among the channel bits, and the matrix that turns the bits there into
        the block's, modulo 2.
    """
    if not modcod.code_rate:
        return np.arange(count), np.eye(count, dtype=int)
    # Each step of the trellis sends a bit that depends on its input, so the matrix is triangular.
    sent = _sent_bits(modcod)
    positions = np.unique(sent // 2, return_index=True)[1][:count]
    generator = [code.encode(bits)[sent[positions]] for bits in np.eye(count, dtype=np.uint8)]
    return positions, np.rint(np.linalg.inv(np.transpose(generator))).astype(int)


def _steps(modcod: Modcod) -> int:
    return 8 * (modcod.capacity + crc.BYTES + 1)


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
