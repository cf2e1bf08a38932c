# SPDX-License-Identifier: GPL-3.0-or-later
"""Gray QPSK of unit power. The first bit of a pair sets I, the second Q, and 0 is positive."""

import numpy as np

from ...ndarrays import Bits, Complex, Mask

_LEVELS = (np.array([1, -1]) * np.sqrt(0.5)).astype(np.float32)


def modulate(bits: Bits) -> Complex:
    """2 n bits to n symbols."""
    return _LEVELS.take(bits).view(np.complex64)


def to_bits(data: bytes) -> Bits:
    """Bytes to bits, most significant first."""
    return np.unpackbits(np.frombuffer(data, np.uint8))


def to_bytes(bits: Bits | Mask) -> bytes:
    """The inverse of `to_bits`."""
    return np.packbits(bits).tobytes()
