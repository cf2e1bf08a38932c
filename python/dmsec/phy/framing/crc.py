# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks of bytes that end in their CRC-32."""

import zlib
from functools import cache

import numpy as np

from ...codes.modcod import CRC_BYTES
from ...ndarrays import Indices, Real
from . import qpsk

BYTES = CRC_BYTES

# Each bit that may be flipped doubles the chance that noise passes the CRC: 6 in 10^8 with eight.
_WEAKEST_BITS = 8
_FLIPS = np.arange(2**_WEAKEST_BITS)[:, None] >> np.arange(_WEAKEST_BITS) & 1


def append(data: bytes) -> bytes:
    """The data and its CRC."""
    return data + zlib.crc32(data).to_bytes(BYTES, "big")


def strip(block: bytes) -> bytes | None:
    """The data in a block, or None if it is damaged."""
    data = block[:-BYTES]
    return data if append(data) == block else None


def repair(soft: Real) -> bytes | None:
    """Chase decoding: flip the least reliable bits of a short block until its CRC holds.

    Args:
        soft: A soft decision for each bit of the block, positive for 0.

    Returns:
        The data, or None if no choice of flips passes. Noise passes more often than in `strip`.
    """
    bits = (soft < 0).view(np.uint8)
    weakest = np.abs(soft).argpartition(_WEAKEST_BITS)[:_WEAKEST_BITS]
    effects = np.bitwise_xor.reduce(_FLIPS * _bit_effects(len(bits))[weakest], axis=1)
    cures = np.flatnonzero(effects == _syndrome(qpsk.to_bytes(bits)))
    if not len(cures):
        return None
    bits[weakest] ^= _FLIPS[cures[0]].astype(np.uint8)
    return qpsk.to_bytes(bits)[:-BYTES]


def _syndrome(block: bytes) -> int:
    return zlib.crc32(block[:-BYTES]) ^ int.from_bytes(block[-BYTES:], "big")


@cache
def _bit_effects(bits: int) -> Indices:
    """What flipping each bit does to the syndrome. A CRC is affine, so the effects add by XOR."""
    blocks = map(qpsk.to_bytes, np.eye(bits, dtype=np.uint8))
    return np.array([_syndrome(block) for block in blocks], np.int64) ^ _syndrome(bytes(bits // 8))
