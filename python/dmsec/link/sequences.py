# SPDX-License-Identifier: GPL-3.0-or-later
"""The public pseudo-random sequences. They come from SHAKE-128, which no release can change."""

import hashlib

from ..ndarrays import Bits
from . import qpsk


def random_bits(label: str, count: int) -> Bits:
    """The first `count` bits, a multiple of 8, of the sequence with this name."""
    return qpsk.to_bits(hashlib.shake_128(f"gr-dmsec {label}".encode()).digest(count // 8))
