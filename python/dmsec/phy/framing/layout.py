# SPDX-License-Identifier: GPL-3.0-or-later
"""Where each part of a frame lies, and the symbols that a receiver knows beforehand."""

from functools import cache

import numpy as np

from ...codes.modcod import FRAME_SYMBOLS
from ...ndarrays import Complex
from . import qpsk, sequences

PREAMBLE = slice(0, 128)
HEADER = slice(128, 320)
PAYLOAD = slice(320, FRAME_SYMBOLS)
# From version 2 on, except in test frames.
PILOTS = slice(PAYLOAD.start + 31, FRAME_SYMBOLS, 32)
BETWEEN_PILOTS = np.setdiff1d(np.arange(FRAME_SYMBOLS)[PAYLOAD], np.arange(FRAME_SYMBOLS)[PILOTS])


@cache
def preamble(user: int) -> Complex:
    """The user's own preamble symbols."""
    return qpsk.modulate(sequences.random_bits(f"preamble {user}", 2 * PREAMBLE.stop))


@cache
def pilots(user: int) -> Complex:
    """The user's own QPSK symbols at PILOTS."""
    count = len(range(FRAME_SYMBOLS)[PILOTS])
    return qpsk.modulate(sequences.random_bits(f"pilots {user}", 2 * count))
