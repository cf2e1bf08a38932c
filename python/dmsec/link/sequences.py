# SPDX-License-Identifier: GPL-3.0-or-later
"""The public pseudo-random sequences. They come from SHAKE-128, which no release can change."""

import hashlib

import numpy as np

from ..ndarrays import Bits
from . import qpsk

_BALANCED_USERS = 3


def _expand(label: str, size: int) -> bytes:
    return hashlib.shake_128(f"gr-dmsec {label}".encode()).digest(size)


def random_bits(label: str, count: int) -> Bits:
    """The first `count` bits, a multiple of 8, of the sequence with this name."""
    return qpsk.to_bits(_expand(label, count // 8))


def balanced_bits(user: int, symbols: int) -> Bits:
    """A user's test bits for `symbols` symbols, a multiple of 64.

    The test sequence repeats in every frame, so a chance correlation between two users would
    never average out of a BER. Each three users therefore read different bits of one shuffled
    count, in which every combination of their symbols occurs equally often.
    """
    group, member = divmod(user, _BALANCED_USERS)
    keys = np.frombuffer(_expand(f"test {group}", 8 * symbols), ">u8")
    shuffled = np.argsort(keys, kind="stable")
    return (shuffled[:, None] >> [2 * member + 1, 2 * member] & 1).astype(np.uint8).ravel()
